"""One file in a watched folder: how far it has been read, and what is still owed from it."""

import os
import zlib
from dataclasses import replace
from pathlib import Path
from typing import BinaryIO, NamedTuple

from swxd.readers.boundary import in_folder
from swxd.readers.contract import Reading
from swxd.readers.growing import GrowingText
from swxd.readers.intake import Intake
from swxd.readers.limits import HEAD_BYTES, MOST_WHOLE_WATCHED_BYTES
from swxd.readers.unknown import UNKNOWN

SETTLE_SECONDS = 2.0
"""A file that has not changed for this long is no longer being written."""

LONG_SETTLE_SECONDS = 30.0
"""The same, for a last line that has no line end and may be cut short."""

_FINGERPRINT_BYTES = 4096


class Stamp(NamedTuple):
    """Changes when the file does."""

    modified: int
    size: int

    @classmethod
    def of(cls, status: os.stat_result) -> "Stamp":
        return cls(status.st_mtime_ns, status.st_size)


class WatchedFile:
    __slots__ = (
        "_fingerprint",
        "_has_grown",
        "_held",
        "_offset",
        "_read_at",
        "_text",
        "is_unknown",
        "path",
        "stamp",
    )

    def __init__(self, path: str) -> None:
        self.path = path
        self.stamp: Stamp | None = None
        """As it was when it had been read to its end."""
        self.is_unknown = False
        self._text: GrowingText | None = None
        self._offset = 0
        self._fingerprint = 0
        self._has_grown = False
        self._held: Reading | None = None
        self._read_at: float | None = None

    @property
    def is_owing(self) -> bool:
        """Whether `settled` may yet give something."""
        return self._read_at is not None

    def forget_place(self) -> None:
        """Let go of the parser. If the file changes again, it is read from its start."""
        self._text = None

    def read(self, intake: Intake, most_bytes: int, now: float) -> tuple[Reading | None, int, bool]:
        """What is new, the bytes that it took, and whether the end was reached."""
        with Path(self.path).open("rb") as file:
            stamp = Stamp.of(os.fstat(file.fileno()))
            if self._text is None or not self._only_grew(file, stamp):
                self._text = GrowingText(intake, self.path, Path(self.path))
                self._offset, self._has_grown = 0, False
            elif self.stamp is not None and stamp.size > self.stamp.size:
                self._has_grown = True
            file.seek(self._offset)
            piece = file.read(max(most_bytes, 2 * HEAD_BYTES))
            self._offset += len(piece)
            self._fingerprint = self._fingerprint_of(file)
        reading = self._text.feed(piece)
        self._held, self.is_unknown = None, False
        if not self._text.is_followed:
            # A first row without its line end waits like any other.
            is_first_row_open = self._text.is_in_lines and self._text.has_open_line
            self._text, self.stamp = None, stamp
            return self._read_whole(intake, stamp, now, is_first_row_open), stamp.size, True
        is_at_end = self._offset >= stamp.size
        self.stamp = stamp if is_at_end else self.stamp
        self._read_at = now if is_at_end and self._text.has_open_line else None
        return reading, len(piece), is_at_end

    def settled(self, now: float) -> Reading | None:
        """What was held back in case the file was half written, once it has been left alone."""
        if self._read_at is None or now - self._read_at < SETTLE_SECONDS:
            return None
        if self._text is not None and not self._text.open_line_looks_whole:
            # A writer that flushes by blocks leaves half a line for as long as it likes.
            if self._has_grown:
                self._read_at = None
                return None
            if now - self._read_at < LONG_SETTLE_SECONDS:
                return None
        held, self._held, self._read_at = self._held, None, None
        return held if self._text is None else self._text.read_open_line()

    def _only_grew(self, file: BinaryIO, stamp: Stamp) -> bool:
        was_rewritten = stamp != self.stamp and stamp.size == self._offset
        if stamp.size < self._offset or was_rewritten:
            return False
        return self._fingerprint_of(file) == self._fingerprint

    def _fingerprint_of(self, file: BinaryIO) -> int:
        """Of the first and the last bytes that were read."""
        size = min(self._offset, _FINGERPRINT_BYTES)
        file.seek(0)
        checksum = zlib.crc32(file.read(size))
        file.seek(self._offset - size)
        return zlib.crc32(file.read(size), checksum)

    def _read_whole(
        self, intake: Intake, stamp: Stamp, now: float, holds_all: bool
    ) -> Reading | None:
        """Its whole rows count at once. Its faults wait, as it may be half written."""
        self._read_at = None
        if not stamp.size:
            return None
        reading = in_folder(intake.read_file(Path(self.path), MOST_WHOLE_WATCHED_BYTES))
        self.is_unknown = reading.format == UNKNOWN
        if holds_all:
            self._held, self._read_at = reading, now
            return None
        if reading.problems:
            self._held = Reading(reading.source, reading.format, problems=reading.problems)
            self._read_at = now
        return replace(reading, problems=()) if reading.series else None
