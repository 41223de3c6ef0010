"""The thirty days that a forecast is made from."""

from dataclasses import dataclass, fields, replace

import numpy as np

from swxd.arrays import Floats, Integers, Mask
from swxd.forecasting.wind import Wind, wind_window
from swxd.measurements.view import View
from swxd.times import HOUR
from swxd_ca.index import WINDOW_HOURS

AHEAD_HOURS = 2
COLUMNS = WINDOW_HOURS + AHEAD_HOURS
COLUMN_HOURS = np.arange(-WINDOW_HOURS, AHEAD_HOURS)
"""When each column starts, from the issue hour."""

WIND_COLUMNS = tuple(column.name for column in fields(Wind))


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

        def hidden(owner: Wind | Window) -> dict[str, Floats]:
            held = vars(owner)
            return {name: np.where(where, np.nan, held[name]) for name in names if name in held}

        indices = {"kp": self.kp, "aa": self.aa} | hidden(self)
        return Window(self.issue_hour, replace(self.wind, **hidden(self.wind)), **indices)
