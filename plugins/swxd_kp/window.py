"""The LSTM's input window at each issue time."""

from dataclasses import dataclass, fields, replace

import numpy as np

from swxd.arrays import Floats, Integers, Mask, Times
from swxd.forecasting.wind import Wind, wind_window
from swxd.measurements.assembly import FROZEN_FIELD, FROZEN_PLASMA
from swxd.measurements.view import AHEAD, View
from swxd.times import HOUR
from swxd_kp.features import WINDOW_HOURS, XRAY_LAG_HOURS, Steps, punctual_kp


@dataclass(frozen=True)
class Record:
    """Some hours before each issue hour, and the `AHEAD` hours from it on."""

    view: View
    hours: int
    uses_kp: Mask
    uses_xray: Mask

    def wind_front(self) -> Times:
        """Where each window ends: after the last hour whose field is known, if that is ahead."""
        is_known = ~np.isnan(self.view.hourly("bz", 0, AHEAD))
        hours_ahead: Integers = (is_known * np.arange(1, AHEAD + 1)).max(axis=1)
        return self.view.issue_hour + HOUR * hours_ahead

    def steps(self, rows: Integers, ends: Times) -> Steps:
        """The windows that end at `ends`, as the issue times `rows` knew them."""
        time = ends[:, None] + HOUR * np.arange(-WINDOW_HOURS, 0)
        row = rows[:, None]
        column = (time - self.view.issue_hour[row]) // HOUR + self.hours

        def measured(variable: str) -> Floats:
            return self.view.hourly(variable, self.hours, AHEAD)[row, column]

        def lagged(variable: str) -> Floats:
            if not self.uses_xray.any():
                return np.full(time.shape, np.nan)
            values = self.view.hourly(variable, self.hours + XRAY_LAG_HOURS)[row, column]
            return np.where(self.uses_xray[row], values, np.nan)

        wind = wind_window(self.view, self.hours, AHEAD)
        columns = {one.name: getattr(wind, one.name)[row, column] for one in fields(Wind)}
        kp, kp_end = punctual_kp(time, np.where(self.uses_kp[row], measured("kp"), np.nan))
        return Steps(
            time=time,
            wind=replace(wind, **columns),
            field_is_frozen=measured(FROZEN_FIELD) > 0.5,
            plasma_is_frozen=measured(FROZEN_PLASMA) > 0.5,
            kp=kp,
            kp_end=kp_end,
            xray_background=lagged("xray_background"),
            xray_ratio=lagged("xray_ratio"),
        )
