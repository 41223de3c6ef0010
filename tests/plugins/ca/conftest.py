import numpy as np
import pytest

from swxd.config.settings import Config
from swxd.forecasting.engine import Engine
from swxd.measurements.timeline import Timeline
from swxd.offline import read_recording
from swxd.registry import Registry
from swxd.simulation import simulated_history
from swxd_ca.forecaster import CaForecaster


@pytest.fixture(scope="session")
def forecaster():
    loaded = CaForecaster()
    loaded.load()
    return loaded


@pytest.fixture(scope="session")
def simulated():
    return simulated_history()


@pytest.fixture(scope="session")
def issue(forecaster):
    """Both products from some series or a timeline, by the shipped export."""

    def run(data, times, variant=None):
        timeline = data if isinstance(data, Timeline) else Timeline.of(data)
        engine = Engine([forecaster], variant=variant)
        forecasts = engine.issue(timeline.as_of(np.atleast_1d(times)))
        assert not engine.faults
        return forecasts

    return run


@pytest.fixture(scope="session")
def read():
    return lambda *paths: read_recording(paths, Config(), Registry())


@pytest.fixture(scope="session")
def year_2004(shared, read):
    return read(shared / "data/omni2/omni2_2004.dat", shared / "data/indices/aa.csv").timeline
