"""WDC Kyoto's indices in the IAGA-2002 exchange format: SYM-H, AL and Dst."""

import re
from functools import partial

from swxd.measurements.series import Priority
from swxd.readers.calendar import clock_seconds, from_date
from swxd.readers.collector import Collector, Rows
from swxd.readers.contract import (
    Document,
    Follower,
    LineReader,
    Reading,
    ReadOptions,
    UnreadableError,
)
from swxd.readers.lines import number_rows
from swxd.times import HOUR, MINUTE

_VARIABLES = {"SYM-H": "symh", "AL": "al", "DST": "dst"}
_FORMAT = re.compile(r"^\s*Format\s+IAGA-2002", re.IGNORECASE | re.MULTILINE)
_HEADER = re.compile(r"^ *DATE\s+TIME\s+DOY\s([^|\n]*)", re.IGNORECASE | re.MULTILINE)
_INTERVAL = re.compile(r"Data Interval Type\s([^|\n]*)", re.IGNORECASE)
_DATA_TYPE = re.compile(r"Data Type\s+(\w+)", re.IGNORECASE)
_TIME_FIELDS = 7
_FILLS_FROM = 88888.0
_PRIORITIES = {
    "definitive": Priority.DEFINITIVE + 1,
    "final": Priority.DEFINITIVE + 1,
    "provisional": Priority.PROVISIONAL + 2,
}


class IagaReader(LineReader):
    name = "IAGA-2002 index"

    def recognises(self, document: Document) -> bool:
        return _FORMAT.search(document.head[:1024]) is not None

    def follow(self, start: Document, options: ReadOptions) -> Follower:
        header = _HEADER.search(start.head)
        if header is None:
            raise UnreadableError("the IAGA-2002 header has no DATE TIME DOY line")
        names = header[1].upper().split()
        if not _VARIABLES.keys() & names:
            raise UnreadableError(f"it holds {', '.join(names)}; swxd uses SYM-H, AL and DST")
        interval = _INTERVAL.search(start.head)
        is_hourly = "hour" in interval[1].lower() if interval else "DST" in names
        data_type = _DATA_TYPE.search(start.head)
        priority = _PRIORITIES.get(data_type[1].lower() if data_type else "", Priority.PROVISIONAL)
        return partial(self._read_lines, names, HOUR if is_hourly else MINUTE, priority)

    def _read_lines(
        self, names: list[str], seconds: int, priority: int, document: Document
    ) -> Reading:
        found = Collector(document.source, self.name)
        used = [name for name in _VARIABLES if name in names]
        wanted = [0, 1, 2, 3, 4, *(_TIME_FIELDS + names.index(name) for name in used)]
        fields = _TIME_FIELDS + len(names)
        lines, table = number_rows(document, found, wanted, [fields], also_split_at="-:")
        year, month, day, hour, minute, *values = table.T
        # Hourly means may be stamped at the half hour.
        of_day = clock_seconds(hour, minute) // seconds * seconds
        time = found.check_times(from_date(year, month, day, of_day), lines)
        columns = {
            _VARIABLES[name]: found.without(column >= _FILLS_FROM, column)
            for name, column in zip(used, values, strict=True)
        }
        found.add(Rows.lasting(seconds, time, lines), columns, priority)
        return found.reading()
