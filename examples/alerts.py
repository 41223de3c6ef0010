"""Print each swxd alert once, in order, as a line of JSON. Needs only pyzmq.

python alerts.py [PUBLISH_URL REQUEST_URL [NAME.key_secret]]
"""

import json
import sys
from pathlib import Path

import zmq
import zmq.auth

PUBLISH, REQUEST = sys.argv[1:3] or ("tcp://127.0.0.1:5570", "tcp://127.0.0.1:5571")
SECRET = Path(sys.argv[3]) if len(sys.argv) > 3 else None
SILENCE_MS = 15_000  # Three heartbeats.


def connect(kind, url):
    socket = zmq.Context.instance().socket(kind)
    socket.linger = 0
    socket.rcvtimeo = socket.sndtimeo = SILENCE_MS
    if SECRET:
        socket.curve_publickey, socket.curve_secretkey = zmq.auth.load_certificate(SECRET)
        socket.curve_serverkey, _ = zmq.auth.load_certificate(SECRET.with_name("server.key"))
    socket.connect(url)
    return socket


def ask(request):
    with connect(zmq.REQ, REQUEST) as socket:
        socket.send_json(request)
        reply = socket.recv_json()
    if "error" in reply:
        sys.exit(reply["error"])
    return reply


def warn(text):
    print(text, file=sys.stderr, flush=True)


class Follower:
    def __init__(self):
        self.stream = self.run = None
        self.seq = 0

    def hand_over(self, alert):
        print(json.dumps(alert), flush=True)
        self.seq = alert["seq"]

    def follow(self):
        if self.stream is None:
            snapshot = ask({"op": "snapshot"})
            for alert in sorted(snapshot["alerts"], key=lambda alert: alert["seq"]):
                self.hand_over(alert)
            self.stream, self.seq, self.run = map(snapshot["status"].get, ("stream", "seq", "run"))
        with connect(zmq.SUB, PUBLISH) as socket:
            socket.subscribe("alert.")
            socket.subscribe("status")
            while True:
                _topic, body = socket.recv_multipart()
                self.take(json.loads(body))

    def take(self, message):
        if message["stream"] != self.stream:
            warn("swxd has a new alert log")
            self.stream, self.seq = message["stream"], 0
        if message["type"] == "status" and message["run"] != self.run:
            warn("swxd has restarted")
            self.run = message["run"]
        if message["type"] == "alert" and message["seq"] == self.seq + 1:
            self.hand_over(message)
        # The heartbeat carries `seq` too, so even the loss of the last alert shows.
        while self.seq < message["seq"]:
            page = ask({"op": "alerts", "after": self.seq})
            if page["stream"] != self.stream or not page["alerts"]:
                break
            for alert in page["alerts"]:
                self.hand_over(alert)


if __name__ == "__main__":
    follower = Follower()
    while True:
        try:
            follower.follow()
        except zmq.Again:
            warn("swxd is silent: this is not an all clear")
