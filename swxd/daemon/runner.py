"""Calling plugins under a time limit, each call in a thread of its own."""

import ctypes
import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic, TypeVar

log = logging.getLogger(__name__)

LOAD_SECONDS = 30.0
"""The least time that opening a forecaster's exports is given."""

_FIRST_REST = 60.0
_LONGEST_REST = 3600.0

_Result = TypeVar("_Result", covariant=True)


class _Abandoned(BaseException):
    """Raised inside a call that has run out of time. Plugins' `except Exception` lets it by."""


class Call(Generic[_Result]):
    """Runs `prepare`, then `work`. It ends with a `result`, or with a `fault` that says why not."""

    def __init__(
        self, name: str, prepare: Callable[[], object], work: Callable[[], _Result], limit: float
    ) -> None:
        self.name = name
        self.result: _Result | None = None
        self.fault: str | None = None
        self.has_hung = False
        self._limit = limit
        self._allowed = max(limit, LOAD_SECONDS)
        self._deadline = time.monotonic() + self._allowed
        self._ended = threading.Event()
        self._thread = threading.Thread(
            target=self._run, args=(prepare, work), name=f"swxd {name}", daemon=True
        )

    @property
    def is_running(self) -> bool:
        return self._thread.is_alive()

    def start(self) -> None:
        self._thread.start()

    def refuse(self, fault: str) -> None:
        self.fault = fault
        self._ended.set()

    def wait(self, seconds: float) -> bool:
        """Whether it is over, by its own doing or the limit's."""
        left = self._deadline - time.monotonic()
        if self._ended.wait(max(min(seconds, left), 0)):
            return True
        if time.monotonic() < self._deadline:
            return False
        self.has_hung = True
        self.refuse(f"the {self.name} forecaster timed out: no answer within {self._allowed:g} s")
        self.interrupt()
        return True

    def interrupt(self) -> None:
        """End a call that is spinning in Python. One that is blocked ends when it next wakes."""
        if self._thread.is_alive() and self._thread.ident is not None:
            thread, error = ctypes.c_ulong(self._thread.ident), ctypes.py_object(_Abandoned)
            ctypes.pythonapi.PyThreadState_SetAsyncExc(thread, error)

    def _run(self, prepare: Callable[[], object], work: Callable[[], _Result]) -> None:
        try:
            prepare()
            if self.has_hung:
                return
            self._deadline, self._allowed = time.monotonic() + self._limit, self._limit
            self.result = work()
            self._ended.set()
        except _Abandoned:
            pass
        except BaseException as error:
            log.debug("the %s forecaster raised", self.name, exc_info=True)
            self.refuse(f"the {self.name} forecaster failed: {type(error).__name__}: {error}")


@dataclass(frozen=True)
class _Rest:
    call: Call[object]
    seconds: float
    until: float


class Runner:
    """Starts calls. After a hang a forecaster rests, and is not called while its thread lives."""

    def __init__(self) -> None:
        self._rests: dict[str, _Rest] = {}

    def start(
        self, name: str, prepare: Callable[[], object], work: Callable[[], _Result], limit: float
    ) -> Call[_Result]:
        call = Call(name, prepare, work, limit)
        rest = self._rests.get(name)
        if rest is not None and (rest.call.is_running or time.monotonic() < rest.until):
            rest.call.interrupt()
            call.refuse(str(rest.call.fault))
        else:
            call.start()
        return call

    def finish(self, call: Call[object]) -> None:
        """Take note of a call that is over."""
        rest = self._rests.get(call.name)
        if call.has_hung:
            seconds = min(2 * rest.seconds, _LONGEST_REST) if rest else _FIRST_REST
            self._rests[call.name] = _Rest(call, seconds, time.monotonic() + seconds)
        elif call.fault is None:
            self._rests.pop(call.name, None)

    def end_rests(self) -> None:
        """Try every forecaster again as soon as its thread allows."""
        self._rests = {
            name: _Rest(rest.call, rest.seconds, 0) for name, rest in self._rests.items()
        }
