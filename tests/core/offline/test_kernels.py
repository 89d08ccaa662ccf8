"""Each compiled pass against a plain version of its formula."""

from itertools import pairwise

import numpy as np
import pytest
from scipy.linalg import toeplitz
from scipy.signal import lfilter

from betawatch.core.offline.algebra import whitener, window_statistics
from betawatch.core.offline.dating import _costs
from betawatch.core.offline.episodes import far_at_end
from betawatch.core.offline.rows import Rows
from betawatch.core.offline.scan import Sums
from betawatch.core.offline.serial import _autocovariances, _yule_walker, fit_filter
from betawatch.core.offline.tail import Tail
from betawatch.core.offline.volatility import local_weights
from betawatch.core.offline.windows import windows_for

N = 700


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture
def rows(rng):
    return Rows(np.c_[np.ones(N), rng.normal(size=(N, 2))], rng.normal(size=N))


@pytest.fixture
def whiten(rng):
    return fit_filter(lfilter([1], [1, -0.5], rng.normal(size=N)), np.array([1, 7, 300]))


def filter_matrix(whiten, n):
    matrix = np.zeros((n, n))
    for row in range(n):
        lags = whiten.lags[whiten.lags <= row]
        matrix[row, row - np.r_[0, lags]] = whiten.taps[len(lags), : len(lags) + 1]
    return matrix


def test_moments_are_weighted_products_of_filtered_rows(rng, rows, whiten):
    weights, edges = rng.random(N), np.array([0, 1, 5, 420, N])
    table = filter_matrix(whiten, N) @ np.c_[rows.X, rows.y]
    expected = [table[a:b].T @ (weights[a:b, None] * table[a:b]) for a, b in pairwise(edges)]
    np.testing.assert_allclose(rows.moments(edges, weights, whiten), expected, atol=1e-10)


def test_piecewise_residuals_and_quadratic_forms(rows):
    expected = [
        rows.y[s] - rows.X[s] @ np.linalg.lstsq(rows.X[s], rows.y[s])[0]
        for s in (slice(0, 300), slice(300, N))
    ]
    np.testing.assert_allclose(rows.residuals([300]), np.concatenate(expected))
    form = toeplitz([1.0, 0.3, -0.2])
    np.testing.assert_allclose(rows.quadratic(form), np.diag(rows.X @ form @ rows.X.T))


def test_the_filter_whitens_an_autoregression_from_its_first_row():
    correlations = [1, 0.5 / 0.7]
    for _ in range(18):
        correlations.append(0.5 * correlations[-1] + 0.3 * correlations[-2])
    matrix = filter_matrix(_yule_walker(np.array(correlations), np.array([1, 2])), 20)
    covariance = matrix @ toeplitz(correlations) @ matrix.T
    np.testing.assert_allclose(covariance / covariance[0, 0], np.eye(20), atol=1e-12)


@pytest.mark.parametrize("season", [7, 12, 24, 37])
def test_a_season_is_found(rng, season):
    errors = lfilter([1], np.r_[1, np.zeros(season - 1), -0.5], rng.normal(size=1500))
    whiten = fit_filter(errors)
    assert whiten.taps[-1, 1:][whiten.lags == season] == pytest.approx([-0.5], abs=0.08)


def test_the_whitener_skips_a_redundant_column(rng):
    X = rng.normal(size=(50, 3))
    X = np.c_[X[:, :2], X[:, 0] - X[:, 1], X[:, 2]]
    root = whitener(X.T @ X)
    np.testing.assert_allclose(root @ X.T @ X @ root.T, np.diag([1, 1, 0, 1]), atol=1e-9)


@pytest.mark.parametrize("untested", [0, 1, 2])
def test_a_window_gives_the_robust_wald_statistic_of_its_interactions(rng, rows, untested):
    windows, variances = windows_for(N, 10, 12), rng.random(N) + 0.2
    sums = Sums(rows.moments(windows.edges, np.ones(N)))
    variance = sums.running(rows.moments(windows.edges, variances))
    found, ranks, _ = window_statistics(sums.design, variance, sums.scores, windows.pairs, untested)
    assert (ranks == 3 - untested).all()
    for statistic, (start, stop) in zip(found, windows.edges[windows.pairs], strict=True):
        inside = (np.arange(N) >= start) & (np.arange(N) < stop)
        solver = np.linalg.pinv(np.c_[rows.X, rows.X * inside[:, None]])[3 + untested :]
        change = solver @ rows.y
        expected = change @ np.linalg.solve(solver * variances @ solver.T, change)
        assert statistic == pytest.approx(expected, rel=1e-7)


def test_dating_costs_are_sums_of_squared_innovations(rng, whiten):
    before, after, weights = rng.normal(size=N), rng.normal(size=N), rng.random(N)
    expected = [weights @ whiten(np.r_[before[:k], after[k:]]) ** 2 for k in range(N + 1)]
    costs = _costs(before, after, weights, whiten)
    np.testing.assert_allclose(costs, np.subtract(expected, expected[0]), atol=1e-8)


def test_local_weights_follow_a_step_and_are_otherwise_flat(rng):
    assert (local_weights(rng.standard_t(4, 500)) == 1).all()
    variance = 1 / local_weights(rng.normal(size=500) * np.repeat([1, 3], 250))
    assert variance[270:].mean() / variance[:230].mean() == pytest.approx(9, rel=0.35)


def test_the_tail_formula_is_near_that_of_simulated_bridges(rng):
    n, reps = 200, 20_000
    windows = windows_for(n, 5, 200)
    low, high = windows.edges[windows.pairs].T
    sums = np.c_[np.zeros(reps), rng.normal(size=(reps, n)).cumsum(axis=1)]
    share, divisors = (high - low) / n, windows.divisors(1)
    chis = np.abs(sums[:, high] - sums[:, low] - share * sums[:, -1:])
    largest = (chis / np.sqrt(n * share * (1 - share)) / divisors).max(axis=1)

    running = windows.edges[:, None, None] / n
    steps = window_statistics(running, running, running[:, 0], windows.pairs, 0)[2]
    steps[windows.first] = np.inf
    tail = Tail(np.ones(len(steps)), steps, divisors, windows.counted)
    for alpha in (0.1, 0.05, 0.01):
        assert 0.7 < (largest >= tail.critical_value(alpha)).mean() / alpha < 1.1
    p_values = [tail.p_value(c) for c in np.linspace(0, 40, 2000)]
    assert (np.diff(p_values) <= 0).all()


def test_autocovariances_are_plain_lagged_products(rng):
    errors = rng.normal(size=2500)
    sums, used = _autocovariances(errors, 372)
    plain = [errors[lag:] @ errors[: 2500 - lag] for lag in range(373)]
    assert (used, sums) == (2500, pytest.approx(plain))


@pytest.mark.parametrize(("n", "d"), [(30, 2), (60, 12), (300, 3)])
def test_calm_last_rows_are_seldom_called_far_off_and_wild_ones_mostly(rng, n, d):
    def far(shift):
        X = np.c_[np.ones(n), np.arange(n) / n, rng.normal(size=(n, d - 2))]
        y = rng.normal(size=n) + shift * (np.arange(n) >= n - 3)
        return far_at_end(Rows(X, y), max(5, d + 2)) > 0

    assert np.mean([far(0) for _ in range(500)]) <= 0.004
    assert np.mean([far(6) for _ in range(100)]) >= 0.9
