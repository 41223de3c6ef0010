"""A client's connections: one that stays open, and one that lasts for a single request."""

import contextlib
import math
import os
import struct
import time

import msgspec
import zmq

from swxd.bus.addresses import is_ipv6
from swxd.bus.keys import ClientKeys
from swxd.bus.messages import ErrorReply, Message, decode
from swxd.bus.requests import Request
from swxd.errors import SwxdError

_FAILED_HANDSHAKES = (
    zmq.EVENT_HANDSHAKE_FAILED_AUTH
    | zmq.EVENT_HANDSHAKE_FAILED_PROTOCOL
    | zmq.EVENT_HANDSHAKE_FAILED_NO_DETAIL
)


class NoAnswerError(SwxdError):
    """The daemon is not there, is too busy, or does not admit this client."""


class Link:
    """A connected socket, and a second one that tells of its `events`."""

    def __init__(self, kind: int, url: str, keys: ClientKeys | None, events: int) -> None:
        context: zmq.Context[zmq.Socket[bytes]] = zmq.Context.instance()
        self.socket = context.socket(kind)
        self.socket.linger = 0
        self.socket.ipv6 = is_ipv6(url)
        if keys is not None:
            self.socket.curve_serverkey = keys.server
            self.socket.curve_publickey = keys.own.public
            self.socket.curve_secretkey = keys.own.secret or b""
        address = f"inproc://events-{os.urandom(8).hex()}"
        self.socket.monitor(address, events)
        self.events = context.socket(zmq.PAIR)
        self.events.rcvhwm = 0  # A full queue of events would block ZeroMQ's I/O thread.
        self.events.connect(address)
        self._poller = zmq.Poller()
        self._poller.register(self.socket, zmq.POLLIN)
        self._poller.register(self.events, zmq.POLLIN)
        try:
            self.socket.connect(url)
        except zmq.ZMQError as error:
            self.close()
            raise SwxdError(f"cannot connect to {url}: {error.strerror}") from None

    def wait(self, seconds: float) -> tuple[bool, int | None]:
        """Whether a message is waiting, and the next event if there is one."""
        ready = dict(self._poller.poll(math.ceil(max(seconds, 0.0) * 1000)))
        if self.events not in ready:
            return self.socket in ready, None
        event, _ = struct.unpack("=hi", self.events.recv_multipart()[0])
        return self.socket in ready, event

    def close(self) -> None:
        if not self.socket.closed:
            self.socket.disable_monitor()
            self.events.close(0)
            self.socket.close(0)


class Call:
    """A request on a connection of its own, so that a late reply is never taken for the next."""

    def __init__(self, request: Request, url: str, keys: ClientKeys | None, timeout: float) -> None:
        self._url = url
        self._has_keys = keys is not None
        self._timeout = timeout
        self._deadline = time.monotonic() + timeout
        self._has_failed_handshake = False
        self._link = Link(zmq.DEALER, url, keys, _FAILED_HANDSHAKES)
        # After a failed handshake there may be no connection left to queue it for.
        with contextlib.suppress(zmq.Again):
            self._link.socket.send_multipart([b"", msgspec.json.encode(request)], zmq.NOBLOCK)

    def poll(self, seconds: float) -> Message | None:
        """The reply, if it comes within `seconds`. Raises once it is clear that none will."""
        has_reply, failure = self._link.wait(min(seconds, self._deadline - time.monotonic()))
        if has_reply:
            return self._read_reply()
        if failure == zmq.EVENT_HANDSHAKE_FAILED_AUTH:
            raise NoAnswerError(f"the daemon at {self._url} does not admit this key")
        self._has_failed_handshake |= failure is not None
        if time.monotonic() >= self._deadline:
            raise NoAnswerError(
                f"no answer from {self._url} in {self._timeout:g} s; {self._hint()}"
            )
        return None

    def close(self) -> None:
        self._link.close()

    def _read_reply(self) -> Message:
        try:
            reply = decode(self._link.socket.recv_multipart()[-1])
        except (msgspec.DecodeError, UnicodeDecodeError) as error:
            raise SwxdError(f"{self._url} did not reply as this swxd would: {error}") from None
        if isinstance(reply, ErrorReply):
            raise SwxdError(f"the daemon at {self._url} replied: {reply.error}")
        return reply

    def _hint(self) -> str:
        if not self._has_failed_handshake:
            return "is the daemon running? Start it with `swxd run`"
        if self._has_keys:
            return "what listens there has another server key or none, or is no request socket"
        return "what listens there wants keys, or is no request socket"
