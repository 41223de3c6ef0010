"""Random faults, with which trainers make an archive look like a live feed."""

from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Integers, Mask


@dataclass(frozen=True)
class Draws:
    """Each draw gives one value for each training row, in an array of `shape`."""

    random: np.random.Generator
    shape: tuple[int, ...]

    def some(self, share: float) -> Mask:
        """True in about this share of the rows."""
        return self.random.random(self.shape) < share

    def integers(self, least: int, stop: int) -> Integers:
        return self.random.integers(least, stop, self.shape)

    def uniform(self, least: float, most: float) -> Floats:
        return self.random.uniform(least, most, self.shape)

    def log_uniform(self, least: float, most: float) -> Floats:
        """As often between 1 and 10 as between 10 and 100, as the lengths of outages are."""
        return np.exp(self.uniform(np.log(least), np.log(most)))


def within(hours: Integers, start: Integers | int, stop: Integers | int) -> Mask:
    """The columns whose `hours` lie in each row's `[start, stop)`."""
    return (hours >= start) & (hours < stop)
