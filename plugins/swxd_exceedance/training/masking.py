"""Taking from an archive what a live feed would lack."""

from dataclasses import fields, replace

import numpy as np
from numpy.random import Generator

from swxd.arrays import Floats, Integers, Mask
from swxd.forecasting.wind import Wind
from swxd_exceedance.events import COMMON_FLOOR
from swxd_exceedance.features import KP_LOST_AFTER, Inputs
from swxd_exceedance.measured import FLUX_LOST_AFTER, HOURLY_LOST_AFTER


def with_wind_gaps(inputs: Inputs, random: Generator) -> Inputs:
    """One row in ten loses up to two days of wind, within the last three."""
    count, hours = len(inputs.issued), inputs.wind.speed.shape[1]
    start = np.maximum(random.integers(-12, 24, count), 0)
    length = _sometimes(random, 0.1, random.integers(3, 48, count))
    is_lost = _aged(hours, start, start + length)
    columns = (getattr(inputs.wind, column.name) for column in fields(Wind))
    return replace(inputs, wind=Wind(*(np.where(is_lost, np.nan, one) for one in columns)))


def with_late_kp(inputs: Inputs, random: Generator) -> Inputs:
    count, hours = len(inputs.issued), inputs.kp.shape[1]
    age = _sometimes(random, 0.3, random.integers(1, KP_LOST_AFTER + 1, count))
    return replace(inputs, kp=np.where(_aged(hours, 0 * age, age), np.nan, inputs.kp))


def with_old_flux(inputs: Inputs, random: Generator, by_day: bool) -> Inputs:
    """Flux up to three days old; mostly under a day, as daily means are."""
    count, hours = len(inputs.issued), inputs.flux.values.shape[1]
    age = random.integers(0, 24, count)
    age += _sometimes(random, 0.4, random.integers(0, FLUX_LOST_AFTER - 22, count))
    if by_day:
        age = age // 24 * 24
    return _without_flux(inputs, _aged(hours, 0 * age, age) | _before_first(random, count, hours))


def with_patchy_flux(inputs: Inputs, random: Generator) -> Inputs:
    """Flux that is some hours late, has a gap, or has only just begun."""
    count, hours = len(inputs.issued), inputs.flux.values.shape[1]
    age = _sometimes(random, 0.2, random.integers(1, HOURLY_LOST_AFTER + 1, count))
    start = random.integers(1, 24, count)
    length = _sometimes(random, 0.1, random.integers(1, 24, count))
    is_lost = _aged(hours, 0 * age, age) | _aged(hours, start, start + length)
    return _without_flux(inputs, is_lost | _before_first(random, count, hours))


def with_background(inputs: Inputs, background: Floats) -> Inputs:
    """The flux as a detector with a higher floor would read it."""
    hourly, values = (one + background[:, None] for one in (inputs.flux.hourly, inputs.flux.values))
    return replace(inputs, flux=replace(inputs.flux, hourly=hourly, values=values))


def draw_backgrounds(count: int, random: Generator) -> Floats:
    """Newer detectors have floors that the archives' lack, so half of the rows are given one."""
    return np.where(random.random(count) < 0.5, random.uniform(0, COMMON_FLOOR, count), 0.0)


def _before_first(random: Generator, count: int, hours: int) -> Mask:
    held = np.where(random.random(count) < 0.06, random.integers(1, 48, count), hours)
    return _aged(hours, held, np.full(count, hours))


def _without_flux(inputs: Inputs, is_lost: Mask) -> Inputs:
    hourly = np.where(is_lost, np.nan, inputs.flux.hourly)
    values = np.where(is_lost, np.nan, inputs.flux.values)
    return replace(inputs, flux=replace(inputs.flux, hourly=hourly, values=values))


def _sometimes(random: Generator, chance: float, hours: Integers) -> Integers:
    return np.where(random.random(len(hours)) < chance, hours, 0)


def _aged(hours: int, start: Integers, stop: Integers) -> Mask:
    """The columns from `start` up to `stop` hours old."""
    age = np.arange(hours)[::-1]
    return (age >= start[:, None]) & (age < stop[:, None])
