"""systemd's notification protocol (sd_notify), and logs in the form that its journal takes."""

import logging
import os
import socket
import sys
import time
from contextlib import suppress

log = logging.getLogger(__name__)

_SYSLOG_PRIORITIES = {logging.DEBUG: 7, logging.INFO: 6, logging.WARNING: 4, logging.ERROR: 3}
_LONGEST_LINE = 2000


class Notifier:
    """Does nothing unless systemd has named a socket."""

    def __init__(self) -> None:
        address = os.environ.get("NOTIFY_SOCKET", "")
        self._address = "\0" + address[1:] if address.startswith("@") else address
        self._status = ""
        self._fed_at = 0.0
        self.watchdog_seconds: float | None = None
        """How often the watchdog wants feeding, if it watches this process."""
        limit = os.environ.get("WATCHDOG_USEC", "")
        is_ours = os.environ.get("WATCHDOG_PID", str(os.getpid())) == str(os.getpid())
        if address and is_ours and limit.isdecimal() and int(limit):
            self.watchdog_seconds = int(limit) / 1e6 / 3

    def ready(self) -> None:
        self._send("READY=1")

    def reloading(self) -> None:
        self._send(f"RELOADING=1\nMONOTONIC_USEC={time.monotonic_ns() // 1000}")

    def stopping(self) -> None:
        self._send("STOPPING=1")

    def status(self, text: str) -> None:
        """The line that `systemctl status` shows."""
        if text != self._status:
            self._status = text
            self._send(f"STATUS={one_line(text)}")

    def feed_watchdog(self) -> None:
        now = time.monotonic()
        if self.watchdog_seconds is not None and now - self._fed_at >= self.watchdog_seconds / 2:
            self._fed_at = now
            self._send("WATCHDOG=1")

    def _send(self, message: str) -> None:
        if not self._address:
            return
        try:
            with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as sender:
                sender.sendto(message.encode(), socket.MSG_DONTWAIT, self._address)
        except OSError as error:
            log.debug("systemd was not notified: %s", error)


def one_line(text: str) -> str:
    """Text from files and plugins must not start a line of its own, or steer a terminal."""
    text = text if len(text) <= _LONGEST_LINE else text[:_LONGEST_LINE] + "…"
    if text.isprintable():
        return text
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)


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
