"""What all channels share in one call of the forecaster."""

import numpy as np

from swxd.arrays import Mask
from swxd.forecasting.contract import Station
from swxd.forecasting.flux import flux_window
from swxd.forecasting.wind import assess_wind
from swxd.forecasting.wind_health import wind_health
from swxd.measurements.variables import daily
from swxd.measurements.view import View
from swxd.times import DAY
from swxd_narx.drivers import Conditions, Drivers
from swxd_narx.features import FluxFeatures
from swxd_narx.library import Library
from swxd_narx.measured import Measured
from swxd_narx.spans import HISTORY_HOURS

NEEDED_HOURS = 72
LOST_AFTER = DAY


class Cycle:
    def __init__(self, view: View, library: Library, station: Station, variant: str | None) -> None:
        self.view = view
        self.library = library
        self.station = station
        self.forced_variant = variant
        self.findings = assess_wind(view, NEEDED_HOURS, LOST_AFTER)
        self.wind_days = wind_health(view).held / DAY
        self.drivers = Drivers(Conditions.of(view))
        self.never: Mask = np.zeros(len(view), bool)
        self._flux: dict[str, FluxFeatures | None] = {}

    def flux(self, channel: str) -> FluxFeatures | None:
        """None when the channel is not measured at all, or the export does not know it."""
        if channel not in self._flux:
            self._flux[channel] = None
            windows = (self.view.hourly(name, HISTORY_HOURS) for name in (channel, daily(channel)))
            is_held = not all(np.isnan(window).all() for window in windows)
            if is_held and self.library.has(channel):
                measured = Measured(flux_window(self.view, channel, HISTORY_HOURS))
                self._flux[channel] = FluxFeatures(measured, self.drivers, self.library)
        return self._flux[channel]
