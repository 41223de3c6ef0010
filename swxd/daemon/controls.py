"""Asking a daemon to stop or reload, by a signal or from another thread."""

import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from types import FrameType

_STOP_PATIENCE_SECONDS = 0.7


class Interrupted(BaseException):
    """A stop that could not wait for the work in hand. Nothing is lost: commits are atomic."""


class Controls:
    """The loop sleeps on `fileno`, so that a request wakes it."""

    def __init__(self) -> None:
        self.should_stop = False
        self.should_reload = False
        self._is_closing = False
        self._is_lingering = False
        self._reading, self._writing = os.pipe()
        os.set_blocking(self._reading, False)
        os.set_blocking(self._writing, False)

    def __del__(self) -> None:
        os.close(self._reading)
        os.close(self._writing)

    def stop(self) -> None:
        self.should_stop = True
        self._wake()

    def reload(self) -> None:
        self.should_reload = True
        self._wake()

    def fileno(self) -> int:
        return self._reading

    def drain(self) -> None:
        with suppress(BlockingIOError):
            os.read(self._reading, 4096)

    def begin_closing(self, is_lingering: bool = False) -> None:
        """The rest is not interrupted, unless it lingers for subscribers that are slow."""
        self._is_closing, self._is_lingering = True, is_lingering

    @contextmanager
    def from_signals(self) -> Iterator["Controls"]:
        """SIGTERM and SIGINT stop, and SIGHUP reloads. For the main thread."""
        handlers = {
            signal.SIGTERM: self._on_stop,
            signal.SIGINT: self._on_stop,
            signal.SIGHUP: lambda *_: self.reload(),
            signal.SIGALRM: self._on_alarm,
        }
        former = {number: signal.signal(number, handler) for number, handler in handlers.items()}
        former_descriptor = signal.set_wakeup_fd(self._writing, warn_on_full_buffer=False)
        try:
            with suppress(Interrupted):
                yield self
        finally:
            self.begin_closing()
            signal.setitimer(signal.ITIMER_REAL, 0)
            signal.set_wakeup_fd(former_descriptor)
            for number, handler in former.items():
                signal.signal(number, handler)

    def _on_stop(self, number: int, frame: FrameType | None) -> None:
        if not self.should_stop:
            signal.setitimer(signal.ITIMER_REAL, _STOP_PATIENCE_SECONDS)
        self.stop()

    def _on_alarm(self, number: int, frame: FrameType | None) -> None:
        if self.should_stop and self._is_lingering:
            os._exit(0)  # ZeroMQ's wait cannot be called off, and everything is committed.
        if self.should_stop and not self._is_closing:
            raise Interrupted

    def _wake(self) -> None:
        with suppress(BlockingIOError):
            os.write(self._writing, b"\0")
