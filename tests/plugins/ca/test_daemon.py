"""The real daemon on real captures, heard through plain pyzmq."""

import json
import subprocess
import sys
import tempfile

import zmq

PATIENCE_MS = 120_000


def replay(*arguments):
    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        publish = f"ipc://{folder}/publish"
        command = [sys.executable, "-m", "swxd", "replay", *arguments, "--product", "ca*"]
        command += ["--wait", "1", "--publish", publish, "--request", f"ipc://{folder}/request"]
        with context.socket(zmq.SUB) as socket, subprocess.Popen(command) as daemon:
            try:
                socket.subscribe("")
                socket.connect(publish)
                while True:
                    assert socket.poll(PATIENCE_MS), "the daemon fell silent"
                    message = json.loads(socket.recv_multipart()[1])
                    if message.get("state") == "finished":
                        return
                    yield message
            finally:
                daemon.terminate()


def test_the_daemon_publishes_both_products_and_warns_in_the_january_2026_storm(shared):
    capture = shared / "feeds/swpc-retired/2026-01-19-storm"
    messages = list(replay(capture, "--start", "2026-01-19T17:00", "--end", "2026-01-20T00:00"))
    latest = {one["product"]: one for one in messages if one["type"] == "forecast"}
    assert {name: len(one["values"]) for name, one in latest.items()} == {"ca": 9, "ca.above38": 8}
    assert (latest["ca"]["variant"], latest["ca"]["unit"]) == ("wind", "nT")
    assert "of Ca's memory" in latest["ca"]["reason"]
    assert latest["ca"]["values"][-1]["value"] > 38
    alerts = [one for one in messages if one.get("rule") == "ca.high"]
    assert alerts[0]["event"] == "raise"
    assert alerts[-1]["severity"] == "warning"
