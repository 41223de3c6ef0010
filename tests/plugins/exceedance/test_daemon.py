"""The real daemon, heard through plain pyzmq."""

import json
import subprocess
import sys
import tempfile

import pytest
import zmq

PATIENCE_MS = 120_000


def replay(*files):
    """Every message of a replay of six hours in which GOES-15 read over 10,000 pfu."""
    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        publish = f"ipc://{folder}/publish"
        command = [sys.executable, "-m", "swxd", "replay", *files, "--product", "e2mev.above*"]
        command += ["--start", "2017-04-25T12:00", "--end", "2017-04-25T18:00", "--wait", "1"]
        command += ["--publish", publish, "--request", f"ipc://{folder}/request"]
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


@pytest.mark.parametrize("variant", ["wind+flux", "wind+kp"])
def test_the_daemon_publishes_both_products_and_alerts_with_and_without_flux(shared, variant):
    files = [shared / "data" / "omni2" / "omni2_2017.dat"]
    if variant == "wind+flux":
        files.append(shared / "data" / "electrons" / "goes15-hourly.csv")
    messages = list(replay(*files))
    latest = {one["product"]: one for one in messages if one["type"] == "forecast"}
    assert sorted(latest) == ["e2mev.above1000", "e2mev.above10000"]
    for message in latest.values():
        assert (message["variant"], message["status"]) == (variant, "ok")
        assert len(message["values"]) == 10
    alerts = {one["rule"]: one for one in messages if one["type"] == "alert"}
    assert alerts["electrons.above1000"]["severity"] == "watch"
    warning = alerts["electrons.above10000"]
    assert (warning["severity"], warning["end"]) == ("warning", "2017-04-26T12:00:00Z")
