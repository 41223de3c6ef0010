from dataclasses import replace

import numpy as np
import pytest

from swxd.config.settings import Config
from swxd.forecasting.contract import Station
from swxd.forecasting.engine import Engine
from swxd.measurements.timeline import Timeline
from swxd.offline import read_recording
from swxd.registry import Registry
from swxd.simulation import simulated_history
from swxd.times import DAY, HOUR
from swxd_narx.forecaster import NarxForecaster

WIND = ("speed", "density", "by", "bz")


class Bench:
    """Simulated series by variable, and forecasts from them with the shipped export."""

    def __init__(self):
        self.series = {one.variable: one for one in simulated_history()}
        self.end = int(self.series["speed"].end[-1]) // DAY * DAY
        self.wind = [self.series[name] for name in WIND]
        self.flux = self.series["e2mev"]
        self.engine = Engine([NarxForecaster(Station(satellites={"astra": 19.2, "twin": -75.2}))])
        self.forecaster = self.engine.forecasters[0]

    def forecast(self, *series, at=None, engine=None):
        """By product."""
        engine = engine or self.engine
        forecasts = engine.issue(Timeline.of(series).as_of(np.atleast_1d(at or self.end)))
        assert not engine.faults
        return {one.product: one for one in forecasts}

    def between(self, series, first_hour, last_hour=0):
        """Hours are counted back from the end."""
        start, end = self.end - first_hour * HOUR, self.end - last_hour * HOUR
        return series.select((series.time >= start) & (series.end <= end))

    def daily(self, series):
        whole = self.between(series, 30 * 24)
        time = whole.time[::24]
        return replace(whole, time=time, end=time + DAY, value=whole.value.reshape(-1, 24).mean(1))


@pytest.fixture(scope="session")
def bench():
    return Bench()


@pytest.fixture(scope="session")
def real(shared):
    """Reads files under the shared data folder into series."""

    def read(*names):
        paths = [shared / "data" / name for name in names]
        return list(read_recording(paths, Config(), Registry()).series)

    return read
