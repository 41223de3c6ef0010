"""Settings of the whole process, for a daemon that has one to itself."""

import ctypes
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from swxd.daemon.controls import Controls
from swxd.daemon.systemd import log_one_line_a_record

_M_ARENA_MAX = -8


@contextmanager
def daemon_process() -> Iterator[Controls]:
    """Take over the signals and the format of the logs."""
    log_one_line_a_record()
    # While a forecaster spins, the loop waits this long each time it needs the interpreter back.
    sys.setswitchinterval(0.0005)
    # glibc would give each forecaster's thread a heap of its own.
    with suppress(AttributeError):
        ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
    with Controls().from_signals() as controls:
        yield controls
