"""Means of hourly series over spans of past hours, and the names that tables know them by."""

from functools import cache
from itertools import pairwise
from typing import TypeAlias

from swxd.arrays import Floats
from swxd.forecasting.averages import RunningTotals

Inputs: TypeAlias = dict[str, Floats]
"""By name: one value for each issue time, or a row of them where it depends on the target hour."""

HISTORY_HOURS = 28 * 24
"""One solar rotation and a day."""

ROTATION_EDGES = (576, 600, 624, 648, 672)
"""In hours back: 27 days before the last day and each of the next three."""

LACK = "lack_of_"
"""Opens the name of a share, 0 to 1, of missing data. It widens intervals and moves no median."""


def is_by_target(name: str) -> bool:
    """Whether an input depends on the target hour."""
    return name.endswith("_mlt") or "(target" in name


def span_name(series: str, nearest: int, furthest: int) -> str:
    """`speed(t-6..t-12)` is the mean from 12 to 6 hours before the issue hour."""
    return f"{series}({f't-{nearest}' if nearest else 't'}..t-{furthest})"


@cache
def span_names(series: str, edges: tuple[int, ...]) -> list[str]:
    return [span_name(series, nearest, furthest) for nearest, furthest in pairwise(edges)]


def past_totals(values: Floats) -> RunningTotals:
    """Its edges and shifts count hours back from the last one."""
    return RunningTotals(values[..., ::-1])
