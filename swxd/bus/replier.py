"""The request socket."""

import time

import zmq

from swxd.bus.admission import Admission
from swxd.bus.listener import Connection, Listener
from swxd.bus.messages import encode
from swxd.bus.requests import Answerer, Responder

LARGEST_REQUEST = 64 * 1024
QUEUED_REPLIES = 16
"""For each client. One that leaves more than these unread is disconnected."""
REQUESTS_PER_TURN = 64
SHARE_OF_TIME = 0.2
"""Of the daemon's time, the most that requests get once they have used up `_BURST_SECONDS`."""

_BURST_SECONDS = 0.5
_TURN_SECONDS = 0.02
_SEND_MILLISECONDS = 100
_MOST_FRAMES = 8


class Replier(Listener):
    """Takes clients in turn, so that one's flood keeps neither others nor forecasts waiting."""

    def __init__(
        self,
        context: zmq.Context[zmq.Socket[bytes]],
        admission: Admission,
        responder: Responder,
    ) -> None:
        options: dict[int, int] = {
            zmq.RCVHWM: 16,
            zmq.SNDHWM: QUEUED_REPLIES,
            zmq.SNDTIMEO: _SEND_MILLISECONDS,
            zmq.MAXMSGSIZE: LARGEST_REQUEST,
            zmq.ROUTER_MANDATORY: 1,
        }
        super().__init__(context, zmq.ROUTER, options, admission)
        self._answerer = Answerer(responder)
        self._paid_until = 0.0

    @property
    def rest_seconds(self) -> float:
        """How long until requests may have another turn."""
        return max(0.0, self._paid_until - _BURST_SECONDS / SHARE_OF_TIME - time.monotonic())

    def take_turn(self) -> None:
        began = time.monotonic()
        for _ in range(REQUESTS_PER_TURN):
            if not self.has_input():
                break
            incoming = self.receive(_MOST_FRAMES)
            if incoming is not None and incoming.connection is not None:
                self._reply(incoming.frames, incoming.connection)
            if time.monotonic() - began > _TURN_SECONDS:
                break
        spent = time.monotonic() - began
        self._paid_until = max(self._paid_until, began) + spent / SHARE_OF_TIME

    def _reply(self, frames: list[bytes], connection: Connection) -> None:
        envelope, body = _split(frames)
        if len(body) == 1:
            reply = self._answerer.answer(body[0])
        else:
            reply = self._answerer.refusal("a request is one frame of JSON")
        try:
            self.socket.send_multipart([*envelope, encode(reply)])
        except zmq.ZMQError as error:
            # Otherwise the client has gone, which is its right.
            if error.errno == zmq.EAGAIN:
                self.drop(connection)


def _split(frames: list[bytes]) -> tuple[list[bytes], list[bytes]]:
    """The return address and the rest. REQ ends the address with an empty frame; DEALER may."""
    length = frames.index(b"") + 1 if b"" in frames[:-1] else 1
    return frames[:length], frames[length:]
