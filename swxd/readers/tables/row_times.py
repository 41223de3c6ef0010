"""Each row's time and end, from one column or from several."""

import numpy as np

from swxd.arrays import Floats, Mask, Times
from swxd.readers import calendar
from swxd.readers.collector import NO_SUCH_TIME, Collector, quoted
from swxd.readers.tables.cells import Cells, Column, is_missing
from swxd.readers.tables.numbers import NumberParser
from swxd.readers.tables.timestamps import from_mjd, parse_times
from swxd.times import NEVER

_EXAMPLE = "write it like 2026-01-19T20:10:00Z"


def start_times(cells: Cells, numbers: NumberParser, has_values: Mask, found: Collector) -> Times:
    """As `parse_times`. A row that has values and no time is reported."""
    roles = cells.roles

    def part(role: str) -> Floats:
        if role not in roles:
            return np.zeros(len(cells.lines))
        return numbers.parse(role, cells.in_role(role), cells.lines, found)

    def clock() -> Floats:
        return calendar.clock_seconds(part("hour"), part("minute"), part("second"))

    if "time" in roles or "date" in roles:
        texts = time_texts(cells)
        times = parse_times(texts, _utc_offset(cells))
        if "time" not in roles and "hour" in roles:
            times = calendar.from_unix(np.where(times == NEVER, np.nan, times + clock()))
        _report(cells, "time", texts, (times == NEVER).all(axis=0) & has_values, found)
        return times
    if "mjd" in roles:
        time = from_mjd(part("mjd"))
    elif "month" in roles and "day" in roles:
        time = calendar.from_date(part("year"), part("month"), part("day"), clock())
    else:
        day = part("doy" if "doy" in roles else "day")
        time = calendar.from_day_of_year(part("year"), day, clock())
    found.check_times(time[has_values], cells.lines[has_values])
    return np.stack([time, time])


def end_times(cells: Cells, found: Collector) -> tuple[Times, Mask]:
    """As `parse_times`, and the rows whose end is given but is no time, which are reported."""
    is_bad = np.zeros(len(cells.lines), bool)
    if "end" not in cells.roles:
        return np.full((2, len(is_bad)), NEVER), is_bad
    texts = cells.in_role("end")
    ends = parse_times(texts, cells.roles["end"][0][1].utc_offset or _utc_offset(cells))
    for row in np.flatnonzero((ends == NEVER).all(axis=0)).tolist():
        is_bad[row] = not is_missing(texts[row])
    _report(cells, "end", texts, is_bad, found)
    return ends, is_bad


def time_texts(cells: Cells) -> Column:
    """The time column, with the date put before it where it holds only the clock."""
    roles = cells.roles
    if "time" not in roles:
        return cells.in_role("date")
    times = cells.in_role("time")
    if "date" in roles:
        dates = cells.in_role("date")
    elif {"year", "month", "day"} <= roles.keys():
        parts = zip(*map(cells.in_role, ("year", "month", "day")), strict=True)
        dates = [f"{year}-{month}-{day}" for year, month, day in parts]
    elif {"year", "doy"} <= roles.keys():
        pairs = zip(cells.in_role("year"), cells.in_role("doy"), strict=True)
        dates = [f"{year}-{str(day).strip():0>3}" for year, day in pairs]
    else:
        return times
    return [_joined(date, time) for date, time in zip(dates, times, strict=True)]


def _joined(date: object, time: object) -> str:
    clock = str(time).strip()
    if clock.isdigit() and len(clock) <= 4:
        clock = clock.zfill(4) if len(clock) > 2 else "?"  # 5 may be 05:00 or 00:05
    is_clock = ":" in clock[:3] or len(clock) <= 6
    return f"{str(date).strip()} {clock}" if is_clock else clock


def _utc_offset(cells: Cells) -> int:
    columns = [*cells.roles.get("time", []), *cells.roles.get("date", [])]
    return next((meaning.utc_offset for _, meaning in columns if meaning.utc_offset), 0)


def _report(cells: Cells, name: str, texts: Column, is_bad: Mask, found: Collector) -> None:
    def cause(row: int) -> str:
        if is_missing(texts[row]):
            return f"the row has no {name}"
        return f"{name} {quoted(texts[row])} {NO_SUCH_TIME}; {_EXAMPLE}"

    found.problems("bad times", is_bad, cells.lines, cause)
