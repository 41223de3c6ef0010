"""Fitting the reservoir's sources and losses to the next day's highest flux."""

import numpy as np
from scipy.optimize import least_squares
from scipy.special import expit, softmax

from swxd.arrays import Floats, Integers
from swxd_exceedance.reservoir import FACTORS, Reservoir, factors_of, losses_since

# Fast, well-coupled wind fills the belt, and dense wind at high pressure drains it.
_FIRST_SOURCE = np.array([3.0, 0.0, 1.0, 0.0, 0.0, 0.0, 0.0, 0.0])
_FIRST_LOSS = np.array([0.0, 0.5, 0.0, 1.0, 0.0, 0.0, 0.0, -3.0])
_FIRST_SLOPE = 1.0

_LOG_BACKGROUND = 1.5
"""Older detectors read about 30 pfu with an empty belt."""
_BEND = 3.0
_PENALTY = 0.3


class ReservoirProblem:
    """log10 peak ≈ offset of its record + slope · log content, levelling off at the background.

    The parameters are the source, the loss, the slope and the offsets, in that order.
    """

    def __init__(self, drivers: Floats, peaks: Floats, record: Integers) -> None:
        self._factors = np.ascontiguousarray(np.moveaxis(factors_of(drivers), 0, -1))
        self._target = np.log10(np.maximum(peaks, 10**_LOG_BACKGROUND))
        self._records = (record[:, None] == np.unique(record)).astype(np.float64)
        offsets = np.zeros(self._records.shape[1])
        self.first = np.concatenate([_FIRST_SOURCE, _FIRST_LOSS, [_FIRST_SLOPE], offsets])

    def residuals(self, parameters: Floats) -> Floats:
        height = self._forward(parameters)[-1]
        fitted = _LOG_BACKGROUND + np.logaddexp(0.0, _BEND * height) / _BEND
        return np.concatenate([fitted - self._target, _PENALTY * (parameters - self.first)])

    def jacobian(self, parameters: Floats) -> Floats:
        loss_drive, weights, content, height = self._forward(parameters)
        slope = parameters[2 * len(FACTORS)]
        # A block's loss acts on what it and all the blocks before it put in.
        exposed = np.cumsum(weights, axis=1) * expit(loss_drive)
        by_source = slope * (weights[:, None] @ self._factors)[:, 0]
        by_loss = -slope * (exposed[:, None] @ self._factors)[:, 0]
        columns = np.column_stack([by_source, by_loss, content, self._records])
        bend = expit(_BEND * height)[:, None]
        return np.vstack([bend * columns, _PENALTY * np.eye(len(parameters))])

    def _forward(self, parameters: Floats) -> tuple[Floats, Floats, Floats, Floats]:
        source, loss, slope, offsets = np.split(parameters, np.cumsum([len(FACTORS)] * 2 + [1]))
        loss_drive = self._factors @ loss
        surviving = self._factors @ source - losses_since(loss_drive)
        weights = softmax(surviving, axis=1)
        content = surviving.max(axis=1) - np.log(weights.max(axis=1))
        return loss_drive, weights, content, slope * content + self._records @ offsets


def fit_reservoir(name: str, drivers: Floats, peaks: Floats, record: Integers) -> Reservoir:
    problem = ReservoirProblem(drivers, peaks, record)
    found = least_squares(problem.residuals, problem.first, problem.jacobian, ftol=1e-4).x
    return Reservoir(name, found[: len(FACTORS)], found[len(FACTORS) : 2 * len(FACTORS)])
