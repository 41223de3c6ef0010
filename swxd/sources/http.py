"""One careful HTTP GET: conditional, bounded in time and size, and clear about what failed."""

import http.client
import time
import urllib.error
import urllib.request
from collections.abc import Mapping
from dataclasses import dataclass
from email.utils import parsedate_to_datetime

from swxd.errors import SwxdError

USER_AGENT = "swxd"
_PIECE_BYTES = 64 * 1024
_VALIDATORS = {"ETag": "If-None-Match", "Last-Modified": "If-Modified-Since"}


class FetchError(SwxdError):
    """A request that gave no body."""

    def __init__(self, cause: str, status: int | None = None, retry_after: float = 0.0) -> None:
        super().__init__(cause)
        self.status = status
        self.retry_after = retry_after


@dataclass(frozen=True)
class Body:
    content: bytes
    """Perhaps gzipped, and perhaps cut off; the readers deal with both."""
    conditions: Mapping[str, str]
    """Headers that ask for this document again only if it has changed."""
    interruption: str | None = None
    """What stopped the transfer early."""


def open_url(url: str, headers: Mapping[str, str], timeout: float) -> http.client.HTTPResponse:
    """The open response to a GET. Raises `FetchError` for anything but success."""
    try:
        request = urllib.request.Request(url, headers={"User-Agent": USER_AGENT, **headers})
        response: http.client.HTTPResponse = urllib.request.urlopen(request, timeout=timeout)
    except urllib.error.HTTPError as error:
        with error:
            wait = _retry_after(error.headers.get("Retry-After", ""))
            name = http.client.responses.get(error.code, "")
            raise FetchError(f"HTTP {error.code} {name}".strip(), error.code, wait) from None
    except (OSError, ValueError, http.client.HTTPException) as error:
        raise FetchError(explain(error, timeout)) from None
    return response


def fetch(url: str, conditions: Mapping[str, str], timeout: float, most_bytes: int) -> Body | None:
    """The document, or None if `conditions` say that it has not changed."""
    deadline = time.monotonic() + timeout
    try:
        response = open_url(url, {"Accept-Encoding": "gzip", **conditions}, timeout)
    except FetchError as error:
        if error.status == http.HTTPStatus.NOT_MODIFIED:
            return None
        raise
    content = bytearray()
    with response:
        try:
            while piece := response.read1(_PIECE_BYTES):
                content += piece
                if len(content) > most_bytes:
                    raise FetchError(f"the body is over the limit of {most_bytes:,} bytes")
                if time.monotonic() > deadline:
                    raise TimeoutError
        except (OSError, http.client.HTTPException) as error:
            return Body(bytes(content), {}, explain(error, timeout))
    is_whole = not response.length
    sent = {ask: response.headers.get(name) for name, ask in _VALIDATORS.items()}
    return Body(bytes(content), {ask: value for ask, value in sent.items() if value and is_whole})


def explain(error: Exception, timeout: float) -> str:
    """A network failure in a few words."""
    reason = getattr(error, "reason", None) or error
    if isinstance(reason, TimeoutError):
        return f"timed out after {timeout:g} s"
    return f"no connection: {getattr(reason, 'strerror', None) or reason}"


def _retry_after(header: str) -> float:
    """The header is a number of seconds or a date."""
    try:
        if header.strip().isdigit():
            return float(header)
        return max(parsedate_to_datetime(header).timestamp() - time.time(), 0.0)
    except (ValueError, OverflowError):
        return 0.0
