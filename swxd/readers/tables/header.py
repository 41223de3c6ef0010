"""Finding a table's header and delimiter below any title or comments."""

import csv
import re
from dataclasses import dataclass
from functools import lru_cache

from swxd.readers.limits import MOST_COLUMNS, MOST_LINES_ABOVE_HEADER
from swxd.readers.tables.cells import MEASURED, find_roles, has_time
from swxd.readers.tables.names import meaning

BLANKS = " "
_DELIMITERS = (",", ";", "\t", "|", BLANKS)
_UNIT_AFTER_BLANK = re.compile(r" +(?=[(\[])")
_DATE_THEN_CLOCK = re.compile(r"(?<=[-/.]\d\d) (?=\d\d?:\d)|(?<=[-/.]\d{4}) (?=\d\d?:\d)")
_JSON = re.compile(r'":|\["')
_NUMBER_START = re.compile(r"[\s\"']*[-+]?[.,]?\d+(?!/[a-zA-Z(])")


@dataclass(frozen=True)
class Header:
    names: tuple[str, ...]
    delimiter: str
    first_row: int = 1
    """The line, counted from 1, on which the rows start."""


def split(line: str, delimiter: str) -> list[str]:
    """One line's cells, without their quotes."""
    if '"' in line:
        line = " ".join(line.split()) if delimiter == BLANKS else line
        try:
            return next(csv.reader([line], delimiter=delimiter, skipinitialspace=True), [])
        except csv.Error:
            return [line]
    return line.split() if delimiter == BLANKS else line.split(delimiter)


def split_row(line: str, header: Header) -> list[str]:
    cells = split(line, header.delimiter)
    if header.delimiter == BLANKS and len(cells) > len(header.names):
        return split(_DATE_THEN_CLOCK.sub("T", line), BLANKS)
    return cells


@lru_cache(maxsize=2)
def find_header(head: str) -> Header | None:
    """The line that names the most known columns, before the first row."""
    lines = head.split("\n", MOST_LINES_ABOVE_HEADER + 2)[: MOST_LINES_ABOVE_HEADER + 2]
    best: tuple[tuple[bool, bool, int], Header] | None = None
    for number, line in enumerate(lines[: MOST_LINES_ABOVE_HEADER + 1], 1):
        if best is not None and best[0][0] and _is_row(line, best[1]):
            break
        for delimiter in _DELIMITERS:
            names = _names(line, delimiter)
            roles = find_roles(names)
            is_complete = has_time(roles) and not MEASURED.isdisjoint(roles)
            is_comment = line.lstrip().startswith("#")
            # Prose is full of blanks and commas, so half a header counts only as a real table's.
            is_half = len(names) > 1 and roles and delimiter != BLANKS and not is_comment
            header = Header(names, delimiter, number + 1)
            if is_complete or (is_half and any(_is_row(row, header) for row in lines[number:][:3])):
                rank = is_complete, delimiter != BLANKS or not is_comment, len(roles)
                if best is None or rank > best[0] or (rank == best[0] and _is_later(header, best)):
                    best = rank, header
    return None if best is None else _with_units_row(best[1], lines)


def header_in(line: str, delimiter: str) -> tuple[str, ...] | None:
    """The names, if this line among the rows is the header of a table that was appended."""
    names = _names(line, delimiter)
    roles = find_roles(names)
    return names if has_time(roles) and not MEASURED.isdisjoint(roles) else None


def _is_later(header: Header, best: tuple[object, Header]) -> bool:
    return header.first_row > best[1].first_row


def _names(line: str, delimiter: str) -> tuple[str, ...]:
    line = line.strip(" #") if delimiter != BLANKS else _UNIT_AFTER_BLANK.sub("", line).strip(" #")
    if delimiter not in line or not any(map(str.isalpha, line)) or _JSON.search(line):
        return ()
    cells = split(line, delimiter)
    return tuple(cell.strip() for cell in cells[: MOST_COLUMNS + 1])


def _is_row(line: str, header: Header) -> bool:
    if line.lstrip().startswith("#"):
        return False
    cells = split(line, header.delimiter)
    return len(cells) > 1 and sum(bool(_NUMBER_START.match(cell)) for cell in cells) > 1


def _with_units_row(header: Header, lines: list[str]) -> Header:
    """Join a row of units below the names to them."""
    below = lines[header.first_row - 1] if len(lines) >= header.first_row else ""
    units = split(below, header.delimiter)
    if len(units) != len(header.names) or any(_NUMBER_START.match(unit) for unit in units):
        return header
    joined = [
        f"{name} ({unit.strip(' ()[]')})" for name, unit in zip(header.names, units, strict=True)
    ]
    meanings = [meaning(name) for name in joined]
    if not any(one is not None and one.factor is not None for one in meanings):
        return header
    return Header(tuple(joined), header.delimiter, header.first_row + 1)
