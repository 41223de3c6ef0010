"""Polling NOAA's Space Weather Prediction Center, or a mirror of it."""

import queue
import socket
import threading
import time
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass

from swxd.readers.contract import Reading
from swxd.readers.intake import Intake
from swxd.readers.limits import MOST_WHOLE_WATCHED_BYTES
from swxd.sources.contract import Source
from swxd.sources.http import Body, FetchError, fetch
from swxd.texts import printable
from swxd.times import DAY, HOUR, MINUTE, format_time

SWPC_URL = "https://services.swpc.noaa.gov/"
TIMEOUT_SECONDS = 30.0
_FIRST_RETRY = MINUTE
_LONGEST_RETRY = 10 * MINUTE
_LONGEST_OBEYED_WAIT = HOUR


@dataclass(frozen=True)
class Feed:
    path: str
    every: float
    """Seconds between requests. SWPC asks for a minute at the least."""
    frozen_after: float
    """How old its newest row may be."""


# The seven-day products give a warm start. Fetching them again fills the gap after an outage.
FEEDS = (
    Feed("json/rtsw/rtsw_mag_1m.json", MINUTE, 30 * MINUTE),
    Feed("json/rtsw/rtsw_wind_1m.json", MINUTE, 30 * MINUTE),
    Feed("products/geospace/propagated-solar-wind.json", 6 * HOUR, DAY),
    Feed("products/noaa-planetary-k-index.json", 2 * MINUTE, 7 * HOUR),
    Feed("products/kyoto-dst.json", 15 * MINUTE, 6 * HOUR),
    Feed("json/goes/primary/integral-electrons-1-day.json", 5 * MINUTE, 2 * HOUR),
    Feed("json/goes/primary/integral-electrons-7-day.json", 6 * HOUR, DAY),
    Feed("json/goes/primary/xrays-3-day.json", 12 * HOUR, 3 * DAY),
)


def retry_seconds(feed: Feed, failures: int, asked: float) -> float:
    """How long to wait after failures in a row: twice as long each time, or as the server asks."""
    backoff: float = min(feed.every, _FIRST_RETRY) * 2 ** min(failures - 1, 20)
    return max(min(backoff, _LONGEST_RETRY), min(asked, _LONGEST_OBEYED_WAIT))


class _Follower:
    """One feed. It has its own thread, so that a feed that hangs delays no other."""

    def __init__(self, base_url: str, feed: Feed, timeout: float) -> None:
        self.feed = feed
        self.url = f"{base_url.rstrip('/')}/{feed.path}"
        self._timeout = timeout
        self._conditions: Mapping[str, str] = {}
        self._failures = 0
        self._fault: str | None = None
        self._newest: int | None = None

    def trouble(self) -> str | None:
        if self._fault or self._newest is None:
            return self._fault
        if time.time() - self._newest > self.feed.frozen_after:
            return f"frozen: its newest row is of {format_time(self._newest)}"
        return None

    def request(self, intake: Intake) -> tuple[Reading | None, float]:
        """What is new, and the seconds until the next request."""
        try:
            body = fetch(self.url, self._conditions, self._timeout, MOST_WHOLE_WATCHED_BYTES)
            reading = None if body is None else self._read(body, intake)
        except FetchError as error:
            self._failures += 1
            self._fault = printable(str(error))
            return None, retry_seconds(self.feed, self._failures, error.retry_after)
        self._failures, self._fault = 0, None
        return reading, self.feed.every

    def _read(self, body: Body, intake: Intake) -> Reading:
        self._conditions = {}
        reading = intake.read_bytes(body.content, self.url, most_bytes=MOST_WHOLE_WATCHED_BYTES)
        ends = [series.end[series.end < time.time() + DAY] for series in reading.series]
        if not any(map(len, ends)):
            cause = reading.problems[0].cause if reading.problems else "it holds no values"
            raise FetchError(body.interruption or cause)
        self._newest = max(int(end.max()) for end in ends if len(end))
        self._conditions = body.conditions
        return reading


class SwpcSource(Source):
    """Makes no request before its first `poll`."""

    name = "swpc"
    poll_seconds = 30.0

    def __init__(
        self,
        base_url: str,
        intake: Intake,
        feeds: Sequence[Feed] = FEEDS,
        timeout: float = TIMEOUT_SECONDS,
    ) -> None:
        self._intake = intake
        self._followers = [_Follower(base_url, feed, timeout) for feed in feeds]
        self._readings: queue.SimpleQueue[Reading] = queue.SimpleQueue()
        self._bell, self._rope = socket.socketpair()
        self._bell.setblocking(False)
        self._rope.setblocking(False)
        self._stop = threading.Event()
        self._is_started = False

    def poll(self) -> list[Reading]:
        if not self._is_started:
            self._is_started = True
            for follower in self._followers:
                threading.Thread(target=self._follow, args=(follower,), daemon=True).start()
        with suppress(BlockingIOError):
            self._bell.recv(4096)
        return [self._readings.get() for _ in range(self._readings.qsize())]

    def fileno(self) -> int:
        return self._bell.fileno()

    def trouble(self) -> str | None:
        names: dict[str, list[str]] = {}
        for follower in self._followers:
            if trouble := follower.trouble():
                names.setdefault(trouble, []).append(follower.feed.path.rpartition("/")[2])
        return "; ".join(f"{', '.join(files)}: {why}" for why, files in names.items()) or None

    def close(self) -> None:
        self._stop.set()
        self._bell.close()
        self._rope.close()

    def _follow(self, follower: _Follower) -> None:
        wait = 0.0
        while not self._stop.wait(wait):
            reading, wait = follower.request(self._intake)
            if reading is not None:
                self._readings.put(reading)
                with suppress(OSError):  # closed, or already ringing
                    self._rope.send(b"!")
