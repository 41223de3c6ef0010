"""Re-conditioning each Gaussian process on the station's own last weeks."""

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd.times import DAY, HOUR, KP_BIN
from swxd_kp.distribution import STORM_THIRDS
from swxd_kp.features import WINDOW_HOURS
from swxd_kp.model import Model, Prediction
from swxd_kp.window import Record

RECENT_DAYS = {"quiet": 27, "storm": 14}
"""The paper's training windows."""

RECORD_HOURS = 24 * max(RECENT_DAYS.values()) + WINDOW_HOURS + KP_BIN // HOUR

# The kernel of the part of the error that belongs to these weeks alone.
_AMPLITUDE = 0.1
_LENGTH = 3.0


def reconditioned(
    model: Model, record: Record, rows: Integers, is_wanted: Mask, now: Prediction
) -> Prediction:
    """Correct `now`, where wanted, by how the running bin was forecast in the last weeks.

    `rows` gives the issue time of each window of `now`.
    """
    view = record.view
    windows, rows = np.flatnonzero(is_wanted), rows[is_wanted]
    count = max(RECENT_DAYS.values()) * DAY // KP_BIN
    opened = (view.issued[rows, None] // KP_BIN + np.arange(-count, 0)) * KP_BIN
    column = (opened - view.issue_hour[rows, None]) // HOUR + record.hours
    kp = view.hourly("kp", record.hours)[rows[:, None], column]
    had_wind = ~np.isnan(view.hourly("bz", record.hours)[rows[:, None], column - 1])

    # The wind before a finished bin no longer changes, so one forecast of it serves every row.
    times, first, bin_index = np.unique(opened, return_index=True, return_inverse=True)
    steps = record.steps(rows[first // count], times)
    past = model.predict(steps, np.ones((len(times), 1), np.int64))
    bin_index = bin_index.reshape(opened.shape)

    is_storm = np.rint(3 * kp) >= STORM_THIRDS
    for name, days in RECENT_DAYS.items():
        counts: Mask = had_wind & ~np.isnan(kp) & (is_storm == (name == "storm"))
        counts[:, : count - days * DAY // KP_BIN] = False
        score_at_zero, information = (part[:, 0] for part in past.regimes[name].evidence(0.0))
        variance = past.regimes[name].variance[:, 0]
        shift = np.zeros(now.storm_logit.shape)
        for place, window in enumerate(windows):
            used = bin_index[place, counts[place]]
            score = score_at_zero[used] + kp[place, counts[place]] / variance[used]
            points = past.representations[name][used, 0]
            gram = _kernel(points, points) + np.diag(1 / information[used])
            weights = np.linalg.solve(gram, score / information[used])
            shift[window] = _kernel(now.representations[name][window], points) @ weights
        now = now.corrected(name, shift, np.zeros(shift.shape))
    return now


def _kernel(one: Floats, other: Floats) -> Floats:
    squared = (one**2).sum(1)[:, None] + (other**2).sum(1) - 2 * one @ other.T
    kernel: Floats = _AMPLITUDE**2 * np.exp(squared * (-0.5 / _LENGTH**2))
    return kernel
