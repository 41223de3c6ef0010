"""The thirty days that a forecast is made from."""

from dataclasses import dataclass

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd.forecasting.gaps import blank
from swxd.forecasting.wind import WIND_COLUMNS, Wind, wind_window
from swxd.measurements.view import View
from swxd.times import HOUR
from swxd_ca.index import WINDOW_HOURS

AHEAD_HOURS = 2
COLUMNS = WINDOW_HOURS + AHEAD_HOURS
COLUMN_HOURS = np.arange(-WINDOW_HOURS, AHEAD_HOURS)
"""When each column starts, from the issue hour."""


@dataclass(frozen=True)
class Window:
    """Hourly values shaped (issue times, `COLUMNS`), NaN where the station held none."""

    issue_hour: Integers
    """Counted from 1970."""
    wind: Wind
    kp: Floats
    aa: Floats

    @classmethod
    def of(cls, view: View) -> "Window":
        wind = wind_window(view, WINDOW_HOURS, AHEAD_HOURS)
        kp, aa = (view.hourly(name, WINDOW_HOURS, AHEAD_HOURS) for name in ("kp", "aa"))
        window = cls(view.issue_hour // HOUR, wind, kp, aa)
        # The first minutes of an hour say too little about its mean to be taken for it.
        middle = window.hours * HOUR + HOUR // 2
        is_early = (middle > view.latest("bz").front[:, None]) & (COLUMN_HOURS >= 0)
        return window.without(is_early, *WIND_COLUMNS)

    @property
    def hours(self) -> Integers:
        return self.issue_hour[:, None] + COLUMN_HOURS

    def without(self, where: Mask, *names: str) -> "Window":
        """The same window with these variables unknown wherever `where` holds."""
        if not where.any():
            return self
        kp = blank(self.kp, where) if "kp" in names else self.kp
        aa = blank(self.aa, where) if "aa" in names else self.aa
        of_wind = [name for name in names if name in WIND_COLUMNS]
        wind = self.wind.without(where, *of_wind) if of_wind else self.wind
        return Window(self.issue_hour, wind, kp, aa)
