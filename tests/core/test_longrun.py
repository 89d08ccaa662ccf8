import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.stats.sandwich_covariance import S_hac_simple
from statsmodels.tsa.ar_model import AutoReg

from betawatch.core.regression import longrun


def persistent_scores(n, rhos=(0.6, -0.3, 0.1)):
    scores = np.random.default_rng(0).standard_normal((len(rhos), n))
    for i in range(1, n):
        scores[:, i] += np.multiply(rhos, scores[:, i - 1])
    return scores


def weights(kernel, bandwidth, n):
    u = np.arange(n) / bandwidth
    if kernel == "bartlett":
        return np.maximum(1 - u, 0)
    return np.select([u <= 0.5, u <= 1], [1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3])


@pytest.mark.parametrize("lags", [0, 1, 7, 400])
def test_bartlett_is_newey_west(lags):
    scores = persistent_scores(5000)
    assert_allclose(longrun.long_run_covariance(scores, lags + 1), S_hac_simple(scores.T, lags))


@pytest.mark.parametrize("kernel", ["bartlett", "parzen"])
@pytest.mark.parametrize("bandwidth", [0.3, 1, 2.5, 90.2, 1e6])
def test_the_path_is_a_weighted_double_sum_over_the_first_rows(kernel, bandwidth):
    n, stops = 300, np.array([1, 2, 77, 300])
    scores = persistent_scores(n)
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    K = weights(kernel, bandwidth, n)[lags]
    path = longrun.running_products(scores, longrun.lagged_sums(scores, bandwidth, kernel), stops)
    assert_allclose(path, [scores[:, :k] @ K[:k, :k] @ scores[:, :k].T for k in stops])
    stationary = longrun.stationary_covariance(scores, bandwidth, kernel)
    assert_allclose(stationary, scores @ (K * n / (n - lags)) @ scores.T)


def test_a_long_parzen_window_gives_the_same_by_fft():
    scores = np.random.default_rng(0).standard_normal((2, 60_000))
    sums = longrun.lagged_sums(scores, 2000, "parzen")
    expected = scores[:, ::-1] @ weights("parzen", 2000, 60_000) - scores[:, -1] / 2
    assert_allclose(sums[:, -1], expected)


def test_andrews_bandwidth_follows_from_ar1_fits():
    scores = persistent_scores(400) * np.array([[1], [3], [2]]) + 0.2
    fits = [AutoReg(series, 1).fit() for series in scores]
    rho, s4 = np.array([(fit.params[1], fit.sigma2**2) for fit in fits]).T
    below = np.sum(s4 / (1 - rho) ** 4)
    first = np.sum(4 * rho**2 * s4 / ((1 - rho) ** 6 * (1 + rho) ** 2)) / below
    second = np.sum(4 * rho**2 * s4 / (1 - rho) ** 8) / below
    assert_allclose(longrun.andrews_bandwidth(scores), 1.1447 * (400 * first) ** (1 / 3))
    assert_allclose(longrun.andrews_bandwidth(scores, "parzen"), 2.6614 * (400 * second) ** 0.2)


def test_andrews_bandwidth_of_mixed_scores():
    scores, mix = persistent_scores(400), np.random.default_rng(1).standard_normal((3, 3))
    mixed = longrun.andrews_bandwidth(mix.T @ scores)
    assert_allclose(longrun.andrews_bandwidth(scores, mix=mix), mixed)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("series", [np.zeros(50), np.arange(50.0), (-1.0) ** np.arange(50)])
def test_andrews_bandwidth_stays_within_the_sample(series):
    assert 0 <= longrun.andrews_bandwidth(series[None]) <= 50
