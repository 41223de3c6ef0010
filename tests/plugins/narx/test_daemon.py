"""The real daemon, heard through plain pyzmq."""

import json
import subprocess
import sys
import tempfile

import zmq


def heard(arguments):
    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        sockets = ["--publish", f"ipc://{folder}/out", "--request", f"ipc://{folder}/in"]
        daemon = subprocess.Popen([sys.executable, "-m", "swxd", "replay", *arguments, *sockets])
        with daemon, context.socket(zmq.SUB) as socket:
            socket.rcvtimeo = 120_000
            socket.subscribe("")
            socket.connect(sockets[1])
            messages = [{}]
            try:
                while messages[-1].get("state") != "finished":
                    messages.append(json.loads(socket.recv_multipart()[1]))
            finally:
                daemon.terminate()
    return messages[1:]


def test_the_daemon_publishes_every_electron_product_and_raises_both_alerts(shared, tmp_path):
    config = tmp_path / "swxd.toml"
    config.write_text("[satellites]\nastra = 19.2\n")
    files = [shared / "data/omni2/omni2_2017.dat", shared / "data/electrons/goes15-hourly.csv"]
    span = ["--start", "2017-04-25T12:00", "--end", "2017-04-25T14:00"]
    messages = heard([*files, *span, "--config", config, "--product", "e*", "--wait", "1"])

    latest = {one["product"]: one for one in messages if one["type"] == "forecast"}
    expected = {f"e{energy}kev.daily" for energy in (40, 75, 150, 275, 475)} | {"e2mev.fluence"}
    kinds = ["daily", "hourly", "at.astra", *(f"mlt{sector:02d}" for sector in range(24))]
    expected |= {f"{channel}.{kind}" for channel in ("e2mev", "e800kev") for kind in kinds}
    assert {latest[product]["status"] for product in expected} == {"ok"}
    raised = {one["rule"] for one in messages if one.get("event") == "raise"}
    assert {"electrons.fluence", "electrons.flux"} <= raised
