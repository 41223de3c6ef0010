"""Confidence intervals for scores whose cases are not independent."""

from collections.abc import Callable

import numpy as np

from swxd.arrays import Floats, Integers, Times
from swxd.times import DAY

CONFIDENCE = 0.95

SOLAR_ROTATION = 27 * DAY
"""Storms and their errors recur with it, so a block this long holds what belongs together."""

FEWEST_BLOCKS = 5
"""With fewer, resampling says nothing about the uncertainty."""


def block_bootstrap(
    measure: Callable[..., float],
    *arrays: Floats,
    time: Times,
    block_seconds: int = SOLAR_ROTATION,
    resamples: int = 200,
    seed: int = 0,
) -> tuple[float, float]:
    """The 95% interval of `measure(*arrays)`, from redrawing whole blocks of time.

    `time` has one entry for each row of the arrays. NaN when there are too few blocks.
    """
    block = block_of(time, block_seconds)
    members = [np.flatnonzero(block == one) for one in np.unique(block)]
    if len(members) < FEWEST_BLOCKS:
        return np.nan, np.nan
    values = []
    for draw in draw_blocks(len(members), resamples, seed):
        rows = np.concatenate([members[one] for one in draw])
        values.append(measure(*(array[rows] for array in arrays)))
    return percentile_interval(np.array(values))


def block_of(time: Times, block_seconds: int) -> Integers:
    """Each time's block, numbered from 0 without the empty ones."""
    if not len(time):
        return np.empty(0, np.int64)
    return np.unique((time - time.min()) // block_seconds, return_inverse=True)[1]


def draw_blocks(blocks: int, resamples: int, seed: int = 0) -> Integers:
    """The blocks of each resample, drawn with replacement: (resamples, blocks)."""
    return np.random.default_rng(seed).integers(blocks, size=(resamples, blocks))


def percentile_interval(values: Floats) -> tuple[float, float]:
    """The middle of a measure's resampled values; NaN if over a tenth of them are undefined."""
    defined = values[np.isfinite(values)]
    if len(defined) < 0.9 * len(values):
        return np.nan, np.nan
    low, high = np.quantile(defined, [(1 - CONFIDENCE) / 2, (1 + CONFIDENCE) / 2])
    return float(low), float(high)
