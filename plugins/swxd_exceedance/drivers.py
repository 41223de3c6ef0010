"""Terms from the solar wind and Kp: smoothed drivers, and shares of time past a threshold."""

from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Mask, Times, clip
from swxd.forecasting.averages import block_means
from swxd.forecasting.gaps import bridged
from swxd.forecasting.wind import Wind
from swxd.times import YEAR
from swxd_exceedance.averages import BLOCK_HOURS, Terms, span_means, spans_between

RECENT_HOURS = 240
ROTATION_HOURS = 672
"""A little over one solar rotation, after which fast streams come again."""

DRIVERS = ("log_speed", "log_density", "root_coupling", "root_pressure", "log_transverse")
"""Each is zero in ordinary wind: 400 km/s, 5 cm⁻³, a coupling of 4,000, 2 nPa and 4 nT."""

_SHARES = ("speed>500", "density<3", "coupling>5000", "pressure>3", "bz<-2")
_SMOOTHING_SPANS = spans_between(0, 3, 12, 24, 48, 72, 144)
_SHARE_SPANS = ((0, 48), (0, 120))
_MONTH_SPAN = ((144, ROTATION_HOURS),)
_RECURRENCE_SPANS = spans_between(408, 456, 504, 552, 600, 636, ROTATION_HOURS)
_KP_SPANS = spans_between(0, 6, 12, 24, 48, 72)

# Beyond these, a driver says no more about the belt, and the fits have seen too few such hours.
_LOWEST = np.array([-0.6, -2.5, -1.0, -1.0, -2.0])[:, None, None]
_HIGHEST = np.array([1.0, 2.5, 2.5, 3.0, 2.5])[:, None, None]


@dataclass(frozen=True)
class WindBlocks:
    """The wind in 3-hour means, with its gaps bridged. The last axis is time."""

    recent: Floats
    """(`DRIVERS`, issue times, blocks) over `RECENT_HOURS`."""
    shares: Floats
    rotation: Floats
    """Log speed and log density over `ROTATION_HOURS`."""
    is_known: Mask
    """(issue times, blocks) over `ROTATION_HOURS`."""


def wind_blocks(wind: Wind) -> WindBlocks:
    """From `ROTATION_HOURS` of hourly wind."""
    plasma = block_means(np.array([wind.speed, wind.density]), BLOCK_HOURS)
    rotation = np.log(plasma / np.array([400.0, 5.0])[:, None, None])
    recent = wind.each(lambda values: values[:, -RECENT_HOURS:])
    coupling, pressure = recent.coupling, recent.pressure
    hourly = [
        np.sqrt(coupling / 4000) - 1,
        np.sqrt(pressure / 2) - 1,
        np.log(np.maximum(recent.transverse, 0.1) / 4),
    ]
    others = block_means(np.array(hourly), BLOCK_HOURS)
    drivers = np.concatenate([rotation[..., -others.shape[-1] :], others])
    is_known = ~np.isnan(rotation).any(axis=0)
    is_known[:, -drivers.shape[-1] :] = ~np.isnan(drivers).any(axis=0)
    return WindBlocks(
        recent=bridged(clip(drivers, _LOWEST, _HIGHEST)),
        shares=_shares(recent, coupling, pressure),
        rotation=bridged(rotation),
        is_known=is_known,
    )


def _shares(wind: Wind, coupling: Floats, pressure: Floats) -> Floats:
    margins = [wind.speed - 500, 3 - wind.density, coupling - 5000, pressure - 3, -2 - wind.bz]
    longest = _SHARE_SPANS[-1][1]
    return bridged(_is_positive(np.array([margin[:, -longest:] for margin in margins])))


def _is_positive(margin: Floats) -> Floats:
    return np.where(np.isnan(margin), np.nan, margin > 0)


def wind_terms(blocks: WindBlocks, issued: Times) -> Terms:
    half_year = 4 * np.pi * (issued % YEAR) / YEAR
    return {
        **span_means(DRIVERS[:4], blocks.recent[:4], _SMOOTHING_SPANS, BLOCK_HOURS),
        **span_means(_SHARES, blocks.shares, _SHARE_SPANS, 1),
        **span_means(DRIVERS[:2], blocks.rotation, _MONTH_SPAN, BLOCK_HOURS),
        **span_means(DRIVERS[:2], blocks.rotation, _RECURRENCE_SPANS, BLOCK_HOURS),
        # The wind couples best at the equinoxes.
        "half_year_cosine": np.cos(half_year),
        "half_year_sine": np.sin(half_year),
        "wind_gaps[0-48h]": 1 - blocks.is_known[:, -48 // BLOCK_HOURS :].mean(axis=1),
    }


def kp_terms(kp: Floats) -> Terms:
    """From `RECENT_HOURS` of Kp, repeated on each hour of its bin."""
    held = bridged(kp)[None]
    return {
        **span_means(["kp"], held, _KP_SPANS, 1),
        **span_means(["kp>=3"], _is_positive(held - 2.9), ((0, 72),), 1),
    }


def with_kp(drivers: Floats, kp: Floats) -> Floats:
    """`WindBlocks.recent`, with the measured activity in the place of the wind's coupling."""
    swapped = drivers.copy()
    swapped[DRIVERS.index("root_coupling")] = (bridged(block_means(kp, BLOCK_HOURS)) - 2) / 2
    return swapped
