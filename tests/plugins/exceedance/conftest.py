import numpy as np
import pytest

from swxd.config.settings import Config
from swxd.forecasting.contract import Station
from swxd.forecasting.engine import Engine
from swxd.measurements.series import Series
from swxd.measurements.timeline import Timeline
from swxd.offline import read_recording
from swxd.registry import Registry
from swxd.simulation import simulated_history
from swxd.times import HOUR
from swxd_exceedance.forecaster import ExceedanceForecaster

WIND = ("speed", "density", "by", "bz")


class Bench:
    """Simulated series by variable, and forecasts from them with the shipped export."""

    def __init__(self):
        self.series = {one.variable: one for one in simulated_history()}
        self.end = int(self.series["speed"].end[-1]) // (24 * HOUR) * (24 * HOUR)
        self.wind = [self.series[name] for name in WIND]
        self.forecaster = ExceedanceForecaster(Station())

    def flux(self, values, satellite="GOES-19", end=None, variable="e2mev", length=HOUR):
        """Flux that stops at `end`."""
        values = np.asarray(values, float)
        time = (end or self.end) - length * np.arange(len(values), 0, -1)
        return Series(variable, time, time + length, values, satellite=satellite)

    def forecast(self, series, variant=None, at=None, station=None):
        engine = Engine([ExceedanceForecaster(station or Station())], variant=variant)
        forecasts = engine.issue(Timeline.of(series).as_of(np.atleast_1d(at or self.end)))
        assert not engine.faults
        return forecasts


@pytest.fixture(scope="session")
def bench():
    return Bench()


@pytest.fixture(scope="session")
def archive(shared):
    """Real wind, indices and flux, without the slow 1-minute files."""
    paths = [shared / "data" / "omni2", shared / "data" / "electrons"]
    return read_recording(paths, Config(), Registry()).timeline
