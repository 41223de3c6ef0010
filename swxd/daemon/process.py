"""What concerns the whole process: its signals, its logs and its heap."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from swxd.daemon.controls import Controls
from swxd.daemon.logs import log_one_line_a_record

_C_LIBRARY = ctypes.CDLL(None)
_M_ARENA_MAX = -8


@contextmanager
def daemon_process() -> Iterator[Controls]:
    """Take over the signals and the format of the logs."""
    log_one_line_a_record()
    # While a forecaster spins, the loop waits this long each time it needs the interpreter back.
    sys.setswitchinterval(0.0005)
    # glibc would give each forecaster's thread a heap of its own.
    with suppress(AttributeError):
        _C_LIBRARY.mallopt(_M_ARENA_MAX, 1)
    with Controls().from_signals() as controls:
        yield controls


def release_memory() -> None:
    """Hand back what a large piece of work has freed, which glibc would otherwise keep."""
    with suppress(AttributeError):
        _C_LIBRARY.malloc_trim(0)
