"""An example swxd plugin: Dst for the running hour and the next two."""

from collections.abc import Callable, Iterator

import numpy as np

from swxd.forecasting.contract import Forecast, Forecaster, Product, Request, Variant
from swxd.forecasting.wind import WIND_INPUTS, assess_wind, wind_window
from swxd.hooks import hookimpl
from swxd.measurements.view import AHEAD, View
from swxd.times import HOUR
from swxd_example.equation import electric_field, magnetopause_part, one_hour_on
from swxd_example.errors import quantiles

HISTORY_HOURS = 72


class DstForecaster(Forecaster):
    name = "burton"
    products = (Product("dst", "nT", "storm-time disturbance index", variable="dst"),)
    variants = (
        Variant("wind+dst", (*WIND_INPUTS, "dst"), "starts from the last measured Dst"),
        Variant("wind", WIND_INPUTS, "integrates three days of wind"),
    )
    history_hours = HISTORY_HOURS

    def forecast(self, view: View, request: Request) -> Iterator[Forecast]:
        findings = assess_wind(view, needed_hours=24, lost_after=3 * HOUR)
        has_dst = view.latest("dst").overdue < HOUR
        if request.variant == "wind+dst":
            findings.withhold(~has_dst, "there is no recent Dst")
        uses_dst = has_dst & (request.variant != "wind")

        # One row for each issue time. Past the last known hour, the wind is held.
        wind = wind_window(view, HISTORY_HOURS, AHEAD).filled()
        field, outer = np.nan_to_num(electric_field(wind)), magnetopause_part(wind)
        measured = view.hourly("dst", HISTORY_HOURS, AHEAD) - outer
        measured[~uses_dst] = np.nan
        ring_current = np.zeros(field.shape)
        for hour in range(1, field.shape[1]):
            modelled = one_hour_on(ring_current[:, hour - 1], field[:, hour])
            is_measured = ~np.isnan(measured[:, hour])
            ring_current[:, hour] = np.where(is_measured, measured[:, hour], modelled)

        dst = (ring_current + outer)[:, -AHEAD:]
        findings.withhold(np.isnan(dst).any(axis=1), "no trusted plasma in three days")
        start = view.issue_hour[:, None] + HOUR * np.arange(AHEAD)
        variant = np.where(uses_dst, "wind+dst", "wind").astype(object)
        bands = quantiles(dst, is_anchored=uses_dst & (findings.status == "ok"))
        yield findings.forecast("dst", variant, start, start + HOUR, dst, bands)


@hookimpl
def swxd_register_forecasters(register: Callable[[Forecaster], None]) -> None:
    register(DstForecaster())
