"""Logistic regressions as tables: one term a line, one column for each level and day.

A column gives the chance of passing the level on that day, given that no day before it did.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from swxd.arrays import Floats, Mask, clip
from swxd_exceedance.averages import Terms
from swxd_exceedance.events import LEVELS, WINDOW_DAYS

Family = Literal["wind", "wind+kp", "wind+daily", "wind+hourly", "daily", "hourly"]
"""What a table reads. `daily` and `hourly` are the two kinds of flux."""

COLUMNS = tuple(f"above{level}_day{day}" for level in LEVELS for day in WINDOW_DAYS)

SUREST = 0.999
"""A few years of data cannot vouch for longer odds."""


def variant_of(family: Family) -> str:
    return family.replace("daily", "flux").replace("hourly", "flux")


class TableKey(NamedTuple):
    family: Family
    history_days: int

    @property
    def file_name(self) -> str:
        return f"{self.family.replace('+', '_')}_{self.history_days}d.csv"


@dataclass(frozen=True)
class Table:
    """log odds = constant + Σ coefficient · term, with each term held to its training range."""

    terms: Sequence[str]
    lowest: Floats
    highest: Floats
    coefficients: Floats
    """(terms, `COLUMNS`)."""
    constant: Floats

    def design(self, terms: Terms, rows: Mask) -> Floats:
        """(rows, terms)."""
        values = np.array([terms[name] for name in self.terms]).T[rows]
        return clip(values, self.lowest, self.highest)

    def log_odds(self, terms: Terms, rows: Mask) -> Floats:
        return self.design(terms, rows) @ self.coefficients + self.constant

    def chances(self, terms: Terms, rows: Mask) -> Floats:
        """(rows, levels, windows)."""
        log_odds = self.log_odds(terms, rows).reshape(-1, len(LEVELS), len(WINDOW_DAYS))
        stays_under = 0.5 - 0.5 * np.tanh(log_odds / 2)
        return clip(1 - stays_under.cumprod(axis=2), 1 - SUREST, SUREST)
