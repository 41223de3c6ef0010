import pytest

from swxd.measurements.timeline import Timeline
from swxd.simulation import simulated_history


@pytest.fixture(scope="session")
def history():
    return simulated_history(days=8)


@pytest.fixture(scope="session")
def end(history):
    return min(int(series.end.max()) for series in history)


@pytest.fixture(scope="session")
def timeline(history):
    return Timeline.of(history)
