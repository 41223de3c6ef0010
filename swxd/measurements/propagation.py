"""The ballistic shift of wind from L1 to the bow shock."""

import numpy as np

from swxd.arrays import Integers
from swxd.measurements.quality import Checked
from swxd.times import MINUTE

L1_TO_BOW_SHOCK_KM = 1.41e6
"""L1 lies 1.5 million km sunward of Earth, and the bow shock's nose about 90,000 km."""

ASSUMED_SPEED = 1000.0
"""km/s, where the speed is missing or suspect: a warning had better be early than late."""

_SPEED_HOLDS = 15 * MINUTE


def delay_seconds(samples: Checked, speeds: list[Checked]) -> Integers:
    """Each sample's travel time, by the first of `speeds` with a recent value for it."""
    speed = np.full(len(samples), np.nan)
    for candidate in speeds:
        speed = np.where(np.isnan(speed), candidate.held_at(samples.known, _SPEED_HOLDS), speed)
    speed[np.isnan(speed)] = ASSUMED_SPEED
    delay: Integers = np.rint(L1_TO_BOW_SHOCK_KM / speed).astype(np.int64)
    return delay
