"""The error boundary around a reader: whatever goes wrong becomes a problem in a reading."""

import logging
from collections.abc import Callable
from dataclasses import replace

from swxd.errors import MissingExtraError
from swxd.readers.contract import Document, Follower, Problem, Reading, UnreadableError
from swxd.readers.lines import without_long_lines
from swxd.readers.unknown import UNKNOWN

log = logging.getLogger(__name__)

READER_FAILED = "the reader failed"


def refusal(source: str, cause: str, format_name: str = UNKNOWN) -> Reading:
    return Reading(source, format_name, problems=(Problem(source, None, cause),))


def with_problem(reading: Reading, cause: str) -> Reading:
    return replace(reading, problems=(*reading.problems, Problem(reading.source, None, cause)))


def in_folder(reading: Reading) -> Reading:
    """A file without measurements is a fault only if it was asked for by name."""
    return replace(reading, problems=()) if reading.holds_no_measurements else reading


def read_lines(format_name: str, follower: Follower, document: Document) -> Reading:
    """Lines through a follower, without those that are too long."""
    document, problems = without_long_lines(document)
    reading = guarded(format_name, document.source, lambda: follower(document))
    return replace(reading, problems=(*problems, *reading.problems)) if problems else reading


def guarded(format_name: str, source: str, read: Callable[[], Reading]) -> Reading:
    """The reader may be a stranger's, and raise anything."""
    try:
        return read()
    except UnreadableError as error:
        return Reading(source, format_name, problems=(Problem(source, error.line, error.cause),))
    except MissingExtraError as error:
        return refusal(source, str(error), format_name)
    except Exception as error:
        log.debug("the reader %s failed", format_name, exc_info=True)
        return refusal(source, f"{READER_FAILED}: {type(error).__name__}: {error}", format_name)
