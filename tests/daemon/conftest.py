"""Real daemons in processes of their own, and clients that use only pyzmq and json."""

import json
import math
import os
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from pathlib import Path

import pytest
import zmq

from swxd.times import format_time

PATIENCE = 120


def wait_for(condition, what="the condition"):
    deadline = time.monotonic() + PATIENCE
    while not (found := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.02)
    return found


class Daemon:
    def __init__(self, command, environment, context, urls):
        self.urls = urls
        self._context = context
        self._lines = []
        self._sockets = []
        self._pusher = None
        self.process = subprocess.Popen(
            command, env=environment, stdin=subprocess.PIPE, stderr=subprocess.PIPE, text=True
        )
        self._reader = threading.Thread(target=self._read_log, daemon=True)
        self._reader.start()

    def _read_log(self):
        for line in self.process.stderr:
            self._lines.append(line)

    @property
    def log(self):
        return "".join(self._lines)

    def until(self, condition):
        def check():
            is_alive = self._reader.is_alive()
            found = condition()
            assert found or is_alive, f"the daemon has ended:\n{self.log}"
            return found

        try:
            return wait_for(check)
        except AssertionError as error:
            raise AssertionError(f"{error}\n{self.log}") from None

    def logged(self, text):
        self.until(lambda: text in self.log)
        return self

    def ready(self):
        return self.logged("publishing on")

    def ask(self, op, **fields):
        with self._context.socket(zmq.REQ) as socket:
            socket.connect(self.urls["request"])
            socket.send_json({"op": op, **fields})
            self.until(lambda: socket.poll(20))
            return socket.recv_json()

    def snapshot(self, condition=lambda snapshot: True):
        """The first snapshot that meets a condition, with its lists keyed by name."""

        def attempt():
            snapshot = self.ask("snapshot")
            snapshot["forecasts"] = {one["product"]: one for one in snapshot["forecasts"]}
            snapshot["alerts"] = {one["rule"]: one for one in snapshot["alerts"]}
            return condition(snapshot) and snapshot

        return self.until(attempt)

    def finished(self):
        return self.snapshot(lambda snapshot: snapshot["status"]["state"] == "finished")

    def alert_log(self):
        page = self.ask("alerts", after=0)
        assert not page["more"]
        return page["alerts"]

    def subscribe(self, *topics):
        socket = self._socket(zmq.SUB)
        for topic in topics or [""]:
            socket.subscribe(topic)
        socket.connect(self.urls["publish"])
        return Listener(self, socket)

    def listen(self, *topics):
        """A subscription to a running daemon that is known to be in force."""
        listener = self.subscribe(*topics, "drill")
        self.until(lambda: self.ask("drill") and listener.socket.poll(50))
        return listener

    def push(self, rows):
        """Over one connection, since a daemon turns away those past its limit."""
        if self._pusher is None:
            self._pusher = self._socket(zmq.PUSH)
            self._pusher.connect(self.urls["pull"])
        self._pusher.send_json(rows)

    def wait(self):
        code = self.process.wait(PATIENCE)
        self._reader.join(PATIENCE)
        assert "Traceback" not in self.log, self.log
        return code

    def stop(self):
        self.process.terminate()
        assert self.wait() == 0, self.log

    def kill(self):
        self.process.kill()
        self.process.wait()
        self._reader.join(PATIENCE)
        self.process.stdin.close()
        self.process.stderr.close()
        for socket in self._sockets:
            socket.close()

    def _socket(self, kind):
        self._sockets.append(self._context.socket(kind))
        return self._sockets[-1]


class Listener:
    def __init__(self, daemon, socket):
        self._daemon = daemon
        self.socket = socket
        self.messages = []

    def until(self, **fields):
        """Receive up to the first message that has these fields, and return it."""
        while True:
            self._daemon.until(lambda: self.socket.poll(200))
            topic, body = self.socket.recv_multipart()
            message = json.loads(body, parse_constant=pytest.fail) | {"topic": topic.decode()}
            self.messages.append(message)
            if fields.items() <= message.items():
                return message

    def of_type(self, kind):
        return [message for message in self.messages if message["type"] == kind]


@pytest.fixture(scope="session")
def plugin_folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("plugin")
    shutil.copy(Path(__file__).with_name("trial_plugin.py"), folder)
    record = folder / "trial_plugin-1.dist-info"
    record.mkdir()
    (record / "METADATA").write_text("Metadata-Version: 2.1\nName: trial_plugin\nVersion: 1\n")
    (record / "entry_points.txt").write_text("[swxd]\ntrial = trial_plugin\n")
    return folder


@pytest.fixture(scope="session")
def bytecode_folder(tmp_path_factory):
    return tmp_path_factory.mktemp("bytecode")


@pytest.fixture
def socket_folder():
    # pytest's own folders are too long for a socket's name.
    with tempfile.TemporaryDirectory(prefix="swxd") as folder:
        yield Path(folder)


@pytest.fixture
def start(plugin_folder, socket_folder, bytecode_folder):
    """Starts `swxd run` or `swxd replay`, by default with the trial plugin's products alone."""
    context = zmq.Context()
    context.linger = 0
    context.setsockopt(zmq.RECONNECT_IVL, 10)
    daemons = []

    def start(name, *arguments, products=("gauge*",), launcher=(), program=None, **variables):
        sockets = ["publish", "request", *["pull"] * (name == "run")]
        urls = {one: f"ipc://{socket_folder}/{one}{len(daemons)}" for one in sockets}
        flags = [f"--{one}={url}" for one, url in urls.items()]
        flags += [f"--product={product}" for product in products]
        python = [sys.executable, *(["-c", program] if program else ["-m", "swxd"])]
        command = [*launcher, *python, name, *flags, *map(str, arguments)]
        environment = os.environ | {"PYTHONPATH": str(plugin_folder), "TRIAL_REISSUE": "1"}
        # Most of a start would go on compiling where the environment forbids a cache.
        environment |= {"PYTHONDONTWRITEBYTECODE": "", "PYTHONPYCACHEPREFIX": str(bytecode_folder)}
        environment |= {key: str(value) for key, value in variables.items()}
        daemons.append(Daemon(command, environment, context, urls))
        return daemons[-1]

    yield start
    for daemon in daemons:
        daemon.kill()
    context.destroy()


def wind_rows(start, end, bz=2.0, step=60):
    """Wind at Earth that ripples too much to look frozen. `bz` may be a function of time."""
    return [
        {
            "time": format_time(time),
            "end": format_time(time + step),
            "location": "earth",
            "speed": round(420 + 5 * math.sin(time / 700), 3),
            "density": 5.0,
            "by": 1.0,
            "bz": round((bz(time) if callable(bz) else bz) + 0.01 * (time // step % 2), 3),
        }
        for time in range(start, end, step)
    ]


def write_rows(path, rows):
    lines = [",".join(rows[0]), *(",".join(map(str, row.values())) for row in rows)]
    path.write_text("\n".join(lines) + "\n")
    return path


class Tools:
    """Test modules cannot import this file, so its functions reach them as a fixture."""

    rows = staticmethod(wind_rows)
    write = staticmethod(write_rows)
    wait_for = staticmethod(wait_for)

    @staticmethod
    def recent(bz=2.0, ago=0):
        """Three hours of 1-minute wind that end about now."""
        end = int(time.time()) - 2 - ago
        return wind_rows(end - 3 * 3600, end, bz)

    @staticmethod
    def latest(bz):
        """One sample that has just ended."""
        now = int(time.time())
        return wind_rows(now - 1, now, bz, step=1)


@pytest.fixture(scope="session")
def wind():
    return Tools
