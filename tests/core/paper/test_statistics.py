"""V and Q against a direct evaluation of the paper's formulas."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose
from statsmodels.datasets import nile
from statsmodels.stats.diagnostic import breaks_cusumolsresid

from betawatch.core import InputError, TooFewRowsError, cusum_test
from betawatch.core.regression.longrun import andrews_bandwidth

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
COVARIANCES = ["plugin", "design", "uncorrelated", "homoscedastic"]


def regression(n=600, d=3, seed=0):
    rng = np.random.default_rng(seed)
    loud = np.where(np.arange(n) < n // 3, 3.0, 1.0)
    X = np.column_stack([np.ones(n), 2 + rng.standard_normal((n, d - 1)) * loud[:, None]])
    errors = np.convolve(rng.standard_normal(n + 1), [1, 0.5], "valid") * loud[::-1]
    return X.sum(axis=1) + errors, X


def plain_path(y, X, statistic, covariance, bandwidth, trim, kappa=(0.5, 0.5), clocked=False):
    n, d = X.shape
    scores = X * (y - X @ np.linalg.lstsq(X, y)[0])[:, None]
    lags = np.abs(np.subtract.outer(np.arange(n), np.arange(n)))
    K = np.maximum(1 - lags / (bandwidth or 1), 0)
    whole, stationary = scores.T @ K @ scores, scores.T @ (K * n / (n - lags)) @ scores
    path = np.full(n, np.nan)
    for k in range(trim, n - trim + 1):
        t = k / n
        weight = t ** kappa[0] * (1 - t) ** kappa[1]
        if covariance == "homoscedastic":
            M = stationary * weight**2
        elif kappa != (0.5, 0.5):
            M = (X.T @ X if clocked else n * np.eye(d)) * weight**2
        else:
            G = scores[:k].T @ K[:k, :k] @ scores[:k]
            design = covariance == "design"
            C = X[:k].T @ X[:k] @ np.linalg.inv(X.T @ X) if design else t * np.eye(d)
            M = (np.eye(d) - C) @ G @ (np.eye(d) - C).T + C @ (whole - G) @ C.T
        values, vectors = np.linalg.eigh(M)
        if values[0] > 1e-12 * values[-1]:
            z = vectors / np.sqrt(values) @ vectors.T @ scores[:k].sum(axis=0)
            path[k] = np.linalg.norm(z, 2 if statistic == "V" else np.inf)
    return path


@pytest.mark.parametrize("statistic", ["V", "Q"])
@pytest.mark.parametrize("covariance", COVARIANCES)
@pytest.mark.parametrize("kappa", [(0.5, 0.5), (0.1, 0.4)])
@pytest.mark.parametrize("d", [1, 3, 8])
def test_the_path_is_the_papers(statistic, covariance, kappa, d):
    y, X = regression(d=d)
    bandwidth = None if covariance == "uncorrelated" else 4.5
    options = {"statistic": statistic, "covariance": covariance, "bandwidth": bandwidth}
    result = cusum_test(y, X, **options, trim=10, kappa=kappa, draws=99)
    expected = plain_path(y, X, **options, trim=10, kappa=kappa)
    assert_allclose(result.path, expected, rtol=1e-6)
    assert result.break_index == np.nanargmax(expected)
    assert result.statistic == pytest.approx(np.nanmax(expected))
    assert result.skipped == np.isnan(expected[10:-9]).sum()


@pytest.mark.parametrize("statistic", ["V", "Q"])
def test_the_time_changed_statistic_is_scaled_by_the_design(statistic):
    y, X = regression()
    options = {"statistic": statistic, "covariance": "uncorrelated", "kappa": (0.3, 0.0)}
    result = cusum_test(y, X, **options, critical="time-changed", draws=99)
    expected = plain_path(y, X, **options, bandwidth=None, trim=1, clocked=True)
    assert_allclose(result.path, expected, rtol=1e-6)


def test_the_nile():
    flow = nile.load_pandas().data.set_index("year")["volume"]
    result = cusum_test(flow, np.ones(100), bandwidth=4, trim=12)
    assert result.statistic == pytest.approx(3.337819, abs=1e-6)
    assert (result.break_index, result.break_label, result.rejected) == (28, 1899, True)
    assert result.path.idxmax() == 1899
    assert json.loads(json.dumps(result.to_dict(), allow_nan=False))["method"] == "V"

    unweighted = cusum_test(flow, np.ones(100), kappa=0, covariance="homoscedastic", bandwidth=1)
    classical = breaks_cusumolsresid(flow.to_numpy() - flow.mean())[0]
    assert unweighted.statistic == pytest.approx(classical)


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_v_ignores_units_and_offsets(covariance):
    y, X = regression(d=4)
    plain = cusum_test(y, X, covariance=covariance)
    moved = cusum_test(y * 1e-150, X * [3, 1e160, -1e-9, 1] + [0, 0, 0, 1e9], covariance=covariance)
    assert_allclose(moved.path, plain.path, rtol=1e-5)
    assert moved.bandwidth == pytest.approx(plain.bandwidth)


@pytest.mark.parametrize("ratio", [1e9, 1e40, 1e150])
def test_q_tends_to_a_cholesky_root_as_units_diverge(ratio):
    y, X = regression()
    scores = X * (y - X @ np.linalg.lstsq(X, y)[0])[:, None]
    M = scores.T @ scores / 4
    expected = np.linalg.solve(np.linalg.cholesky(M), scores[:300].sum(axis=0))
    result = cusum_test(y, X * [ratio, 1, 1 / ratio], statistic="Q", covariance="uncorrelated")
    assert result.path[300] == pytest.approx(np.abs(expected).max())


@pytest.mark.parametrize("kernel", ["bartlett", "parzen"])
def test_the_bandwidth_is_andrews_on_standardised_regressors(kernel):
    y, X = regression()
    residuals = y - X @ np.linalg.lstsq(X, y)[0]
    standardised = X.copy()
    standardised[:, 1:] = (X[:, 1:] - X[:, 1:].mean(axis=0)) / X[:, 1:].std(axis=0)
    expected = andrews_bandwidth(standardised.T * residuals, kernel)
    assert cusum_test(y, X, kernel=kernel).bandwidth == pytest.approx(expected)


@pytest.mark.parametrize("statistic", ["V", "Q"])
def test_rows_before_a_dummy_appears_are_skipped_and_counted(statistic):
    y, X = regression()
    X[:, 2] = (np.arange(600) >= 200) & (np.arange(600) % 2 == 0)
    result = cusum_test(y, X, statistic=statistic, covariance="design", trim=30)
    assert np.isnan(result.path[:201]).all() and np.isfinite(result.path[220:571]).all()
    assert f"Skipped {result.skipped} of 541" in result.notes[0]


@pytest.mark.parametrize("covariance", COVARIANCES)
def test_a_dummy_for_one_row_is_explained(covariance):
    y, X = regression()
    X[:, 2] = np.arange(600) == 100
    with pytest.raises(InputError, match="non-zero in one row only"):
        cusum_test(y, X, covariance=covariance)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"statistic": "v"}, "choose from 'V', 'Q'"),
        ({"covariance": "hac"}, "covariance is 'hac'"),
        ({"kernel": "qs"}, "kernel is 'qs'"),
        ({"critical": "exact"}, "critical is 'exact'"),
        ({"kappa": 0.6}, "from 0 to 0.5"),
        ({"kappa": (0.5, 0.2)}, "one end only"),
        ({"bandwidth": -1}, "bandwidth is -1"),
        ({"bandwidth": float("nan")}, "finite"),
        ({"trim": 0.15}, "whole number"),
        ({"seed": None}, "seed"),
        ({"alpha": 5}, "alpha"),
        ({"kappa": 0, "critical": "vostrikova"}, "needs kappa=0.5"),
        ({"critical": "karhunen-loeve"}, "below 0.5"),
        ({"kappa": 0, "critical": "time-changed"}, "uncorrelated"),
        ({"growth": 1, "critical": "simulated"}, "growth needs"),
        ({"terms": 5}, "terms needs"),
        ({"covariance": "uncorrelated", "bandwidth": 3}, "no lags"),
        ({"critical": "simulated", "draws": 99, "alpha": 0.001}, "draws=20000"),
    ],
)
def test_bad_options_are_explained(options, message):
    with pytest.raises(InputError, match=message):
        cusum_test(*regression(60), **options)


@pytest.mark.parametrize(("n", "d", "trim"), [(2000, 2, 100), (100, 2, 9), (100, 8, 16)])
def test_the_default_trim(n, d, trim):
    path = cusum_test(*regression(n, d), covariance="homoscedastic").path
    assert np.flatnonzero(np.isfinite(path))[[0, -1]].tolist() == [trim, n - trim]


def test_the_rows_said_to_be_needed_are_enough():
    with pytest.raises(TooFewRowsError, match="at least 12"):
        cusum_test(*regression(11))
    assert cusum_test(*regression(12), bandwidth=1).n == 12
    with pytest.raises(TooFewRowsError, match="at least 80"):
        cusum_test(*regression(79), trim=40)
    assert cusum_test(*regression(80), trim=40, critical="simulated").break_index == 40
