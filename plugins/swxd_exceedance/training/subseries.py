"""The paper's scores, for many candidates at once, as means over non-overlapping subseries.

Forecasts are a day apart. With a stride of n days there are n subseries, one for each first day.
`events` is 0, 1 or NaN by day, and a candidate's share is NaN on a day that it cannot forecast.
"""

import numpy as np

from swxd.arrays import Floats, Integers, Mask

DECILES = np.arange(10) / 10
"""The shares above which a deterministic forecast can say yes."""

_CLASSES = len(DECILES) + 1


def deciles_exceeded(shares: Floats) -> Integers:
    """How many of `DECILES` each share is above; −1 for NaN."""
    return np.where(np.isnan(shares), -1, np.searchsorted(DECILES, shares))


def yes_counts(exceeded: Integers, events: Floats, stride: int) -> Floats:
    """(candidates, subseries, non-event or event, 11): all days, then those above each decile."""
    candidates, days = exceeded.shape
    group = np.arange(days) % stride * 2 + (events == 1)
    cell = (np.arange(candidates)[:, None] * 2 * stride + group) * _CLASSES + exceeded
    is_scored = (exceeded >= 0) & ~np.isnan(events)
    counts = np.bincount(cell[is_scored], minlength=candidates * stride * 2 * _CLASSES)
    counts = counts.reshape(candidates, stride, 2, _CLASSES)
    return np.cumsum(counts[..., ::-1], axis=-1)[..., ::-1].astype(np.float64)


def rates(counts: Floats) -> tuple[Floats, Floats]:
    """The false alarm rates and the hit rates; NaN in a subseries that lacks either outcome."""
    totals = counts[..., :1]
    is_whole = (totals > 0).all(axis=-2, keepdims=True)
    shares = counts / np.where(is_whole, totals, np.nan)
    return shares[..., 0, :], shares[..., 1, :]


def roc_area(false_alarm_rate: Floats, hit_rate: Floats) -> Floats:
    """The trapezoidal area under points that run from (1, 1) towards (0, 0) on the last axis."""
    ends = np.zeros((*hit_rate.shape[:-1], 1))
    x = np.concatenate([ends + 1, false_alarm_rate, ends], axis=-1)
    y = np.concatenate([ends + 1, hit_rate, ends], axis=-1)
    return -np.asarray(np.trapezoid(y, x, axis=-1))


def brier_scores(shares: Floats, events: Floats, stride: int) -> tuple[Floats, Floats]:
    """Each candidate's Brier score, and its skill over the rate of events on the scored days."""
    is_scored = ~np.isnan(shares[0]) & ~np.isnan(events)
    members = _members(is_scored, stride)
    outcome = events[is_scored]
    score = (shares[:, is_scored] - outcome) ** 2 @ members
    climatology = (outcome.sum() / max(len(outcome), 1) - outcome) ** 2 @ members
    skill = 1 - score / np.where(climatology > 0, climatology, np.nan)
    return known_mean(score, axis=-1), known_mean(skill, axis=-1)


def _members(is_scored: Mask, stride: int) -> Floats:
    """(scored days, subseries): the weights that take each subseries' mean."""
    members = is_scored.nonzero()[0][:, None] % stride == np.arange(stride)
    sizes = members.sum(axis=0)
    weights: Floats = members[:, sizes > 0] / sizes[sizes > 0]
    return weights


def known_mean(values: Floats, axis: int) -> Floats:
    """The mean of what is not NaN, and NaN without a warning where all is."""
    count = (~np.isnan(values)).sum(axis=axis)
    mean: Floats = np.nansum(values, axis=axis) / np.where(count > 0, count, np.nan)
    return mean
