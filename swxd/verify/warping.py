"""Banded dynamic time warping, for the Temporal Distortion Mix."""

import numpy as np
from numpy.typing import NDArray

from swxd.arrays import Floats, Integers

PIECE = 1000
"""Long series are cut into pieces of at most this many steps, which are warped side by side."""

_BOTH, _OBSERVED, _FORECAST = range(3)


def distortion_areas(forecast: Floats, observed: Floats, band: int) -> tuple[float, float]:
    """The areas between the warping path and the diagonal: forecast early, and forecast late."""
    pieces = np.array_split(np.arange(len(observed)), -(-len(observed) // PIECE))
    lengths = np.array([len(piece) for piece in pieces])
    first = np.array([piece[0] for piece in pieces])
    index = np.minimum(first[:, None] + np.arange(lengths[0]), len(observed) - 1)
    moves = _cheapest_moves(forecast[index], observed[index], band)
    return _walk_back(moves, lengths, band)


def _cheapest_moves(forecast: Floats, observed: Floats, band: int) -> NDArray[np.int8]:
    """Which series stepped to reach each (observed step, piece, band + forecast's delay)."""
    pieces, steps = observed.shape
    width = 2 * band + 1
    padded = np.pad(forecast, ((0, 0), (band, band)), mode="edge")
    moves = np.empty((steps, pieces, width), np.int8)
    total = np.full((pieces, width + 1), np.inf)
    total[:, band] = 0
    for step in range(steps):
        cost = np.abs(padded[:, step : step + width] - observed[:, step, None])
        both, observed_only = total[:, :-1], total[:, 1:]
        moves[step] = np.where(observed_only < both, _OBSERVED, _BOTH)
        arrived = np.minimum(both, observed_only)
        if step == 0:
            arrived[:, :band] = np.inf
        # Steps of the forecast alone chain along the row: a running minimum solves them at once.
        running = np.cumsum(cost, axis=1)
        entered = arrived + cost - running
        cheapest = np.minimum.accumulate(entered, axis=1)
        total[:, :-1] = cheapest + running
        moves[step][cheapest < entered - 1e-12 * running[:, -1:]] = _FORECAST
    return moves


def _walk_back(moves: NDArray[np.int8], lengths: Integers, band: int) -> tuple[float, float]:
    piece = np.arange(len(lengths))
    step = lengths - 1
    delay = np.zeros_like(step)
    early = late = 0.0
    while (is_walking := (step > 0) | (delay > 0)).any():
        piece, step, delay = piece[is_walking], step[is_walking], delay[is_walking]
        move = moves[step, piece, band + delay]
        previous = delay + (move == _OBSERVED) - (move == _FORECAST)
        area = (delay + previous) / 2 * np.where(move == _BOTH, 1.0, 0.5)
        early -= area[area < 0].sum()
        late += area[area > 0].sum()
        step, delay = step - (move != _FORECAST), previous
    return float(early), float(late)
