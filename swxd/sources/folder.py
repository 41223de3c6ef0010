"""A folder whose files appear, grow, are replaced or are rotated."""

import time
from collections import deque
from collections.abc import Callable
from itertools import islice
from pathlib import Path

from swxd.readers.boundary import refusal
from swxd.readers.contract import Reading
from swxd.readers.files import data_files
from swxd.readers.intake import Intake
from swxd.readers.limits import MIB, MOST_FILES
from swxd.sources.contract import Source
from swxd.sources.watched_file import Stamp, WatchedFile

BYTES_PER_POLL = MIB // 2
FILES_PER_POLL = 100

_POLL_SECONDS = 0.25
_FILES_LOOKED_AT_PER_SECOND = 2000
_MOST_FOLLOWED = 64
_RETRY_SECONDS = 5.0

_Identity = tuple[int, int]
"""Device and inode, which stay with a file that is renamed."""


class FolderSource(Source):
    """Looks at sizes and dates, which works on network mounts too, and reads what has changed.

    The least recently changed file is read first, so that a revision comes after what it revises.
    """

    def __init__(
        self, folder: Path, intake: Intake, clock: Callable[[], float] = time.monotonic
    ) -> None:
        self.name = f"folder:{folder}"
        self.poll_seconds = _POLL_SECONDS
        self._folder = folder
        self._intake = intake
        self._clock = clock
        self._files: dict[_Identity, WatchedFile] = {}
        self._backlog: deque[WatchedFile] = deque()
        self._followed: dict[WatchedFile, None] = {}
        self._unreadable: dict[WatchedFile, tuple[float, str]] = {}
        self._trouble: str | None = None

    def poll(self) -> list[Reading]:
        now = self._clock()
        readings = [] if self._backlog else self._look(now)
        budget = BYTES_PER_POLL
        for _ in range(FILES_PER_POLL):
            if not self._backlog or budget <= 0:
                break
            budget -= self._read_next(budget, now, readings)
        calm = max(_POLL_SECONDS, len(self._files) / _FILES_LOOKED_AT_PER_SECOND)
        self.poll_seconds = 0.0 if self._backlog else calm
        return readings

    def trouble(self) -> str | None:
        return self._trouble or next((cause for _, cause in self._unreadable.values()), None)

    def _look(self, now: float) -> list[Reading]:
        """Queue the files that changed. Returns what the unchanged ones still owed."""
        errors: list[OSError] = []
        present: dict[_Identity, WatchedFile] = {}
        changed: list[tuple[Stamp, str, WatchedFile]] = []
        readings = []
        for entry in islice(data_files(self._folder, errors.append), MOST_FILES):
            try:
                status = entry.stat()
            except OSError:
                continue  # gone since it was listed
            identity = status.st_dev, status.st_ino or hash(entry.path)
            if identity in present:
                continue
            file = present[identity] = self._files.get(identity) or WatchedFile(entry.path)
            file.path = entry.path
            stamp = Stamp.of(status)
            if stamp != file.stamp:
                if file not in self._unreadable or now >= self._unreadable[file][0]:
                    changed.append((stamp, entry.path, file))
            elif file.is_owing and (reading := file.settled(now)):
                readings.append(reading)
        self._backlog.extend(file for _, _, file in sorted(changed, key=lambda one: one[:2]))
        if any(".fmt" in path.lower() for _, path, _ in changed):
            # An OMNIWeb listing may have come before the file that names its columns.
            self._backlog.extend(file for file in present.values() if file.is_unknown)
        self._keep(present, errors)
        return readings

    def _keep(self, present: dict[_Identity, WatchedFile], errors: list[OSError]) -> None:
        self._trouble = None
        if errors:
            self._trouble = f"{errors[0].filename}: {errors[0].strerror}"
        elif len(present) >= MOST_FILES:
            self._trouble = f"{self._folder} holds more than the limit of {MOST_FILES:,} files"
        if errors and not present:
            return  # a mount that comes back need not be read again
        for identity in self._files.keys() - present.keys():
            self._followed.pop(self._files[identity], None)
            self._unreadable.pop(self._files[identity], None)
        self._files = present

    def _read_next(self, most_bytes: int, now: float, readings: list[Reading]) -> int:
        """Read on in the first file of the backlog. Returns the bytes that it took."""
        file = self._backlog.popleft()
        try:
            reading, size, is_at_end = file.read(self._intake, most_bytes, now)
        except FileNotFoundError:
            return 0
        except OSError as error:
            cause = error.strerror or str(error)
            if file not in self._unreadable:
                readings.append(refusal(file.path, cause))
            self._unreadable[file] = now + _RETRY_SECONDS, f"{file.path}: {cause}"
            return 0
        self._unreadable.pop(file, None)
        if reading is not None:
            readings.append(reading)
        if not is_at_end:
            self._backlog.appendleft(file)
        self._remember_place(file)
        return size

    def _remember_place(self, file: WatchedFile) -> None:
        """Only in the files that changed last: a folder may get a new file every minute."""
        self._followed.pop(file, None)
        self._followed[file] = None
        idle = (one for one in self._followed if not one.is_owing)
        for one in list(islice(idle, max(len(self._followed) - _MOST_FOLLOWED, 0))):
            if one is not file:
                one.forget_place()
                del self._followed[one]
