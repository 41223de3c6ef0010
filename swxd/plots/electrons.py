"""The panels of electron flux, its daily fluence and the odds that it passes a level."""

from itertools import cycle

import numpy as np
from matplotlib.axes import Axes
from matplotlib.lines import Line2D

from swxd.briefing.levels import CHANNELS, FLUX_PRODUCTS
from swxd.briefing.wording import percent, printable
from swxd.forecasting.contract import Forecast
from swxd.measurements.variables import daily
from swxd.plots import style
from swxd.plots.scene import Scene, add_legend, draw_level, draw_measured, draw_rows, say_empty
from swxd.plots.style import as_dates
from swxd.times import DAY, HOUR

FLUENCE = "e2mev.fluence"
MAIN_CHANNEL = "e2mev"

_FLUENCE_LEVEL = 1e8
"""cm⁻² sr⁻¹ in a day, from which deep charging is a concern."""

_HOURS_BACK = 48
_HOURS_AHEAD = 75
_SATELLITE_COLOURS = (style.SECOND, style.THIRD, style.FOURTH, style.CAUTION)


def flux_products(scene: Scene, channel: str) -> list[str]:
    """Those of a channel's products that its flux panel draws."""
    own = (daily(channel), f"{channel}.hourly")
    return [name for name in scene.forecasts if name in own or name.startswith(f"{channel}.at.")]


def satellite_colours(scene: Scene) -> dict[str, str]:
    return dict(zip(scene.station.satellites, cycle(_SATELLITE_COLOURS)))


def draw_flux(axes: Axes, scene: Scene, channel: str) -> None:
    names = flux_products(scene, channel)
    is_main = channel == MAIN_CHANNEL
    unit = scene.products[names[0]].unit
    title = f"{CHANNELS[channel]} electrons, {'per keV' if 'keV' in unit else unit}"
    scene.entitle(axes, title, *names)
    scene.mark_time(axes, _HOURS_BACK, _HOURS_AHEAD, 8 if is_main else 4)
    edges, measured = scene.measured(channel, _HOURS_BACK)
    if np.isnan(measured).all():
        edges, measured = scene.measured(daily(channel), _HOURS_BACK)
    draw_measured(axes, edges, np.where(measured > 0, measured, np.nan))
    if hourly := scene.available(f"{channel}.hourly"):
        draw_rows(axes, hourly, "hourly")
    if means := scene.available(daily(channel)):
        _draw_daily_means(axes, means)
    if not axes.get_legend_handles_labels()[0] and not any(map(scene.available, names)):
        say_empty(axes, "no forecast and no measurement")
        return
    if is_main:
        add_legend(axes)
        for level in FLUX_PRODUCTS:
            draw_level(axes, level, f"{level:,}")
    _draw_satellites(axes, scene, channel)
    axes.set_yscale("log")
    axes.margins(y=0.12)
    style.log_axis(axes)


def _draw_daily_means(axes: Axes, forecast: Forecast) -> None:
    """Each at the end of its 24 hours, where its lead is counted."""
    time = as_dates(forecast.end[0])
    if forecast.quantiles is not None:
        q05, q25, q75, q95 = forecast.quantiles[0].T
        axes.vlines(time, q05, q95, color=style.FORECAST, linewidth=1)
        axes.vlines(time, q25, q75, color=style.FORECAST, linewidth=3.5)
    axes.plot(time, forecast.value[0], "D", c=style.FORECAST, mfc="white", ms=5, label="24 h mean")


def _draw_satellites(axes: Axes, scene: Scene, channel: str) -> None:
    lines: list[Line2D] = []
    for name, colour in satellite_colours(scene).items():
        if forecast := scene.available(f"{channel}.at.{name}"):
            time = as_dates(forecast.end[0] - HOUR / 2)
            dashes = (2 + 2 * (len(lines) % 4), 1.2)
            lines += axes.plot(time, forecast.value[0], color=colour, dashes=dashes, linewidth=1.2)
            lines[-1].set_label(f"at {printable(name)[:24]}")
    if channel == MAIN_CHANNEL and lines:
        if above := axes.get_legend():
            axes.add_artist(above).set_clip_on(False)
        axes.legend(handles=lines[:8], loc="upper left", ncols=4)


def draw_fluence(axes: Axes, scene: Scene) -> None:
    scene.entitle(axes, ">2 MeV daily fluence, cm⁻² sr⁻¹", FLUENCE)
    forecast = scene.available(FLUENCE)
    if forecast is None:
        axes.set_xticks([])
        say_empty(axes, "no forecast")
        return
    draw_rows(axes, forecast)
    draw_level(axes, _FLUENCE_LEVEL, style.round_number(_FLUENCE_LEVEL))
    days = forecast.start[0]
    labels = [day.strftime("%d %b") for day in days.astype("datetime64[s]").tolist()]
    axes.set_xticks(as_dates(days + DAY / 2), labels)
    axes.grid(False, axis="x")
    axes.set_yscale("log")
    axes.margins(x=0, y=0.15)
    style.log_axis(axes)


def draw_exceedance(axes: Axes, scene: Scene) -> None:
    scene.entitle(axes, "Chance that >2 MeV flux passes a level", *FLUX_PRODUCTS.values())
    looks = ((style.FORECAST, "o", 6), (style.SECOND, "s", -12))
    for (level, name), (colour, marker, shift) in zip(FLUX_PRODUCTS.items(), looks, strict=True):
        if forecast := scene.available(name):
            days = np.ceil(forecast.lead_hours[0] / 24)
            odds = forecast.value[0]
            axes.plot(days, odds, color=colour, marker=marker, ms=4, label=f"{level:,} pfu")
            axes.set_xticks(days, [f"{day:.0f} d" for day in days])
            for point in zip(days, odds, strict=True):
                axes.annotate(
                    percent(point[1]),
                    point,
                    (0, shift),
                    textcoords="offset points",
                    ha="center",
                    color=colour,
                    fontsize=8,
                )
    if not axes.lines:
        axes.set_xticks([])
        say_empty(axes, "no forecast")
        return
    axes.set_ylim(-0.16, 1.16)
    axes.set_yticks([0, 0.5, 1])
    axes.set_xlabel("at any time within")
    style.percent_axis(axes)
    add_legend(axes)
