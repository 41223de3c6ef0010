"""One track's hourly means at Earth, and how they stood at any earlier moment."""

from dataclasses import dataclass, replace

import numpy as np

from swxd.arrays import Floats, Integers, Times
from swxd.measurements.quality import Checked
from swxd.times import HOUR, MINUTE, NEVER

HOLD = 10 * MINUTE
"""The unfinished hour is completed with the mean of this much of its end."""


def piece_key(hour: Integers, known: Times) -> Integers:
    """One number that sorts by hour, then by when a piece of that hour became known."""
    offset = np.minimum(np.maximum(known - hour * HOUR, -(2**30)), 2**30)
    key: Integers = hour * 2**32 + offset
    return key


@dataclass(frozen=True)
class Pieces:
    """Samples cut at the hour marks, in `piece_key` order."""

    key: Integers
    sums: Floats
    """Per piece: its seconds, and its value times its seconds. One spare row ends it."""

    def runs(self, hour: Integers, after: Times, until: Times) -> Integers:
        """For each hour, the start and stop of its pieces that became known in `(after, until]`."""
        keys = piece_key(hour, np.array([after, until]))
        return self.key.searchsorted(keys.T.ravel(), side="right")

    def means(self, runs: Integers) -> Floats:
        """NaN for an empty run."""
        totals = np.add.reduceat(self.sums[: runs.max() + 1], runs)[::2]
        means: Floats = totals[:, 1] / np.where(runs[1::2] > runs[::2], totals[:, 0], np.nan)
        return means


@dataclass(frozen=True)
class Unfinished:
    """The cells of a window whose hours were still filling."""

    changing: tuple[Integers, Integers]
    last: tuple[Integers, Integers]
    missing_share: Floats
    """Of each `last` hour."""
    runs: Integers
    """The pieces known of the `changing` hours, then the last `HOLD` of the `last` ones."""


@dataclass(frozen=True)
class Reach:
    """How much of a window was known. It follows from the samples' times, not their values."""

    hour: Integers
    """`NEVER` where nothing had arrived."""
    unfinished: Unfinished | None = None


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
        return self.samples.known.searchsorted(issued, side="right") - 1

    def as_of(self, issued: Times, hour: Integers) -> Floats:
        """The means of `hour[i, :]` as they stood at `issued[i]`."""
        return self.read(self.reach(issued, hour))

    def reach(self, issued: Times, hour: Integers) -> Reach:
        """It serves every layer that has the very same `front`."""
        latest = self.latest_index(issued)
        front = np.where(latest >= 0, self.front[latest], NEVER)
        front_hour = (front - 1) // HOUR
        hour = np.where(hour <= front_hour[:, None], hour, NEVER)
        if self.pieces is None:
            return Reach(hour)

        row, column = (hour >= (issued // HOUR - self.unsettled_hours)[:, None]).nonzero()
        last_row, last_column = (hour == front_hour[:, None]).nonzero()
        if not len(row) + len(last_row):
            return Reach(hour)
        last_known = self.samples.known[latest[last_row]]
        runs = self.pieces.runs(
            np.concatenate([hour[row, column], front_hour[last_row]]),
            after=np.concatenate([np.full(len(row), NEVER), last_known - HOLD]),
            until=np.concatenate([issued[row], last_known]),
        )
        missing_share = -front[last_row] % HOUR / HOUR
        return Reach(hour, Unfinished((row, column), (last_row, last_column), missing_share, runs))

    def read(self, reach: Reach) -> Floats:
        values, unfinished = self.final(reach.hour), reach.unfinished
        if self.pieces is None or unfinished is None:
            return values
        means = self.pieces.means(unfinished.runs)
        count = len(unfinished.changing[0])
        values[unfinished.changing], held = means[:count], means[count:]
        so_far = values[unfinished.last]
        values[unfinished.last] = so_far + (held - so_far) * unfinished.missing_share
        return values

    def without_detail(self) -> "Layer":
        """The same layer for issue times after its last sample, in far less memory."""
        kept = np.array([len(self.samples) - 1])
        pieces = self.pieces
        if pieces is not None:
            hour = self.samples.known[kept] // HOUR - 2 * self.unsettled_hours - 1
            first = np.searchsorted(pieces.key, piece_key(hour, np.array([NEVER])))[0]
            pieces = Pieces(pieces.key[first:].copy(), pieces.sums[first:].copy())
        return replace(
            self, samples=self.samples.select(kept), front=self.front[kept], pieces=pieces
        )

    def after(self, older: "Layer", seam_hour: int) -> "Layer":
        """This layer, with the hours before `seam_hour` taken from `older`."""
        first_hour = min(older.first_hour, seam_hour)
        stop_hour = max(self.first_hour + len(self.means) - 2, seam_hour)
        means = np.concatenate(
            [
                older.final(np.arange(first_hour - 1, seam_hour)),
                self.final(np.arange(seam_hour, stop_hour + 1)),
            ]
        )
        first_known = min(self.first_known, older.first_known)
        return replace(self, first_hour=first_hour, means=means, first_known=first_known)
