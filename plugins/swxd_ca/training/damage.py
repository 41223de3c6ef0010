"""Making archived windows look like a live station's: gaps, late indices and short history."""

from dataclasses import replace

import numpy as np

from swxd.arrays import Integers, Mask
from swxd.forecasting.wind import PLASMA, WIND_COLUMNS, Wind, wind_record
from swxd.measurements.timeline import Timeline
from swxd.times import HOUR
from swxd.train.draws import Draws, within
from swxd_ca.forecaster import NEEDED_HOURS, WIND_LOST_HOURS
from swxd_ca.index import BIN_HOURS, WINDOW_HOURS
from swxd_ca.variants import INDEX_LOST_HOURS
from swxd_ca.window import AHEAD_HOURS, COLUMN_HOURS, Window

_INDICES = ("kp", "aa")


def with_wind_ahead(window: Window, timeline: Timeline, random: np.random.Generator) -> Window:
    """Some rows get the next hour or two of wind, as a station that measures at L1 has."""
    known_hours = random.choice(AHEAD_HOURS + 1, len(window.issue_hour), p=[0.65, 0.27, 0.08])
    is_known = np.arange(AHEAD_HOURS) < known_hours[:, None]
    coming = wind_record(timeline, window.hours[:, WINDOW_HOURS:] * HOUR)
    columns = []
    for name in WIND_COLUMNS:
        past = getattr(window.wind, name)[:, :WINDOW_HOURS]
        columns.append(np.hstack([past, np.where(is_known, getattr(coming, name), np.nan)]))
    return replace(window, wind=Wind(*columns))


def damaged(window: Window, random: np.random.Generator) -> Window:
    """Each kind of loss strikes a few rows, and about a quarter of the rows escape them all."""
    draws = Draws(random, (len(window.issue_hour), 1))
    some = draws.some

    def hours(least: int, most: int) -> Integers:
        return draws.log_uniform(least, most + 1).astype(np.int64)

    def before(least: int) -> Mask:
        return -hours(least, WINDOW_HOURS // 2) > COLUMN_HOURS

    def since(most: int) -> Mask:
        return -hours(1, most) <= COLUMN_HOURS

    def gap(longest: int) -> Mask:
        end = -hours(1, WINDOW_HOURS)
        return within(COLUMN_HOURS, end - hours(2, longest), end)

    def whole_bins(where: Mask) -> Mask:
        bin_start = np.arange(where.shape[1]) - window.hours % BIN_HOURS
        return np.take_along_axis(where, np.maximum(bin_start, 0), axis=1)

    outage = some(0.1) & before(NEEDED_HOURS - 1) | some(0.05) & gap(200)
    no_wind = outage | some(0.03) & before(NEEDED_HOURS - 1)
    no_wind |= some(0.08) & gap(48) | some(0.05) & since(WIND_LOST_HOURS)
    no_plasma = some(0.06) & gap(48) | some(0.04) & since(48)
    no_index = outage | some(0.05) & gap(48) | some(0.12) & since(INDEX_LOST_HOURS + BIN_HOURS)
    no_aa = some(0.08) & since(INDEX_LOST_HOURS + BIN_HOURS) | some(0.05) & before(BIN_HOURS)
    has_aa = (~np.isnan(window.aa)).any(axis=1, keepdims=True)
    no_kp = some(0.08) & before(BIN_HOURS) | some(0.3) & has_aa

    window = window.without(some(0.2), "bx").without(some(0.15), "temperature")
    window = window.without(no_wind, *WIND_COLUMNS).without(no_plasma, *PLASMA)
    window = window.without(whole_bins(no_index), *_INDICES)
    return window.without(whole_bins(no_aa), "aa").without(whole_bins(no_kp), "kp")
