"""The paper's verification, and that of the uncertainty, on one variant's hindcasts."""

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from swxd.arrays import Floats, Mask, Times
from swxd.times import HOUR, KP_BIN
from swxd.verify import measures
from swxd.verify.cases import Cases
from swxd_ca.index import LEAD_HOURS
from swxd_ca.training.ejections import is_within_ejection

Scores: TypeAlias = dict[str, Any]

SCORED_LEADS = (3, 6, 12, 24)
NOTICE_HOURS = (1, 3, 6, 12, 24)
_CALM_HOURS = 24
_ALARM = 0.5
_RELIABILITY_BINS = 5


@dataclass(frozen=True)
class Hindcast:
    """Forecasts at consecutive hours. Persistence is one too, with no quantiles."""

    issued: Times
    ca: Floats
    quantiles: Floats | None
    probability: Floats
    observed: Floats
    passed: Floats

    @classmethod
    def of_model(cls, ca: Cases, above: Cases) -> "Hindcast":
        made = ca.forecast
        chance = above.forecast.value
        return cls(made.issued, made.value, made.quantiles, chance, ca.observed, above.observed)

    @classmethod
    def of_persistence(cls, ca: Cases, above: Cases) -> "Hindcast":
        """At the issue times at which the model, too, had a forecast."""
        is_made = ca.forecast.is_available[:, None]
        value, chance = (np.where(is_made, one.persistence, np.nan) for one in (ca, above))
        return cls(ca.forecast.issued, value, None, chance, ca.observed, above.observed)


def score(hindcast: Hindcast, ejections: Times) -> Scores:
    scores: Scores = {
        "forecasts": int((~np.isnan(hindcast.ca[:, 0])).sum()),
        "leads": {str(lead): _at_lead(hindcast, lead, ejections) for lead in SCORED_LEADS},
        "onsets": score_onsets(hindcast),
    }
    if hindcast.quantiles is not None:
        scores["years"] = _by_year(hindcast)
        scores["reliability"] = _reliability(hindcast)
    return scores


def column_of(lead: int) -> int:
    return LEAD_HOURS.tolist().index(lead)


def _at_lead(hindcast: Hindcast, lead: int, ejections: Times) -> Scores:
    column = column_of(lead)
    ca, observed = hindcast.ca[:, column], hindcast.observed[:, column]
    chance, passed = hindcast.probability[:, column - 1], hindcast.passed[:, column - 1]
    on_marks = hindcast.issued % KP_BIN == 0
    in_ejection = is_within_ejection(hindcast.issued + lead * HOUR, ejections)
    alarms = measures.contingency(chance, passed, _ALARM)
    scores = {
        **_regression(ca, observed),
        "bias": measures.bias(ca, observed),
        "rmse_3_hourly": measures.rmse(ca[on_marks], observed[on_marks]),
        "precision": alarms.precision,
        "recall": alarms.recall,
        "f": alarms.f_score,
        "threat": alarms.threat,
        "heidke": alarms.heidke,
        "brier_skill": measures.brier_skill(chance, passed),
        "ejections": _regression(ca[in_ejection], observed[in_ejection]),
    }
    if hindcast.quantiles is not None:
        q05, q25, q75, q95 = hindcast.quantiles[:, column].T
        scores["coverage_50"] = measures.interval_coverage(q25, q75, observed)
        scores["coverage_90"] = measures.interval_coverage(q05, q95, observed)
        scores["width_90"] = measures.mae(q95, q05)
    return scores


def _regression(ca: Floats, observed: Floats) -> Scores:
    return {
        "rmse": measures.rmse(ca, observed),
        "correlation": measures.correlation(ca, observed),
        "distortion_mix": measures.temporal_distortion_mix(ca, observed),
    }


def score_onsets(hindcast: Hindcast) -> Scores:
    """Of the crossings after a calm day, the share that the 24-hour alarm foretold, by notice."""
    stays_calm = hindcast.passed[:, -1] == 0
    # The day-long outcome turns to 1 just as a crossing comes within its reach.
    first_in_reach = np.flatnonzero(stays_calm[:-1] & (hindcast.passed[1:, -1] == 1)) + 1
    onsets = first_in_reach + _CALM_HOURS
    onsets = onsets[onsets < len(hindcast.issued)]
    foretold = {
        str(hours): _share(hindcast.probability[onsets - hours, -1] >= _ALARM)
        for hours in NOTICE_HOURS
    }
    return {"count": len(onsets), "foretold": foretold}


def _share(is_so: Mask) -> float:
    return float(is_so.mean()) if len(is_so) else np.nan


def _by_year(hindcast: Hindcast) -> Scores:
    assert hindcast.quantiles is not None
    years = hindcast.issued.astype("datetime64[s]").astype("datetime64[Y]")
    scores = {}
    for year in np.unique(years):
        observed = hindcast.observed[years == year, 1:]
        quantiles = hindcast.quantiles[years == year, 1:]
        scores[str(year)] = {
            "mean_ca": measures.bias(observed, 0.0),
            "coverage_90": measures.interval_coverage(
                quantiles[..., 0], quantiles[..., -1], observed
            ),
        }
    return scores


def _reliability(hindcast: Hindcast) -> list[Scores]:
    found = measures.reliability(hindcast.probability, hindcast.passed, _RELIABILITY_BINS)
    return [
        {"forecast": float(forecast), "observed": float(observed), "count": int(count)}
        for forecast, observed, count in zip(
            found.forecast, found.observed, found.count, strict=True
        )
    ]
