"""What a subscriber makes of the stream and the replies: each alert once, in order."""

from collections import deque
from dataclasses import dataclass, field
from typing import Literal, TypeAlias

from swxd.bus.messages import (
    AlertMessage,
    AlertsReply,
    ConditionsMessage,
    ForecastMessage,
    Published,
    SnapshotReply,
    StatusMessage,
)


@dataclass(frozen=True)
class Notice:
    """News of the daemon that the daemon cannot send itself.

    `silent`: nothing comes from it. `resumed`: something does again. `restarted`: it is a new
    process. `reset`: it has another alert log, so forget the standing alerts. `lost`: some alerts
    could not be fetched.
    """

    kind: Literal["silent", "resumed", "restarted", "reset", "lost"]
    text: str


Item: TypeAlias = Published | Notice


@dataclass
class _Log:
    """Our place in one stream's alert log."""

    handed: int = 0
    newest: int = 0
    early: dict[int, AlertMessage] = field(default_factory=dict)


class Follower:
    """Puts what is fit to hand over in `ready`. It touches no socket."""

    def __init__(self, after: int | None = None, stream: str | None = None) -> None:
        self.ready: deque[Item] = deque()
        self.stream = stream
        self._log = _Log(after or 0)
        self._logs = {} if stream is None else {stream: self._log}
        self._starts_from_snapshot = after is None
        self._run: str | None = None
        self._latest: dict[str, Published] = {}
        self._status: StatusMessage | None = None

    @property
    def missing_after(self) -> int | None:
        """The `seq` after which alerts must be fetched, if any must."""
        return self._log.handed if self._log.newest > self._log.handed else None

    def take(self, message: Published) -> None:
        match message:
            case AlertMessage():
                self._enter(message.stream)
                self._hold(message)
            case StatusMessage():
                self._note_run(message.run)
                self._enter(message.stream)
                self._log.newest = max(self._log.newest, message.seq)
                self._status = message
            case ForecastMessage() | ConditionsMessage():
                if self._latest.get(message.topic) != message:
                    self._latest[message.topic] = message
                    self.ready.append(message)
            case _:
                self.ready.append(message)
        self._release()

    def take_snapshot(self, snapshot: SnapshotReply) -> None:
        status = snapshot.status
        self._note_run(status.run)
        self._enter(status.stream)
        for forecast in snapshot.forecasts:
            self.take(forecast)
        self.take(snapshot.conditions)
        has_shrunk = status.seq < self._log.handed
        if has_shrunk:
            text = f"the alert log ends at {status.seq}, not {self._log.handed}: it was restored"
            self.ready.append(Notice("reset", text))
        if has_shrunk or self._starts_from_snapshot:
            self._starts_from_snapshot = False
            self._log = self._logs[status.stream] = _Log(status.seq)
            self.ready += sorted(snapshot.alerts, key=lambda alert: alert.seq)
        self.take(status)

    def take_page(self, page: AlertsReply) -> None:
        """The reply to a request for the alerts after `missing_after`."""
        if page.stream != self.stream:
            self.give_up("the daemon has another alert log now")
            self._enter(page.stream)
            return
        if not page.alerts:
            self.give_up("the daemon's log does not hold them")
        for alert in page.alerts:
            self._hold(alert)
        while page.alerts and self._log.handed < page.alerts[-1].seq:
            self._skip_gap("the daemon's log no longer holds them")

    def give_up(self, cause: str) -> None:
        """Go on without the missing alerts, so that they do not hold up later ones."""
        while self.missing_after is not None:
            self._skip_gap(cause)

    def _hold(self, alert: AlertMessage) -> None:
        if alert.seq > self._log.handed:
            self._log.early[alert.seq] = alert
            self._log.newest = max(self._log.newest, alert.seq)

    def _release(self) -> None:
        while self._log.handed + 1 in self._log.early:
            self._log.handed += 1
            self.ready.append(self._log.early.pop(self._log.handed))
        # A status follows the alerts that it counts, so that `finished` really is the end.
        if self._status is not None and self.missing_after is None:
            self.ready.append(self._status)
            self._status = None

    def _skip_gap(self, cause: str) -> None:
        first = self._log.handed + 1
        last = min(self._log.early, default=self._log.newest + 1) - 1
        if last >= first:
            self.ready.append(Notice("lost", f"alerts {first} to {last} are lost: {cause}"))
            self._log.handed = last
        self._release()

    def _note_run(self, run: str) -> None:
        if self._run not in (None, run):
            self.ready.append(Notice("restarted", "the daemon has restarted"))
        self._run = run

    def _enter(self, stream: str) -> None:
        if self.stream not in (None, stream):
            self.give_up("the daemon has another alert log now")
            self.ready.append(Notice("reset", f"the daemon has another alert log, {stream}"))
            self._log = self._logs.get(stream, _Log())
        self.stream = stream
        self._logs[stream] = self._log
