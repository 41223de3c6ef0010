import numpy as np

from swxd.forecasting.averages import RunningTotals, block_means, known_mean

nan = np.nan
VALUES = np.array([[1, 3, nan, nan, nan, 8], [2, 2, 4, 6, 0, 1]])


def test_means_are_of_the_known_hours():
    np.testing.assert_allclose(known_mean(VALUES), [4, 2.5])
    np.testing.assert_allclose(block_means(VALUES, 2), [[2, nan, 8], [2, 5, 0.5]])


def test_a_span_needs_half_of_its_hours_unless_told_otherwise():
    totals = RunningTotals(VALUES[None])
    np.testing.assert_allclose(totals.means((0, 3, 6))[0], [[2, 8 / 3], [nan, 7 / 3]])
    np.testing.assert_allclose(totals.means((3, 6), least_hours=1)[0, 0], [8, 7 / 3])


def test_each_issue_time_shifts_its_own_spans_and_none_reaches_into_the_next():
    means = RunningTotals(VALUES[None]).means((0, 2), np.array([[0, 5, 6], [1, 2, 4]]))
    np.testing.assert_allclose(means[0, 0], [[2, 8, nan], [3, 5, 0.5]])
