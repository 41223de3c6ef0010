"""Fitting the conversions from am and Kp to aa."""

import numpy as np

from swxd.arrays import Floats, Integers, Times
from swxd.measurements.timeline import Timeline
from swxd.times import HOUR
from swxd_ca.conversion import DAY_BINS, MONTHS, Conversion, Conversions, ap_from_kp, calendar_cell

_LEAST_BINS = 200
_LEVELS = np.array([0.0, 2, 4, 7, 12, 20, 35, 60, 100, 200, 400, 1000])
_PRIOR_BINS = 40
"""A calendar cell's factor is drawn towards 1 as if by this many more bins."""


def fit_conversions(timeline: Timeline, bins: Times) -> Conversions:
    """From the bins that start at these times."""
    aa, am, kp = (timeline.hourly(name, bins) for name in ("aa", "am", "kp"))
    hour = bins // HOUR
    return Conversions(am=_fit(am, aa, hour), ap=_fit(ap_from_kp(kp), aa, hour))


def _fit(amplitude: Floats, aa: Floats, hour: Integers) -> Conversion | None:
    is_pair = ~np.isnan(amplitude + aa)
    if is_pair.sum() < _LEAST_BINS:
        return None
    amplitude, aa, hour = amplitude[is_pair], aa[is_pair], hour[is_pair]
    curve = _fit_curve(amplitude, aa)
    plain = np.interp(amplitude, _LEVELS, curve)
    measured, expected = np.full((2, MONTHS, DAY_BINS), _PRIOR_BINS * aa.mean())
    np.add.at(measured, calendar_cell(hour), aa)
    np.add.at(expected, calendar_cell(hour), plain)
    factors = measured / expected
    return Conversion(_LEVELS.tolist(), curve.round(2).tolist(), factors.round(3).tolist())


def _fit_curve(amplitude: Floats, aa: Floats) -> Floats:
    """Least squares on a broken line, which is a plain ratio where the data has no such storms."""
    ratio = aa.sum() / amplitude.sum()
    basis = np.column_stack([np.interp(amplitude, _LEVELS, one) for one in np.eye(len(_LEVELS))])
    normal = basis.T @ basis + np.eye(len(_LEVELS))
    departure = np.linalg.solve(normal, basis.T @ (aa - ratio * amplitude))
    curve: Floats = np.maximum.accumulate(np.maximum(ratio * _LEVELS + departure, 0))
    return curve
