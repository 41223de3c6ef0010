"""How long each row lasts, in a table that gives only when each starts."""

import numpy as np

from swxd.arrays import Integers, Times
from swxd.times import DAY, HOUR, MINUTE

_NOMINAL_MINUTES = (1, 2, 3, 4, 5, 10, 15, 20, 30, 60, 120, 180, 240, 360, 720, 1440)
_NOMINAL = np.array(_NOMINAL_MINUTES) * MINUTE
_JITTER = 0.09
_COMMON = (DAY, HOUR, 5 * MINUTE, MINUTE)
_REPEATS_TO_BELIEVE = 3
_REPEATS_TO_BELIEVE_COARSER = 6
_CHANGE_OF_CADENCE = 4
"""A step fewer times the usual one than this is a run of gaps, not another cadence."""


def durations(time: Times) -> Integers:
    """Seconds for each of two or more distinct times in order. A gap lengthens no row."""
    steps = _steps(time)
    step_after = np.append(steps, steps[-1])
    cadence = _local_cadence(steps, _usual_step(time, steps))
    return np.minimum(cadence, step_after)


def is_regular(time: Times) -> bool:
    """Whether a column's values keep a cadence of their own, and are not just scattered."""
    if len(time) < 2:
        return False
    steps = _steps(time)
    usual = _usual_step(time, steps)
    repeats = np.count_nonzero(steps == usual)
    is_on_the_clock = usual in _COMMON and not (time % usual).any()
    return bool(repeats >= 0.4 * len(steps) and (repeats >= _REPEATS_TO_BELIEVE or is_on_the_clock))


def _steps(time: Times) -> Integers:
    """The differences, each moved to a round cadence that it is close to."""
    steps = np.diff(time)
    above = np.searchsorted(_NOMINAL * (1 + _JITTER), steps).clip(max=len(_NOMINAL) - 1)
    nominal = _NOMINAL[above]
    return np.where(np.abs(steps - nominal) <= nominal * _JITTER, nominal, steps)


def _usual_step(time: Times, steps: Integers) -> int:
    """The shortest step that is frequent; among few rows, the common cadence that fits them."""
    values, counts = np.unique(steps, return_counts=True)
    first = int(np.argmax(counts * 3 >= counts.max()))
    step = int(values[first])
    if step < MINUTE or (step <= DAY and counts[first] >= _REPEATS_TO_BELIEVE):
        return step
    fitting = (one for one in _COMMON if step == one or not (time % one).any())
    return next(fitting, MINUTE)


def _local_cadence(steps: Integers, usual: int) -> Integers:
    """Each row's cadence, in a table that may go from hourly history to 1-minute rows."""
    run_starts = np.flatnonzero(np.diff(steps, prepend=0))
    run_lengths = np.diff(run_starts, append=len(steps))
    run = np.repeat(run_lengths, run_lengths)
    is_finer = steps * _CHANGE_OF_CADENCE <= usual
    is_coarser = (steps >= usual * _CHANGE_OF_CADENCE) & (steps <= DAY)
    is_settled = (is_finer | (steps == usual)) & (run >= _REPEATS_TO_BELIEVE)
    is_settled |= is_coarser & (run >= _REPEATS_TO_BELIEVE_COARSER)
    settled = np.flatnonzero(is_settled)
    if (steps[settled] == usual).all():
        return np.full(len(steps) + 1, usual)

    rows = np.arange(len(steps) + 1)
    before = steps[settled[(np.searchsorted(settled, rows, side="right") - 1).clip(min=0)]]
    after = steps[settled[np.searchsorted(settled, rows).clip(max=len(settled) - 1)]]
    coarse, fine = np.maximum(before, after), np.minimum(before, after)
    step_before, step_after = np.append(steps[0], steps), np.append(steps, steps[-1])
    fits_coarse = (step_before % coarse == 0) & (step_after % coarse == 0)
    cadence: Integers = np.where(fits_coarse, coarse, fine)
    return cadence
