"""The solar wind as forecasters use it: windows, gap filling, drivers, and when to trust it."""

from dataclasses import dataclass, fields

import numpy as np

from swxd.arrays import Floats, Mask, Times
from swxd.forecasting.findings import Findings
from swxd.measurements.assembly import FROZEN_FIELD, FROZEN_PLASMA, SUSPECT_PLASMA
from swxd.measurements.timeline import Timeline
from swxd.measurements.view import AHEAD, View
from swxd.times import HOUR, MINUTE, NEVER, format_duration

WIND_INPUTS = ("speed", "density", "by", "bz")
"""What every wind variant needs."""

STALE_AFTER = 15 * MINUTE
_RECENT_HOURS = 24
_TOLERATED_GAP_HOURS = 2

_PROTON_PRESSURE = 1.6726e-6  # nPa per cm⁻³ (km/s)²


@dataclass(frozen=True)
class Wind:
    """Hourly wind at Earth along the last axis, NaN where missing."""

    speed: Floats
    density: Floats
    temperature: Floats
    b: Floats
    bx: Floats
    by: Floats
    bz: Floats

    @property
    def transverse(self) -> Floats:
        """The field across the Sun–Earth line, nT."""
        transverse: Floats = np.sqrt(self.by**2 + self.bz**2)
        return transverse

    @property
    def clock_sine(self) -> Floats:
        """sin(θ/2) of the clock angle: 0 for a northward field, 1 for a southward one."""
        sine: Floats = np.sqrt(np.maximum(0.5 - 0.5 * self.bz / (self.transverse + 1e-9), 0.0))
        return sine

    @property
    def pressure(self) -> Floats:
        """The protons' dynamic pressure, nPa."""
        return _PROTON_PRESSURE * self.density * self.speed**2

    @property
    def coupling(self) -> Floats:
        """Newell et al. (2007): v^(4/3) · Bt^(2/3) · sin^(8/3)(θ/2), in km/s and nT."""
        transverse = self.transverse
        southward = (transverse - self.bz) ** 2 / (4 * transverse + 1e-9)  # Bt · sin⁴(θ/2)
        coupling: Floats = np.cbrt(self.speed**2 * southward) ** 2
        return coupling

    def filled(self) -> "Wind":
        """Each gap holds the value before it; hours before the first value stay NaN."""
        return Wind(*(hold_last(getattr(self, column.name)) for column in fields(self)))


_COLUMNS = tuple(column.name for column in fields(Wind))


def hold_last(values: Floats) -> Floats:
    """Fill NaN along the last axis with the last value before it."""
    is_missing = np.isnan(values)
    if not is_missing.any():
        return values
    source = np.maximum.accumulate(np.where(is_missing, 0, np.arange(values.shape[-1])), axis=-1)
    return np.take_along_axis(values, source, axis=-1)


def wind_window(view: View, hours: int, ahead: int = 0) -> Wind:
    """The wind known at each issue time, in the columns of `View.hourly`."""
    names = (*_COLUMNS, SUSPECT_PLASMA)
    return _trusted({name: view.hourly(name, hours, ahead) for name in names})


def wind_record(timeline: Timeline, time: Times) -> Wind:
    """The final wind in the hours that hold `time`, for training on long sequences."""
    return _trusted({name: timeline.hourly(name, time) for name in (*_COLUMNS, SUSPECT_PLASMA)})


def _trusted(columns: dict[str, Floats]) -> Wind:
    """Leave out plasma that contradicts the field, and work out B where it is absent."""
    is_suspect = columns.pop(SUSPECT_PLASMA) > 0.5
    if is_suspect.any():
        for name in ("speed", "density", "temperature"):
            columns[name] = np.where(is_suspect, np.nan, columns[name])
    bx = np.where(np.isnan(columns["bx"]), 0.0, columns["bx"])
    from_components = np.sqrt(bx**2 + columns["by"] ** 2 + columns["bz"] ** 2)
    columns["b"] = np.where(np.isnan(columns["b"]), from_components, columns["b"])
    return Wind(**columns)


def assess_wind(
    view: View, needed_hours: int, lost_after: int, plasma_lost_after: int = 48 * HOUR
) -> Findings:
    """Whether the wind can bear a forecast.

    It cannot with under `needed_hours` of history, with the field over `lost_after` seconds
    overdue, or with the plasma over `plasma_lost_after`. Stale, patchy, frozen or suspect wind
    degrades.
    """
    findings = Findings(view.issued)
    _check_presence(view, findings)
    _check_age(view, findings, "magnetic field", ("by", "bz"), lost_after)
    _check_age(view, findings, "plasma", ("speed", "density"), max(lost_after, plasma_lost_after))
    _check_history(view, findings, needed_hours)
    _check_quality(view, findings)
    return findings


def _check_presence(view: View, findings: Findings) -> None:
    is_absent = {name: view.latest(name).end == NEVER for name in WIND_INPUTS}
    findings.withhold(
        np.any(list(is_absent.values()), axis=0),
        lambda row: (
            "no solar wind " + ", ".join(name for name in is_absent if is_absent[name][row])
        ),
    )


def _check_age(
    view: View, findings: Findings, what: str, names: tuple[str, str], lost_after: int
) -> None:
    first, second = (view.latest(name) for name in names)
    overdue = np.maximum(first.overdue, second.overdue)
    age = view.issued - np.minimum(first.end, second.end)

    def cause(row: int) -> str:
        return f"the last {what} measurement is {format_duration(age[row])} old"

    findings.withhold(overdue > lost_after, cause)
    findings.degrade(overdue > STALE_AFTER, cause)


def _check_history(view: View, findings: Findings, needed_hours: int) -> None:
    # The first sample becomes known when it ends, and that can be an hour after it began.
    held = np.min([view.held_for(name) for name in WIND_INPUTS], axis=0)
    findings.withhold(
        held < (needed_hours - 1) * HOUR,
        lambda row: f"only {held[row] // HOUR} h of solar wind, and {needed_hours} h are needed",
    )
    is_missing = np.isnan(sum(view.hourly(name, _RECENT_HOURS, AHEAD) for name in WIND_INPUTS))
    gap_hours = _enclosed(is_missing, held >= (_RECENT_HOURS + 1) * HOUR).sum(axis=1)
    findings.degrade(
        gap_hours > _TOLERATED_GAP_HOURS,
        lambda row: f"{gap_hours[row]} of the last {_RECENT_HOURS} h of solar wind are filled gaps",
    )


def _enclosed(is_missing: Mask, has_earlier: Mask) -> Mask:
    """Missing hours with data on both sides. `has_earlier` speaks for before the window."""
    has_before = np.logical_or.accumulate(~is_missing, axis=1) | has_earlier[:, None]
    has_after = np.logical_or.accumulate(~is_missing[:, ::-1], axis=1)[:, ::-1]
    enclosed: Mask = is_missing & has_before & has_after
    return enclosed


def _check_quality(view: View, findings: Findings) -> None:
    suspect = view.hourly(SUSPECT_PLASMA, 2, AHEAD)
    findings.degrade(
        (suspect > 0.5).any(axis=1) | _is_raised(view, SUSPECT_PLASMA),
        "the plasma speed contradicts the strong magnetic field and is not trusted",
    )
    findings.degrade(_is_raised(view, FROZEN_FIELD), "the magnetic field feed looks frozen")
    findings.degrade(_is_raised(view, FROZEN_PLASMA), "the plasma feed looks frozen")


def _is_raised(view: View, flag: str) -> Mask:
    latest = view.latest(flag)
    return (latest.value > 0) & (latest.overdue <= STALE_AFTER)
