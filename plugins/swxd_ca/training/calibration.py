"""Correcting the quantiles and the odds by how they fared on held-out folds."""

import numpy as np
from scipy.optimize import minimize

from swxd.arrays import Floats
from swxd.forecasting.contract import QUANTILE_LEVELS
from swxd_ca.model import EXACT_WITHIN, Calibration, by_horizon
from swxd_ca.training.samples import Samples
from swxd_ca.variants import VARIANTS

_ODDS_PRIOR = 50.0
"""Holds the odds as they are when the data has few storms to judge them by."""


def calibrate(samples: Samples, mean: Floats, quantiles: Floats, log_odds: Floats) -> Calibration:
    is_real, ca = samples.is_real.numpy(), samples.ca.numpy()
    level = np.log(mean[:, 0] + 1e-3)
    is_active = level > np.median(level[is_real])
    halves = (is_real & ~is_active, is_real & is_active)
    quiet_ca, active_ca = (round(float(np.exp(level[half].mean())), 4) for half in halves)
    shifts, odds = [], []
    for variant in range(len(VARIANTS)):
        rows = (samples.variant == variant) & is_real
        by_half = [fit_shifts(quantiles[rows & half], ca[rows & half]) for half in halves]
        shifts.append(np.round(by_half, 4).tolist())
        odds.append(fit_odds(by_horizon(log_odds[rows]), samples.passed.numpy()[rows]))
    return Calibration(quiet_ca, active_ca, shifts, odds)


def fit_shifts(quantiles: Floats, ca: Floats) -> Floats:
    """By lead and level: the share of the interval's width that puts each quantile right."""
    width = quantiles[..., -1:] - quantiles[..., :1]
    miss = (ca[..., None] - quantiles) / np.where(width > EXACT_WITHIN, width, np.nan)
    by_level = [
        np.nanquantile(miss[..., column], level, axis=0)
        for column, level in enumerate(QUANTILE_LEVELS)
    ]
    return np.stack(by_level, axis=1)


def fit_odds(log_odds: Floats, passed: Floats) -> tuple[float, float]:
    """Platt scaling: the slope and the offset with the least cross-entropy."""

    def loss(line: Floats) -> float:
        scaled = line[0] * log_odds + line[1]
        entropy = (np.logaddexp(0, scaled) - passed * scaled).sum()
        return float(entropy + _ODDS_PRIOR * ((line[0] - 1) ** 2 + line[1] ** 2)) / passed.size

    slope, offset = minimize(loss, [1.0, 0.0], bounds=[(0.1, 10), (-5, 5)]).x
    return round(float(slope), 4), round(float(offset), 4)
