import numpy as np
import pytest
import statsmodels.api as sm

from benchmarks.forecast_tests import rates
from betawatch.core.estimates.rolling import rolling_fits
from betawatch.core.estimates.stuck import stuck_run
from betawatch.core.metrics.forecasts import diebold_mariano, mincer_zarnowitz
from betawatch.core.regression.periods import edges_of
from betawatch.core.regression.sample import as_sample


@pytest.mark.parametrize("seed", range(4))
def test_both_tests_agree_with_statsmodels_on_plain_data(seed):
    rng = np.random.default_rng(seed)
    forecast = rng.normal(10, 2, 3000)
    y = 0.2 + 0.983 * forecast + rng.normal(size=3000)
    plain = sm.OLS(y - forecast, sm.add_constant(forecast)).fit(cov_type="HC1")
    found = mincer_zarnowitz(y, forecast, None)
    assert (found.bias.value, found.tilt.value) == pytest.approx(
        ((y - forecast).mean(), plain.params[1])
    )
    assert np.log(found.p_value) == pytest.approx(np.log(plain.f_test(np.eye(2)).pvalue), rel=0.15)

    lead = (y - forecast - rng.normal(0, 0.15, 3000)) ** 2 - (y - forecast) ** 2
    plain = sm.OLS(lead, np.ones(3000)).fit()
    estimate = diebold_mariano(lead, None)
    assert estimate.high - estimate.low == pytest.approx(np.ptp(plain.conf_int()), rel=0.1)
    assert estimate.value == pytest.approx(lead.mean())


@pytest.mark.parametrize("design", ["AR(0.6) errors that triple", "a shared AR(0.5) shock"])
def test_they_keep_their_level_under_dependence(design):
    assert max(rates(design, 100, seed=0)) <= 0.1


def test_a_perfect_and_a_constant_forecast_are_judged():
    y = np.random.default_rng(0).normal(5, 1, 200)
    assert mincer_zarnowitz(y, y.copy(), None).p_value == 1
    assert mincer_zarnowitz(y, y + 1, None).p_value < 1e-8
    flat = mincer_zarnowitz(y, np.full(200, 4.0), None)
    assert (flat.tilt, flat.p_value < 1e-8) == (None, True)


def test_rolling_fits_match_least_squares():
    rng = np.random.default_rng(0)
    X = np.c_[np.ones(1200), rng.normal(100, 3, 1200), np.arange(1200) >= 1000]
    y = X.sum(axis=1) + rng.normal(size=1200)
    found = rolling_fits(as_sample(y, X))
    middles, fits, rows = found.middles, found.coefficients, found.rows
    assert found.widening[1] == pytest.approx((1200 / rows) ** 0.5, rel=0.1)
    first = slice(middles[0] - rows // 2, middles[0] + rows // 2)
    assert fits[0, :2] == pytest.approx(np.linalg.lstsq(X[first, :2], y[first])[0])
    assert np.isnan(fits[0, 2])


def test_a_column_is_stuck_only_if_it_used_to_vary():
    rng = np.random.default_rng(0)
    values = rng.normal(size=300)
    assert stuck_run(values, None) is None
    values[280:] = 1.5
    assert stuck_run(values, None) == (280, 300)
    assert stuck_run(values, edges_of(np.arange(300) // 2, 300)) == (280, 300)
    heating = np.maximum(10 * np.cos(np.arange(250) / 58) + rng.normal(0, 2, 250), 0)
    assert stuck_run(heating, None) is None
    assert stuck_run(np.repeat(rng.normal(size=30), 30), None) is None
