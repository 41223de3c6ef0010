"""Each hour of a window's wind, as the networks see it."""

from dataclasses import dataclass, replace
from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from swxd.arrays import Mask
from swxd.forecasting.gaps import hours_held
from swxd.forecasting.wind import Wind
from swxd_ca.conversion import YEAR_HOURS
from swxd_ca.window import COLUMN_HOURS, Window

Singles: TypeAlias = NDArray[np.float32]

DRIVERS = 3
"""The first features grow in proportion to aa. The others are compressed to about ±1."""
SEASON = 2
"""The last features are the time of year."""
FEATURES = 22

AA_UNIT = 20.0
"""nT. This and the other units are round typical values."""
_COUPLING_UNIT = 5000.0
_COLUMN_HOURS = COLUMN_HOURS.astype(np.float32)
# Plasma instruments fail in the greatest storms, whose strong fields come with fast wind.
_SPEED_PER_NANOTESLA = 20.0
_HIGHEST_IMPLIED_SPEED = 1000.0
_FIELD_FADES_HOURS = 6
_PLASMA_FADES_HOURS = 24
_FIELD_LOST_HOURS = 26
_PLASMA_LOST_HOURS = 72


@dataclass(frozen=True)
class Hours:
    """Shaped (issue times, `COLUMNS`), and `features` (issue times, `FEATURES`, `COLUMNS`)."""

    features: Singles
    has_wind: Mask
    """Measured in that very hour."""
    can_estimate: Mask
    """Whether there is wind recent enough to judge aa from."""


def describe_hours(window: Window) -> Hours:
    measured = window.wind.each(lambda values: values.astype(np.float32))
    swing = _swing(measured)
    # Without the swing, B could mean any of several things; the transverse field means one.
    measured = replace(measured, b=np.where(np.isnan(swing), measured.transverse, measured.b))
    watched = np.array([measured.by + measured.bz, measured.speed, measured.density])
    field_age, speed_age, density_age = hours_held(np.isnan(watched))
    is_held = field_age <= _FIELD_LOST_HOURS
    is_held &= np.maximum(speed_age, density_age) <= _PLASMA_LOST_HOURS

    rows = [
        *_wind_features(_filled(measured)),
        np.log(measured.temperature / 8e4),
        np.isnan(measured.temperature),
        np.log1p(swing) - 1,
        np.isnan(swing),
        np.exp(-field_age / _FIELD_FADES_HOURS),
        np.exp(-speed_age / _PLASMA_FADES_HOURS),
        np.exp(-density_age / _PLASMA_FADES_HOURS),
        *_calendar(window),
    ]
    features = np.stack(rows, axis=1, dtype=np.float32)
    if not is_held.all():
        features *= is_held[:, None]
    features[np.isnan(features)] = 0.0
    return Hours(features, (field_age == 0) & (speed_age == 0) & is_held, is_held)


def _filled(measured: Wind) -> Wind:
    """Gaps hold the value before them, but a strong field is not left with a calm day's speed."""
    wind = measured.filled()
    implied = np.minimum(_SPEED_PER_NANOTESLA * wind.b, _HIGHEST_IMPLIED_SPEED)
    is_too_slow = np.isnan(measured.speed) & (wind.speed < implied)
    return replace(wind, speed=np.where(is_too_slow, implied, wind.speed))


def _wind_features(wind: Wind) -> list[NDArray[np.floating]]:
    coupling = wind.coupling / _COUPLING_UNIT
    root_coupling = np.sqrt(coupling)
    root_pressure = np.sqrt(wind.pressure / 2)
    return [
        coupling,
        _hour_before(coupling),
        # The viscous term of Newell et al. (2008), n^(1/2) · v².
        root_pressure * wind.speed / 450,
        root_coupling - 1,
        _hour_before(root_coupling) - 1,
        3 * np.log(wind.speed / 450),
        np.log(wind.density / 5),
        np.log(wind.b / 6 + 0.05) * 2,
        np.arcsinh(wind.bz / 3),
        np.arcsinh(wind.by / 3),
        np.log1p(5 * np.abs(root_pressure - _hour_before(root_pressure))),
    ]


def _swing(wind: Wind) -> NDArray[np.floating]:
    """How much the field swung within the hour, nT: its mean size then exceeds its mean's size.

    Unknown without Bx, and where the two are equal because B was worked out from hourly means.
    """
    excess = wind.b**2 - wind.bx**2 - wind.by**2 - wind.bz**2
    is_measured = np.abs(excess) > 1e-5 * wind.b**2
    return np.where(is_measured, np.sqrt(np.maximum(excess, 0)), np.nan)


def _calendar(window: Window) -> list[Singles]:
    waves = []
    for period in (24, YEAR_HOURS):
        hours = (window.issue_hour % period).astype(np.float32)[:, None] + _COLUMN_HOURS
        angle = hours * (2 * np.pi / period)
        waves += [np.cos(angle), np.sin(angle)]
    return waves


def _hour_before(values: NDArray[np.floating]) -> NDArray[np.floating]:
    return np.concatenate([values[:, :1], values[:, :-1]], axis=1)
