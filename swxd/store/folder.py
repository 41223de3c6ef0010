"""The state folder: one daemon at a time, and damaged files set aside."""

import fcntl
import itertools
import os
import time
from pathlib import Path

from swxd.errors import SwxdError

DATABASE = "swxd.sqlite3"


class InUseError(SwxdError):
    """Another daemon holds the folder."""


def lock(folder: Path) -> int:
    """Create and lock the folder. The lock lasts until the descriptor closes, or its process dies.

    The folder itself is locked, which works on a read-only disk and leaves no file to go stale.
    """
    if folder.exists() and not folder.is_dir():
        raise SwxdError(f"{folder} is a file, and the state needs a folder")
    folder.mkdir(parents=True, exist_ok=True)
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        fcntl.flock(descriptor, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        os.close(descriptor)
        if not isinstance(error, BlockingIOError):
            raise
        raise InUseError(
            f"the state folder {folder} is in use: another swxd daemon is already running on it; "
            "stop that one, or give this one another --state"
        ) from None
    return descriptor


def set_aside(path: Path) -> Path:
    """Rename a database and its write-ahead log to a name that nothing has."""
    stamp = time.strftime("%Y%m%dT%H%M%SZ", time.gmtime())
    endings = itertools.chain([""], (f"-{count}" for count in itertools.count(2)))
    names = (path.with_name(f"{path.name}.damaged-{stamp}{ending}") for ending in endings)
    target = next(name for name in names if not name.exists())
    # The log goes first: left behind, it would be applied to the next database.
    log = Path(f"{path}-wal")
    if log.exists() and log.stat().st_size:
        log.rename(f"{target}-wal")
    log.unlink(missing_ok=True)
    Path(f"{path}-shm").unlink(missing_ok=True)
    return path.rename(target)
