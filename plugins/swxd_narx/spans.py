"""Means of hourly series over spans of past hours, and the names that tables know them by."""

from functools import cache
from itertools import pairwise
from typing import TypeAlias

import numpy as np

from swxd.arrays import Floats, Integers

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


class RunningTotals:
    """Series shaped (series, issue times, hours), summed so that any span's mean is cheap."""

    def __init__(self, values: Floats) -> None:
        backwards = values[..., ::-1]
        is_known = ~np.isnan(backwards)
        shape = (*values.shape[:-1], values.shape[-1] + 1)
        self._sums = np.zeros(shape)
        self._counts = np.zeros(shape, np.int16)
        np.cumsum(np.where(is_known, backwards, 0.0), axis=-1, out=self._sums[..., 1:])
        np.cumsum(is_known, axis=-1, dtype=np.int16, out=self._counts[..., 1:])

    def means(
        self, edges: tuple[int, ...], before: Integers | None = None, least_share: float = 0.5
    ) -> Floats:
        """The means between `edges`, in hours back, shaped (series, spans, issue times).

        `before`, shaped (issue times, anchors), moves the spans back, and adds an axis at the end.
        A span that holds under `least_share` of its hours is NaN.
        """
        _, issue_times, length = self._sums.shape
        bounds = np.array(edges)[:, None, None]
        hours = np.minimum(bounds if before is None else bounds + before, length - 1)
        places = hours + np.arange(0, issue_times * length, length)[:, None]
        sums = self._sums.reshape(len(self._sums), -1).take(places, axis=1)
        counts = self._counts.reshape(len(self._sums), -1).take(places, axis=1)
        count = counts[:, 1:] - counts[:, :-1]
        least = least_share * (bounds[1:] - bounds[:-1])
        means: Floats = (sums[:, 1:] - sums[:, :-1]) / np.where(count >= least, count, np.nan)
        return means[..., 0] if before is None else means
