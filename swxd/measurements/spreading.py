"""Spreading samples over the hours at Earth that they overlap."""

import numpy as np

from swxd.arrays import Floats, Integers
from swxd.measurements.layer import Layer, Pieces, piece_key
from swxd.measurements.quality import Checked
from swxd.times import HOUR


class Spread:
    """Where samples fall, each `delay` later. The variables of one instrument share the work."""

    def __init__(self, samples: Checked, delay: Integers | int = 0) -> None:
        self._samples = samples
        start = samples.time + delay
        self._front = samples.end + delay
        self._unsettled_hours = int((samples.known - start).max()) // HOUR + 1

        start_hour = start // HOUR
        hours_spanned = (self._front - 1) // HOUR - start_hour + 1
        self._sample = sample = np.arange(len(samples)).repeat(hours_spanned)
        nth = np.arange(len(sample)) - (hours_spanned.cumsum() - hours_spanned)[sample]
        hour = start_hour[sample] + nth
        stop = np.minimum(self._front[sample], (hour + 1) * HOUR)
        self._seconds = stop - np.maximum(start[sample], hour * HOUR)

        self._first_hour = int(hour.min())
        self._slot = hour - (self._first_hour - 1)
        covered = np.bincount(self._slot, self._seconds, int(self._slot.max()) + 2)
        self._covered = np.where(covered > 0, covered, np.nan)

        self._order: Integers | None = None
        if (self._seconds < HOUR).any() or (hour[1:] <= hour[:-1]).any():
            key = piece_key(hour, samples.known[sample])
            self._order = key.argsort(kind="stable")
            self._key = key[self._order]

    def layer(self, value: Floats) -> Layer:
        """The layer of a variable that has these values at the samples' times."""
        weighted = value[self._sample] * self._seconds
        pieces = None
        if self._order is not None:
            sums = np.zeros((len(self._order) + 1, 2))
            sums[:-1, 0] = self._seconds[self._order]
            sums[:-1, 1] = weighted[self._order]
            pieces = Pieces(self._key, sums)
        return Layer(
            first_hour=self._first_hour,
            means=np.bincount(self._slot, weighted, len(self._covered)) / self._covered,
            first_known=int(self._samples.known[0]),
            samples=self._samples.with_values(value),
            front=self._front,
            pieces=pieces,
            unsettled_hours=self._unsettled_hours,
        )
