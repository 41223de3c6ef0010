"""The measures again, for all of a bootstrap's resamples at once."""

import numpy as np

from swxd.arrays import Floats
from swxd.forecasting.contract import QUANTILE_LEVELS
from swxd.verify.bootstrap import Resamples

_ROC_BINS = 200


def of_values(resamples: Resamples, forecast: Floats, observed: Floats) -> dict[str, Floats]:
    mean = resamples.mean
    error = forecast - observed
    square_error = mean(error**2)
    variance = _covariance(resamples, observed, observed)
    spreads = np.sqrt(variance * _covariance(resamples, forecast, forecast))
    return {
        "rmse": np.sqrt(square_error),
        "mae": mean(np.abs(error)),
        "bias": mean(error),
        "correlation": _covariance(resamples, forecast, observed) / spreads,
        "prediction_efficiency": 1 - square_error / variance,
    }


def of_quantiles(resamples: Resamples, quantiles: Floats, observed: Floats) -> dict[str, Floats]:
    shortfall = observed[:, None] - quantiles
    loss = shortfall * (np.array(QUANTILE_LEVELS) - (shortfall < 0))
    return {
        "quantile_score": resamples.mean(loss.mean(axis=1)),
        "coverage_50": resamples.mean((shortfall[:, 1] >= 0) & (shortfall[:, 2] <= 0)),
        "coverage_90": resamples.mean((shortfall[:, 0] >= 0) & (shortfall[:, 3] <= 0)),
    }


def of_probabilities(
    resamples: Resamples, forecast: Floats, observed: Floats, threshold: float
) -> dict[str, Floats]:
    mean = resamples.mean
    is_alarm = forecast >= threshold
    events, alarms, hits = mean(observed), mean(is_alarm), mean(is_alarm * observed)
    brier = mean((forecast - observed) ** 2)
    return {
        "brier": brier,
        "brier_skill": 1 - brier / (events * (1 - events)),
        "roc_area": _roc_area(resamples, forecast, observed),
        "precision": hits / alarms,
        "recall": hits / events,
        "f_score": 2 * hits / (events + alarms),
        "peirce": hits / events - (alarms - hits) / (1 - events),
    }


def of_skill(resamples: Resamples, forecast: Floats, reference: Floats, observed: Floats) -> Floats:
    errors = resamples.mean((forecast - observed) ** 2)
    return 1 - errors / resamples.mean((reference - observed) ** 2)


def _covariance(resamples: Resamples, one: Floats, other: Floats) -> Floats:
    one, other = one - one[0], other - other[0]
    return resamples.mean(one * other) - resamples.mean(one) * resamples.mean(other)


def _roc_area(resamples: Resamples, forecast: Floats, observed: Floats) -> Floats:
    """From bins of equal rank, so that rare events' small probabilities stay apart."""
    rank = np.searchsorted(np.sort(forecast), forecast)
    bin_number = np.unique(rank * _ROC_BINS // len(rank), return_inverse=True)[1]
    events = resamples.histogram(bin_number, observed > 0)
    others = resamples.histogram(bin_number, observed == 0)
    outranked = np.cumsum(others, axis=1) - others / 2
    area: Floats = (events * outranked).sum(axis=1) / (events.sum(axis=1) * others.sum(axis=1))
    return area
