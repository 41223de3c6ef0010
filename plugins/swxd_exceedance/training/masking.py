"""Taking from an archive what a live feed would lack."""

from dataclasses import replace

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd.forecasting.gaps import blank
from swxd.train.draws import Draws, within
from swxd_exceedance.events import COMMON_FLOOR
from swxd_exceedance.features import KP_LOST_AFTER, Inputs
from swxd_exceedance.measured import FLUX_LOST_AFTER, HOURLY_LOST_AFTER


def with_wind_gaps(inputs: Inputs, draws: Draws) -> Inputs:
    """One row in ten loses up to two days of wind, within the last three."""
    start = np.maximum(draws.integers(-12, 24), 0)
    length = draws.integers(3, 48) * draws.some(0.1)
    is_lost = within(_ages(inputs.wind.speed), start, start + length)
    return replace(inputs, wind=inputs.wind.without(is_lost))


def with_late_kp(inputs: Inputs, draws: Draws) -> Inputs:
    age = draws.integers(1, KP_LOST_AFTER + 1) * draws.some(0.3)
    return replace(inputs, kp=blank(inputs.kp, _ages(inputs.kp) < age))


def with_old_flux(inputs: Inputs, draws: Draws, by_day: bool) -> Inputs:
    """Flux up to three days old; mostly under a day, as daily means are."""
    age = draws.integers(0, 24)
    age += draws.integers(0, FLUX_LOST_AFTER - 22) * draws.some(0.4)
    if by_day:
        age = age // 24 * 24
    ages = _ages(inputs.flux.values)
    return replace(inputs, flux=inputs.flux.without((ages < age) | _before_first(draws, ages)))


def with_patchy_flux(inputs: Inputs, draws: Draws) -> Inputs:
    """Flux that is some hours late, has a gap, or has only just begun."""
    age = draws.integers(1, HOURLY_LOST_AFTER + 1) * draws.some(0.2)
    start = draws.integers(1, 24)
    length = draws.integers(1, 24) * draws.some(0.1)
    ages = _ages(inputs.flux.values)
    is_lost = (ages < age) | within(ages, start, start + length) | _before_first(draws, ages)
    return replace(inputs, flux=inputs.flux.without(is_lost))


def with_background(inputs: Inputs, background: Floats) -> Inputs:
    """The flux as a detector with a higher floor would read it."""
    hourly, values = (one + background[:, None] for one in (inputs.flux.hourly, inputs.flux.values))
    return replace(inputs, flux=replace(inputs.flux, hourly=hourly, values=values))


def draw_backgrounds(draws: Draws) -> Floats:
    """Newer detectors have floors that the archives' lack, so half of the rows are given one."""
    return np.where(draws.some(0.5), draws.uniform(0, COMMON_FLOOR), 0.0)[:, 0]


def _before_first(draws: Draws, ages: Integers) -> Mask:
    return draws.some(0.06) & (ages >= draws.integers(1, 48))


def _ages(values: Floats) -> Integers:
    """How many hours old each column is."""
    return np.arange(values.shape[1])[::-1]
