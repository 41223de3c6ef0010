"""What happened in a forecast's rows, and what persistence said."""

import numpy as np

from swxd.arrays import Floats, Mask, Texts, Times
from swxd.forecasting import truth
from swxd.forecasting.contract import Forecast, Station
from swxd.forecasting.flux import flux_window, stated_longitude
from swxd.measurements.timeline import Timeline
from swxd.measurements.variables import daily
from swxd.measurements.view import View
from swxd.times import DAY, HOUR
from swxd_narx.localtime import hours_apart, local_time
from swxd_narx.measured import OLDEST_HOURS, Measured

_NEAR_HOURS = 6
"""Up to here the last hour is the better guess; beyond, the daily cycle outweighs it."""


def day_mean(timeline: Timeline, channel: str, satellite: str, start: Times) -> Floats:
    """The mean of 24 hours that hold at least 18 hourly means; else a UT day's daily mean."""
    from_hours = truth.mean(*truth.hours_within(timeline, channel, start, start + DAY, satellite))
    stated = np.where(start % DAY == 0, timeline.hourly(daily(channel), start, satellite), np.nan)
    return np.where(np.isnan(from_hours), stated, from_hours)


def observed(timeline: Timeline, forecast: Forecast, station: Station) -> Floats:
    """By the satellite that each forecast was for. A place counts only while it is there."""
    channel, kind = forecast.product.split(".", 1)
    values = np.full(forecast.start.shape, np.nan)
    satellites = _satellites(timeline.as_of(forecast.issued), forecast)
    for name in set(satellites.tolist()) - {None}:
        rows = satellites == name
        start = forecast.start[rows]
        if kind in ("daily", "fluence"):
            values[rows] = day_mean(timeline, channel, name, start)
            continue
        values[rows] = timeline.hourly(channel, start, name)
        if kind != "hourly":
            view = timeline.only_satellite(name).as_of(forecast.issued[rows])
            track = local_time(start, stated_longitude(view, channel, satellites[rows], station))
            is_there = _is_within_sector(track, _place(kind, start, station))
            values[rows] = np.where(is_there, values[rows], np.nan)
    values *= DAY if kind == "fluence" else 1
    return values


def persistence(view: View, forecast: Forecast, station: Station) -> Floats:
    """The last 24-hour mean. For one hour, the last reading at the same local time, or the very
    last reading while the target is within `_NEAR_HOURS` of it in both time and place."""
    channel, kind = forecast.product.split(".", 1)
    window = flux_window(view, channel, OLDEST_HOURS + 24)
    if kind in ("daily", "fluence"):
        measured = view.remember((Measured, channel), lambda: Measured(window))
        last = np.where(measured.has_day, 10**measured.level, np.nan)[:, None]
    else:
        ahead = (forecast.start - view.issue_hour[:, None]) / HOUR
        along = ahead
        if kind != "hourly":
            longitude = stated_longitude(view, channel, window.satellite, station)
            here = local_time(view.issue_hour[:, None], longitude)
            along = np.round(_place(kind, forecast.start, station) - here)
        is_near = (ahead < _NEAR_HOURS) & (along % 24 < _NEAR_HOURS)
        hours = np.where(is_near, 23, np.nan_to_num(along) % 24).astype(np.int64)
        last = np.take_along_axis(window.values[:, -24:], hours, axis=1)
        last[np.isnan(along)] = np.nan
    last = np.where((window.satellite == _satellites(view, forecast))[:, None], last, np.nan)
    return np.broadcast_to(last * (DAY if kind == "fluence" else 1), forecast.start.shape)


def _satellites(view: View, forecast: Forecast) -> Texts:
    if forecast.satellite is not None:
        return forecast.satellite
    return flux_window(view, forecast.product.split(".")[0], OLDEST_HOURS + 24).satellite


def _place(kind: str, start: Times, station: Station) -> Floats:
    """The local time that a sector or `.at` product is for, in each row."""
    if kind.startswith("at."):
        return local_time(start, station.satellites[kind.removeprefix("at.")])
    return np.full(start.shape, int(kind.removeprefix("mlt")) + 0.5)


def _is_within_sector(track: Floats, place: Floats) -> Mask:
    # The nudge gives a satellite that is exactly on a border to the later sector alone.
    return hours_apart(track + 1e-6, place) < 0.5
