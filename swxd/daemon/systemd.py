"""systemd's notification protocol (sd_notify)."""

import logging
import os
import socket
import time

from swxd.daemon.logs import one_line

log = logging.getLogger(__name__)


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
