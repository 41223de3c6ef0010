"""How a model fares with less than the archives hold."""

from collections.abc import Callable

import numpy as np

from swxd.arrays import Times
from swxd.forecasting.wind import WIND_COLUMNS
from swxd.measurements.timeline import Timeline
from swxd.times import HOUR
from swxd.verify import measures
from swxd_ca.index import LEAD_HOURS
from swxd_ca.model import Model
from swxd_ca.training.scoring import Scores, column_of
from swxd_ca.truth import Record
from swxd_ca.variants import NAMES, WIND_ALONE, WITH_KP, restricted
from swxd_ca.window import COLUMN_HOURS, Window

_EVERYTHING = (*WIND_COLUMNS, "kp", "aa")
_ALWAYS = np.ones(len(COLUMN_HOURS), bool)

HARDSHIPS: dict[str, Callable[[Window], Window]] = {
    "nothing missing": lambda window: window,
    "no temperature or Bx": lambda window: window.without(_ALWAYS, "temperature", "bx"),
    "7 days of history": lambda window: window.without(COLUMN_HOURS < -168, *_EVERYTHING),
    "3 days of history": lambda window: window.without(COLUMN_HOURS < -72, *_EVERYTHING),
    "all inputs 12 h late": lambda window: window.without(COLUMN_HOURS >= -12, *_EVERYTHING),
}


def score_hardships(model: Model, timeline: Timeline, issued: Times) -> Scores:
    """By variant, hardship and lead, for the two variants that a live station runs."""
    instants = issued[:, None] + LEAD_HOURS * HOUR
    observed = Record.covering(timeline, instants, model.settings.conversions).at(instants)
    windows = [
        Window.of(timeline.as_of(part)) for part in np.array_split(issued, len(issued) // 64 + 1)
    ]

    def under(hardship: Callable[[Window], Window], variant: int) -> Scores:
        outlooks = []
        for window in windows:
            chosen = np.full(len(window.issue_hour), variant)
            inputs = model.prepare(hardship(restricted(window, chosen)))
            outlooks.append(model.predict(inputs, chosen))
        mean = np.concatenate([outlook.mean for outlook in outlooks])
        q05, _, _, q95 = np.concatenate([outlook.quantiles for outlook in outlooks]).T
        return {
            str(lead): {
                "rmse": measures.rmse(mean[:, column], observed[:, column]),
                "coverage_90": measures.interval_coverage(
                    q05[column], q95[column], observed[:, column]
                ),
                "width_90": measures.mae(q95[column], q05[column]),
            }
            for lead, column in ((3, column_of(3)), (24, column_of(24)))
        }

    return {
        NAMES[variant]: {name: under(hardship, variant) for name, hardship in HARDSHIPS.items()}
        for variant in (WITH_KP, WIND_ALONE)
    }
