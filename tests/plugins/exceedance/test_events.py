from dataclasses import replace

import numpy as np
import pytest

from swxd.measurements.timeline import Timeline
from swxd.times import DAY

NAN = np.nan


@pytest.fixture(scope="module")
def forecast(bench):
    """For GOES-19, above 1,000 pfu."""
    return bench.forecast([*bench.wind, bench.flux([300] * 72)])[0]


def observed(bench, forecast, *series):
    return bench.forecaster.observed(Timeline.of(series), forecast)[0]


def ahead(bench, values, **options):
    return bench.flux(values, end=bench.end + len(values) * 3600, **options)


def quiet(peaks=None):
    values = np.full(240, 300.0)
    for hours, value in peaks or []:
        values[hours] = value
    return values


def test_an_event_counts_in_every_window_that_holds_it(bench, forecast):
    flux = ahead(bench, quiet([(48, 1500)]))
    assert observed(bench, forecast, flux).tolist() == [0, 0] + [1] * 8


def test_flux_at_the_level_has_not_passed_it(bench, forecast):
    assert not observed(bench, forecast, ahead(bench, quiet([(slice(None), 1000)]))).any()


@pytest.mark.parametrize("first_hour", [300, 1500])
def test_a_patchy_day_is_unknown_whether_or_not_an_event_was_seen(bench, forecast, first_hour):
    flux = ahead(bench, quiet([(24, first_hour), (slice(30, 37), NAN)]))
    np.testing.assert_array_equal(observed(bench, forecast, flux), [0] + [NAN] * 9)


def test_six_missing_hours_leave_a_day_known(bench, forecast):
    flux = ahead(bench, quiet([(slice(30, 36), NAN)]))
    assert observed(bench, forecast, flux).tolist() == [0] * 10


def test_only_the_satellite_that_was_forecast_for_counts(bench, forecast):
    other = ahead(bench, [5000] * 240, satellite="GOES-18")
    assert np.isnan(observed(bench, forecast, other)).all()
    assert observed(bench, forecast, other, ahead(bench, quiet())).tolist() == [0] * 10


@pytest.mark.parametrize(("lower_flux", "outcome"), [(800, 0), (50_000, NAN)])
def test_a_blank_is_quiet_only_where_the_lower_channel_shows_it(
    bench, forecast, lower_flux, outcome
):
    flux = ahead(bench, quiet([(slice(0, 20), NAN)]))
    lower = ahead(bench, [lower_flux] * 240, variable="e800kev")
    np.testing.assert_array_equal(observed(bench, forecast, flux, lower), [outcome] * 10)


def test_a_single_row_is_judged_by_its_own_window(bench, forecast):
    flux = ahead(bench, quiet([(48, 1500)]))
    rows = {name: getattr(forecast, name)[:, [4]] for name in ("start", "end", "value")}
    assert observed(bench, replace(forecast, **rows), flux).tolist() == [1]


def test_persistence_looks_back_as_far_as_the_window_looks_ahead(bench, forecast):
    view = Timeline.of([bench.flux(quiet([(-49, 1500)]))]).as_of([bench.end])
    assert bench.forecaster.persistence(view, forecast)[0].tolist() == [0, 0] + [1] * 8


def test_persistence_is_unknown_without_that_satellites_recent_flux(bench, forecast):
    for flux in (bench.flux(quiet(), "GOES-18"), bench.flux(quiet(), end=bench.end - 4 * DAY)):
        view = Timeline.of([flux]).as_of([bench.end])
        assert np.isnan(bench.forecaster.persistence(view, forecast)).all()
