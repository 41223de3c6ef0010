"""What a client may ask, and how the daemon's answers become replies."""

import logging
import math
import time
from collections import deque
from typing import Annotated, Protocol, TypeAlias

import msgspec
from msgspec import Meta, Struct

from swxd.bus.messages import (
    AlertsReply,
    DrillMessage,
    ErrorReply,
    HistoryReply,
    Mode,
    Reply,
    SnapshotReply,
)
from swxd.errors import SwxdError
from swxd.times import MINUTE, parse_time

log = logging.getLogger(__name__)

ALERTS_PER_PAGE = 500
FORECASTS_PER_PAGE = 100
DRILLS_PER_MINUTE = 10
_LARGEST_SEQ = 2**63 - 1
_LONGEST_ERROR = 300


class SnapshotRequest(Struct, frozen=True, tag_field="op", tag="snapshot"):
    """Asks for the present state."""


class AlertsRequest(Struct, frozen=True, tag_field="op", tag="alerts"):
    """Asks for the alerts whose `seq` is greater than `after`."""

    after: Annotated[int, Meta(ge=0, le=_LARGEST_SEQ)] = 0


class HistoryRequest(Struct, frozen=True, tag_field="op", tag="history"):
    """Asks for a product's forecasts issued from `start` to `end`, both included."""

    product: str
    start: str | None = None
    end: str | None = None


class DrillRequest(Struct, frozen=True, tag_field="op", tag="drill"):
    """Asks the daemon to publish a drill."""


Request: TypeAlias = SnapshotRequest | AlertsRequest | HistoryRequest | DrillRequest

_DECODER: msgspec.json.Decoder[Request] = msgspec.json.Decoder(Request)


class Responder(Protocol):
    """The daemon's side of the request socket. A `SwxdError` becomes an error reply."""

    @property
    def station(self) -> str: ...

    @property
    def mode(self) -> Mode: ...

    def snapshot(self) -> SnapshotReply: ...

    def alerts(self, after: int, limit: int) -> AlertsReply:
        """The first `limit` alerts with a `seq` greater than `after`."""

    def history(self, product: str, start: int, end: int, limit: int) -> HistoryReply:
        """The first `limit` forecasts with `start <= issued <= end`, in Unix seconds."""

    def drill(self) -> DrillMessage:
        """Publish a drill, and return it."""


class Answerer:
    """Turns frames into replies."""

    def __init__(self, responder: Responder) -> None:
        self._responder = responder
        self._drill_times = deque([-math.inf] * DRILLS_PER_MINUTE, DRILLS_PER_MINUTE)

    def answer(self, frame: bytes) -> Reply:
        """The reply to any frame. Nothing that a client sends makes this raise."""
        try:
            request = _DECODER.decode(frame)
        except (msgspec.DecodeError, UnicodeDecodeError, RecursionError) as error:
            return self.refusal(
                'send a JSON object whose "op" is "snapshot", "alerts", "history" or "drill": '
                f"{error}"
            )
        try:
            return self._dispatch(request)
        except SwxdError as error:
            return self.refusal(str(error))
        except Exception as error:
            log.debug("a request failed", exc_info=True)
            return self.refusal(f"the daemon could not answer: {error!r}")

    def refusal(self, cause: str) -> ErrorReply:
        return ErrorReply(
            station=self._responder.station, mode=self._responder.mode, error=cause[:_LONGEST_ERROR]
        )

    def _dispatch(self, request: Request) -> Reply:
        match request:
            case SnapshotRequest():
                return self._responder.snapshot()
            case AlertsRequest():
                return self._responder.alerts(request.after, ALERTS_PER_PAGE)
            case HistoryRequest():
                return self._history(request)
            case DrillRequest():
                return self._drill()

    def _history(self, request: HistoryRequest) -> HistoryReply:
        start = parse_time("0001-01-01" if request.start is None else request.start)
        end = parse_time("9999-12-31" if request.end is None else request.end)
        if end < start:
            raise SwxdError('"end" is before "start"')
        return self._responder.history(request.product, start, end, FORECASTS_PER_PAGE)

    def _drill(self) -> DrillMessage:
        # A drill goes to every subscriber, so a flood of them would crowd out real messages.
        if time.monotonic() - self._drill_times[0] < MINUTE:
            raise SwxdError(f"at most {DRILLS_PER_MINUTE} drills a minute are sent")
        self._drill_times.append(time.monotonic())
        return self._responder.drill()
