"""The paper's forecasts: the share of the last days in which one input was past a threshold."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Mask
from swxd.forecasting.wind import wind_window
from swxd.measurements.view import View
from swxd_exceedance.events import LEVELS, LONGEST_HOURS, WINDOW_DAYS

DETERMINISTIC = ".deterministic"
"""Ends the name of a variant that answers 0 or 1."""


@dataclass(frozen=True)
class ShareInput:
    name: str
    label: str
    unit: str
    variables: tuple[str, ...]
    sign: int
    """−1 where activity is a value below the threshold."""
    is_fallback: bool
    """Whether it has the skill to stand in unasked."""

    def window(self, view: View) -> Floats:
        """Its hourly means through the longest input window."""
        if self.name in ("al", "symh", "bz"):
            return view.hourly(self.name, LONGEST_HOURS)
        values: Floats = getattr(wind_window(view, LONGEST_HOURS), self.name)
        return values

    def is_past(self, values: Floats, threshold: Floats | float) -> Mask:
        return self.sign * values > self.sign * threshold


SHARE_INPUTS = {
    one.name: one
    for one in (
        ShareInput("al", "AL", "nT", ("al",), -1, is_fallback=True),
        ShareInput("speed", "speed", "km/s", ("speed",), 1, is_fallback=True),
        ShareInput("symh", "SYM-H", "nT", ("symh",), -1, is_fallback=False),
        ShareInput("pressure", "pressure", "nPa", ("speed", "density"), 1, is_fallback=False),
        ShareInput("bz", "Bz", "nT", ("bz",), -1, is_fallback=False),
    )
}


@dataclass(frozen=True)
class ShareRule:
    """One variant's forecast for one level and window."""

    variant: str
    level: int
    window_days: int
    input_days: int
    threshold: float
    trigger: float | None
    """The share above which the answer is 1. Without one, the share is the probability."""

    @property
    def input(self) -> ShareInput:
        return SHARE_INPUTS[self.variant.removesuffix(DETERMINISTIC)]

    def apply(self, hourly: Floats) -> Floats:
        """The share is of the hours that are known; NaN when none is."""
        values = hourly[:, -24 * self.input_days :]
        known = (~np.isnan(values)).sum(axis=1)
        past = self.input.is_past(values, self.threshold).sum(axis=1)
        share: Floats = past / np.where(known > 0, known, np.nan)
        if self.trigger is None:
            return share
        return np.where(known > 0, share > self.trigger, np.nan)


def share_chances(rules: Sequence[ShareRule], hourly: Floats) -> Floats:
    """(issue times, levels, windows) from one variant's rules."""
    chances = np.full((len(hourly), len(LEVELS), len(WINDOW_DAYS)), np.nan)
    for rule in rules:
        chances[:, LEVELS.index(rule.level), rule.window_days - 1] = rule.apply(hourly)
    return chances
