import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from swxd_kp import distribution
from swxd_kp.distribution import REGIME_VALUES, Regime


def mixture(logit, quiet, storm, variance):
    regimes = (
        Regime(values, np.array([centre]), np.array([variance]))
        for values, centre in zip(REGIME_VALUES.values(), (quiet, storm), strict=True)
    )
    return distribution.mix(np.array([logit]), *regimes)


def test_well_inside_a_regime_it_is_the_plain_gaussian():
    probabilities = mixture(-30.0, 2.0, 6.0, 0.25)
    assert distribution.mean(probabilities)[0] == pytest.approx(2.0, abs=1e-3)
    expected = 2.0 + 0.5 * np.array([-1.645, -0.674, 0.674, 1.645])
    np.testing.assert_allclose(distribution.quantiles(probabilities)[0], expected, atol=0.04)


@given(st.floats(-20, 20), st.floats(-10, 15), st.floats(-10, 15), st.floats(0.02, 50))
def test_odds_and_quantiles_come_from_one_distribution(logit, quiet, storm, variance):
    probabilities = mixture(logit, quiet, storm, variance)
    quantiles = distribution.quantiles(probabilities)[0]
    odds = [distribution.at_least(probabilities, thirds)[0] for thirds in (14, 17, 20, 23, 27)]
    assert odds[0] == pytest.approx(1 / (1 + np.exp(-logit)))
    assert (np.diff(odds) <= 1e-12).all()
    assert (np.diff([0, *quantiles, 9]) >= 0).all()
    for quantile, share_above in zip(quantiles, (0.95, 0.75, 0.25, 0.05), strict=True):
        if abs(odds[0] - share_above) > 1e-6:
            assert (quantile > 4.5) == (odds[0] > share_above)


def test_pooled_evidence_recovers_an_error_in_the_centre_despite_the_cut():
    values = REGIME_VALUES["storm"]
    true = Regime(values, np.array([4.3]), np.array([1.0]))
    kp = np.random.default_rng(0).choice(values, 40_000, p=true.probabilities()[0])
    score, information = Regime(values, np.array([4.2]), np.array([1.0])).evidence(kp)
    assert score.mean() / information[0] == pytest.approx(0.1, abs=0.03)
