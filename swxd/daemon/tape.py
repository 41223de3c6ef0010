"""A recording, handed out in the order in which its samples ended."""

import numpy as np

from swxd.arrays import Times, distinct
from swxd.forecasting.wind import WIND_INPUTS
from swxd.measurements.series import Series
from swxd.measurements.tracks import merge
from swxd.offline import Recording
from swxd.readers.contract import Reading
from swxd.times import DAY

LONG_SILENCE = 30 * DAY
"""A replay skips the rest of a gap in the data that has lasted this long."""


class Tape:
    def __init__(self, recording: Recording) -> None:
        self._is_simulated = recording.simulated
        tracks = merge(recording.series)
        self._series = [_by_end(one) for key in tracks for one in tracks[key].as_series(key)]
        self._ends = _ends(self._series)
        wind = _ends([one for one in self._series if one.variable in WIND_INPUTS])
        self.first = _first_of_a_run(wind if len(wind) else self._ends)
        """When the wind begins."""
        self.last = recording.end

    def next_end(self, after: int) -> int | None:
        index = int(np.searchsorted(self._ends, after, side="right"))
        return int(self._ends[index]) if index < len(self._ends) else None

    def silence(self, now: int) -> int:
        """Seconds since a sample last ended."""
        index = int(np.searchsorted(self._ends, now, side="right"))
        return now - int(self._ends[index - 1]) if index else LONG_SILENCE

    def between(self, after: int, until: int) -> Reading:
        """The samples that ended in `(after, until]`."""
        parts = []
        for series in self._series:
            first, stop = series.end.searchsorted((after, until), side="right")
            if first < stop:
                parts.append(series.select(slice(first, stop)))
        return Reading("replay", "recording", tuple(parts), simulated=self._is_simulated)


def _by_end(series: Series) -> Series:
    is_ordered = (series.end[1:] >= series.end[:-1]).all()
    return series if is_ordered else series.select(np.argsort(series.end, kind="stable"))


def _ends(series: list[Series]) -> Times:
    ends = np.empty(0, np.int64)
    for one in series:
        ends = distinct(np.concatenate([ends, one.end]))
    return ends


def _first_of_a_run(ends: Times) -> int:
    """Passes over rows that are stamped long before the rest."""
    is_followed = np.diff(ends) < LONG_SILENCE
    return int(ends[np.argmax(is_followed) if is_followed.any() else -1])
