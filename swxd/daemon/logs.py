"""Logs of one line a record, in the form that the journal takes."""

import logging
import os
import sys
from contextlib import suppress

from swxd.texts import printable

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_LONGEST_LINE = 2000


def one_line(text: str) -> str:
    """Text from files and plugins must not start a line of its own, or steer a terminal."""
    return printable(text if len(text) <= _LONGEST_LINE else text[:_LONGEST_LINE] + "…")


class _LineFormatter(logging.Formatter):
    def __init__(self, is_journal: bool) -> None:
        super().__init__()
        self._is_journal = is_journal

    def format(self, record: logging.LogRecord) -> str:
        lines = [record.getMessage()]
        if record.exc_info:
            lines += self.formatException(record.exc_info).splitlines()
        # The journal adds the time itself, and takes the priority from a prefix.
        priority = _SYSLOG_PRIORITIES.get(record.levelno, 2)
        prefix = f"<{priority}>" if self._is_journal else ""
        return "\n".join(prefix + one_line(line) for line in lines)


def log_one_line_a_record() -> None:
    """Set the format of the process's logs."""
    for handler in logging.getLogger().handlers:
        handler.setFormatter(_LineFormatter(_is_logging_to_journal()))


def _is_logging_to_journal() -> bool:
    with suppress(OSError, ValueError):
        stream = os.fstat(sys.stderr.fileno())
        return os.environ.get("JOURNAL_STREAM") == f"{stream.st_dev}:{stream.st_ino}"
    return False
