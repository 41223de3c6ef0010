"""What the Sun's last rotation says: the level of activity, and the streams that return."""

from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats

ROTATION_HOURS = 27 * 24
EARLIER_HOURS = ROTATION_HOURS + 4
"""How far before a window's first step its `Rotation` begins."""

_SETTLED_AFTER_HOURS = 3
_LEAST_LEVEL_HOURS = 72
_RECURRENCE_HOURS = 36


@dataclass(frozen=True)
class Rotation:
    """Hourly values from `EARLIER_HOURS` before the first step to the last step. NaN is missing."""

    speed: Floats
    bz: Floats
    kp: Floats


def rotation_features(rotation: Rotation) -> list[Floats]:
    """For each step: the means of the last 27 days, and of the coming day one rotation ago."""
    speed = _Means((rotation.speed - 430) / 100)
    field = _Means((np.abs(rotation.bz) - 1.7) / 0.8)
    kp = _Means((rotation.kp - 2) / 1.2)
    levels = [
        one.between(0, EARLIER_HOURS - _SETTLED_AFTER_HOURS, _LEAST_LEVEL_HOURS)
        for one in (speed, field, kp)
    ]
    recurrent = [one.between(0, _RECURRENCE_HOURS, _RECURRENCE_HOURS // 2) for one in (speed, kp)]
    return [*levels, *recurrent, np.isnan(levels[0]) * 1.0, np.isnan(recurrent[0]) * 1.0]


class _Means:
    def __init__(self, values: Floats) -> None:
        is_known = ~np.isnan(values)
        self._steps = values.shape[1] - EARLIER_HOURS
        self._total = np.where(is_known, values, 0.0).cumsum(axis=1)
        self._count = is_known.cumsum(axis=1, dtype=np.int16)

    def between(self, after: int, until: int, least: int) -> Floats:
        """For step i, the mean of the columns in `(i + after, i + until]`, if `least` are known."""
        first, last = (slice(column, column + self._steps) for column in (after, until))
        count = self._count[:, last] - self._count[:, first]
        total = self._total[:, last] - self._total[:, first]
        means: Floats = total / np.where(count >= least, count, np.nan)
        return means
