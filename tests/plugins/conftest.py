import json
import subprocess
import sys
import tempfile

import pytest
import zmq

PATIENCE_MS = 120_000


@pytest.fixture
def replay():
    """Every message of the real daemon's replay, heard through plain pyzmq."""
    return lambda *arguments: list(_messages(*arguments))


def _messages(*arguments):
    with tempfile.TemporaryDirectory() as folder, zmq.Context() as context:
        publish = f"ipc://{folder}/publish"
        command = [sys.executable, "-m", "swxd", "replay", *arguments]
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
