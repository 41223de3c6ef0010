"""Ca as it turned out, and as it was last known: from aa, else am, else Kp, bin by bin."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Integers, Times
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import View
from swxd.times import HOUR, KP_BIN
from swxd_ca.conversion import Conversions
from swxd_ca.index import (
    BIN_HOURS,
    BIN_WEIGHTS,
    GAIN,
    THRESHOLD,
    WINDOW_BINS,
    WINDOW_HOURS,
    ca_from_aa,
)

_BRIDGE_MARGIN_BINS = 10
_PERSISTS_BINS = 9
"""The last Ca stands for a day after the next was due."""


def best_aa(read: Callable[[str], Floats], hour: Integers, conversions: Conversions) -> Floats:
    """aa in these hours, from the best index that `read` gives for each."""
    aa = read("aa")
    for name, convert in (("am", conversions.from_am), ("kp", conversions.from_kp)):
        is_missing = np.isnan(aa)
        if is_missing.any():
            aa = np.where(is_missing, convert(read(name), hour), aa)
    return aa


@dataclass(frozen=True)
class Record:
    """Ca at the end of consecutive bins. Between them it is interpolated: a target, no input."""

    first_end: int
    ca: Floats

    @classmethod
    def covering(cls, timeline: Timeline, times: Times, conversions: Conversions) -> "Record":
        first = int(times.min()) // KP_BIN - WINDOW_BINS - _BRIDGE_MARGIN_BINS
        start = np.arange(first, int(times.max()) // KP_BIN + _BRIDGE_MARGIN_BINS) * KP_BIN
        aa = best_aa(lambda name: timeline.hourly(name, start), start // HOUR, conversions)
        return cls(int(start[0]) + KP_BIN, ca_from_aa(aa))

    def at(self, time: Times) -> Floats:
        before, past = np.divmod(time - self.first_end, KP_BIN)
        earlier = self.ca[before]
        later = self.ca[before + (past > 0)]
        ca: Floats = earlier + (later - earlier) * past / KP_BIN
        return ca

    def passed(self, start: Times, end: Times) -> Floats:
        """1 if Ca was above the threshold in `[start, end]`, 0 if it is known not to, else NaN."""
        offsets = np.arange(0, (end - start).max() + 1, HOUR)
        ca = self.at(np.minimum(start[..., None] + offsets, end[..., None]))
        otherwise = np.where(np.isnan(ca).any(-1), np.nan, 0.0)
        return np.where((ca > THRESHOLD).any(-1), 1.0, otherwise)


def last_known(view: View, conversions: Conversions) -> Floats:
    """The latest Ca that the indices gave at each issue time; NaN if it is a day overdue."""
    issue_hour = view.issue_hour // HOUR
    last_column = WINDOW_HOURS - 1 - issue_hour % BIN_HOURS
    column = last_column[:, None] - BIN_HOURS * np.arange(WINDOW_BINS)[::-1]
    hour = issue_hour[:, None] - WINDOW_HOURS + column

    def read(name: str) -> Floats:
        return np.take_along_axis(view.hourly(name, WINDOW_HOURS), column, axis=1)

    aa = best_aa(read, hour, conversions)
    latest: Floats = GAIN * aa @ BIN_WEIGHTS[::-1]
    for row in np.flatnonzero(np.isnan(latest)):
        recent = ca_from_aa(aa[row])[-_PERSISTS_BINS:]
        known = recent[~np.isnan(recent)]
        if len(known):
            latest[row] = known[-1]
    return latest
