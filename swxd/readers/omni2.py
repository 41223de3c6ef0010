"""NASA's hourly OMNI2 files, `omni2_YYYY.dat`."""

import re
from functools import partial

from swxd.measurements.series import Priority
from swxd.readers.calendar import clock_seconds, from_day_of_year
from swxd.readers.collector import Collector, Rows
from swxd.readers.contract import Document, Follower, LineReader, Reading, ReadOptions
from swxd.readers.lines import number_rows
from swxd.times import HOUR

# Each variable's column, counted from 1, and its fill.
_COLUMNS = {
    "b": (9, 999.9),
    "bx": (13, 999.9),
    "by": (16, 999.9),
    "bz": (17, 999.9),
    "temperature": (23, 9999999.0),
    "density": (24, 999.9),
    "speed": (25, 9999.0),
    "kp": (39, 99.0),
    "dst": (41, 99999.0),
    "al": (53, 99999.0),
}
_FIELDS = (55, 57)
"""Newer files have two more columns."""
_ROW = re.compile(r"^ *(?:19|20)\d\d +\d{1,3} +\d\d? +\d{4}(?: +-?[\d.]+){51,60} *$", re.MULTILINE)


class Omni2Reader(LineReader):
    name = "OMNI2 hourly"

    def recognises(self, document: Document) -> bool:
        return _ROW.search(document.head[:4096].replace("\t", " ")) is not None

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        row = _ROW.findall(start.head.replace("\t", " "))[0]
        return partial(self._read_lines, (len(row.split()), *_FIELDS))

    def _read_lines(self, fields: tuple[int, ...], document: Document) -> Reading:
        found = Collector(document.source, self.name)
        wanted = [0, 1, 2, *(column - 1 for column, _ in _COLUMNS.values())]
        lines, table = number_rows(document, found, wanted, fields)
        year, day, hour, *values = table.T
        time = found.check_times(from_day_of_year(year, day, clock_seconds(hour)), lines)
        columns = {
            name: found.without(column == fill, column)
            for (name, (_, fill)), column in zip(_COLUMNS.items(), values, strict=True)
        }
        columns["kp"] /= 10
        found.add(Rows.lasting(HOUR, time, lines), columns, Priority.DEFINITIVE)
        return found.reading()
