import numpy as np
import pandas as pd
from hypothesis import given
from hypothesis import strategies as st
from hypothesis.extra.numpy import arrays

from swxd.forecasting.gaps import bridged, hold_last, hours_held, hours_since_last

nan = np.nan
with_gaps = arrays(np.float64, (3, 7), elements=st.one_of(st.just(nan), st.floats(-9, 9)))


@given(with_gaps)
def test_gaps_are_filled_as_pandas_fills_them_and_never_from_another_row(values):
    before = values.copy()
    held = pd.DataFrame(values).ffill(axis=1)
    np.testing.assert_array_equal(hold_last(values), held)
    np.testing.assert_array_equal(hold_last(np.asfortranarray(values)), held)
    np.testing.assert_array_equal(bridged(values), held.bfill(axis=1))
    np.testing.assert_array_equal(values, before)


def test_ages_count_from_the_last_value():
    values = np.array([[nan, 1, nan, nan], [nan, nan, nan, nan], [1, nan, nan, 1]])
    assert hours_since_last(values).tolist() == [2, 4, 0]
    assert hours_held(np.isnan(values)).tolist() == [[np.inf, 0, 1, 2], [np.inf] * 4, [0, 1, 2, 0]]
