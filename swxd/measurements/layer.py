"""One track's hourly means at Earth, and how they stood at any earlier moment."""

from dataclasses import dataclass, replace

import numpy as np

from swxd.arrays import Floats, Integers, Times
from swxd.measurements.quality import Checked
from swxd.times import HOUR, MINUTE, NEVER

HOLD = 10 * MINUTE
"""The unfinished hour is completed with the mean of this much of its end."""


def _key(hour: Integers, known: Times) -> Integers:
    """One number that sorts by hour, then by when a piece of that hour became known."""
    offset = np.minimum(np.maximum(known - hour * HOUR, -(2**30)), 2**30)
    key: Integers = hour * 2**32 + offset
    return key


@dataclass(frozen=True)
class Pieces:
    """Samples cut at the hour marks, in `_key` order."""

    key: Integers
    sums: Floats
    """Per piece: its seconds, and its value times its seconds. One spare row ends it."""

    def mean(self, hour: Integers, after: Times, until: Times) -> Floats:
        """For each hour, the mean of its pieces that became known in `(after, until]`."""
        first = np.searchsorted(self.key, _key(hour, after), side="right")
        stop = np.searchsorted(self.key, _key(hour, until), side="right")
        bounds = np.stack([first, stop], axis=1).ravel()
        totals = np.add.reduceat(self.sums[: bounds.max() + 1], bounds)[::2]
        mean: Floats = totals[:, 1] / np.where(stop > first, totals[:, 0], np.nan)
        return mean


@dataclass(frozen=True)
class Layer:
    """Hours are counted from 1970. `means` has a NaN at each end, for hours out of range."""

    first_hour: int
    means: Floats
    first_known: int
    samples: Checked
    front: Times
    """For each sample, when its end reaches Earth."""
    pieces: Pieces | None
    """None when every sample is whole hours long, so that no hour is ever partly known."""
    unsettled_hours: int
    """How far behind the issue hour a mean can still change."""

    def final(self, hour: Integers) -> Floats:
        """The means of all samples, whenever they became known."""
        return self.means.take(hour - (self.first_hour - 1), mode="clip")

    def latest_index(self, issued: Times) -> Integers:
        """The last sample known at each time, or −1."""
        return np.searchsorted(self.samples.known, issued, side="right") - 1

    def as_of(self, issued: Times, hour: Integers) -> Floats:
        """The means of `hour[i, :]` as they stood at `issued[i]`."""
        latest = self.latest_index(issued)
        front = np.where(latest >= 0, self.front[latest], NEVER)
        front_hour = (front - 1) // HOUR
        values = self.final(hour)
        has_arrived = hour <= front_hour[:, None]
        values[~has_arrived] = np.nan
        if self.pieces is None:
            return values

        may_change = hour >= (issued // HOUR - self.unsettled_hours)[:, None]
        row, column = np.nonzero(has_arrived & may_change)
        last_row, last_column = np.nonzero(hour == front_hour[:, None])
        if not len(row) + len(last_row):
            return values
        last_known = self.samples.known[latest[last_row]]
        means = self.pieces.mean(
            np.concatenate([hour[row, column], front_hour[last_row]]),
            after=np.concatenate([np.full(len(row), NEVER), last_known - HOLD]),
            until=np.concatenate([issued[row], last_known]),
        )
        values[row, column], held = means[: len(row)], means[len(row) :]
        missing_share = -front[last_row] % HOUR / HOUR
        values[last_row, last_column] += (held - values[last_row, last_column]) * missing_share
        return values

    def without_detail(self) -> "Layer":
        """The same layer for issue times after its last sample, in far less memory."""
        kept = np.array([len(self.samples) - 1])
        pieces = self.pieces
        if pieces is not None:
            hour = self.samples.known[kept] // HOUR - 2 * self.unsettled_hours - 1
            first = np.searchsorted(pieces.key, _key(hour, np.array([NEVER])))[0]
            pieces = Pieces(pieces.key[first:].copy(), pieces.sums[first:].copy())
        return replace(
            self, samples=self.samples.select(kept), front=self.front[kept], pieces=pieces
        )

    def after(self, older: "Layer", seam_hour: int) -> "Layer":
        """This layer, with the hours before `seam_hour` taken from `older`."""
        first_hour = min(older.first_hour, seam_hour)
        stop_hour = max(self.first_hour + len(self.means) - 2, seam_hour)
        before = older.final(np.arange(first_hour, seam_hour))
        since = self.final(np.arange(seam_hour, stop_hour))
        return replace(
            self,
            first_hour=first_hour,
            means=np.concatenate([[np.nan], before, since, [np.nan]]),
            first_known=min(self.first_known, older.first_known),
        )


def build_layer(samples: Checked, delay: Integers | int = 0) -> Layer:
    """Spread samples, each `delay` later, over the hours that they overlap."""
    start = samples.time + delay
    front = samples.end + delay
    hours_spanned = (front - 1) // HOUR - start // HOUR + 1
    sample = np.repeat(np.arange(len(samples)), hours_spanned)
    nth = np.arange(len(sample)) - (np.cumsum(hours_spanned) - hours_spanned)[sample]
    hour = start[sample] // HOUR + nth
    seconds = np.minimum(front[sample], (hour + 1) * HOUR) - np.maximum(start[sample], hour * HOUR)

    first_hour = int(hour.min())
    slot = hour - (first_hour - 1)
    size = int(slot.max()) + 2
    weighted = samples.value[sample] * seconds
    covered = np.bincount(slot, seconds, size)
    means = np.bincount(slot, weighted, size) / np.where(covered > 0, covered, np.nan)

    pieces = None
    if (seconds < HOUR).any() or (hour[1:] <= hour[:-1]).any():
        key = _key(hour, samples.known[sample])
        order = np.argsort(key, kind="stable")
        sums = np.zeros((len(order) + 1, 2))
        sums[:-1, 0] = seconds[order]
        sums[:-1, 1] = weighted[order]
        pieces = Pieces(key[order], sums)
    unsettled_hours = int((samples.known - start).max()) // HOUR + 1
    first_known = int(samples.known[0])
    return Layer(first_hour, means, first_known, samples, front, pieces, unsettled_hours)
