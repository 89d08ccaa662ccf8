"""The running estimates against plain numpy."""

import numpy as np
import pytest
from scipy.signal import lfilter

from betawatch.core import OnlineDetector
from betawatch.core.online.evidence import accumulate, sums_size, weigh
from betawatch.core.online.history import History
from betawatch.core.online.serial import LAGS, fit_filter
from tests.core.online.streams import stream


def fed(y, X, **settings):
    detector = OnlineDetector(X.shape[1], **settings)
    detector.update_many(y, X)
    return detector


@pytest.mark.parametrize("n", [6, 50, 3000])
def test_coefficients_are_least_squares_on_all_rows(n):
    y, X = stream(n, 5, at=n // 2, by=3)
    assert fed(y, X).coefficients == pytest.approx(np.linalg.lstsq(X, y)[0], rel=1e-9)


def test_unidentified_coefficients_are_nan():
    y, X = stream(300)
    detector = fed(y, np.column_stack([X, np.zeros(300), X[:, 0] - 3 * X[:, 1]]))
    assert detector.coefficients[:2] == pytest.approx(np.linalg.lstsq(X, y)[0])
    assert np.isnan(detector.coefficients[2:]).all()
    assert np.isfinite(detector.covariance).sum() == 4
    assert np.isnan(OnlineDetector(2).coefficients).all()


def test_covariance_is_the_kernel_sandwich_of_recursive_residuals():
    y, X = stream(200, 3)
    carry, meat = np.zeros(3), np.zeros((3, 3))
    for t in range(3, 200):
        inverse = np.linalg.inv(X[:t].T @ X[:t])
        error = (y[t] - X[t] @ inverse @ X[:t].T @ y[:t]) / np.sqrt(1 + X[t] @ inverse @ X[t])
        decay = 1 - (1 + t / 8) ** -0.5
        carry = decay * carry + X[t] * error
        meat += (1 - decay**2) * np.outer(carry, carry)
    bread = np.linalg.inv(X.T @ X)
    assert fed(y, X).covariance == pytest.approx(bread @ meat @ bread, rel=1e-7)


def test_covariance_allows_for_autocorrelation_and_uneven_variance():
    n = 40_000
    y, X = stream(n, errors=lambda rng, n: lfilter([1], [1, -0.5], rng.standard_normal(n)))
    assert n * fed(y, X).covariance.diagonal() == pytest.approx([4, 4 / 3], rel=0.15)
    y, X = stream(n)
    uneven = (y - X.sum(axis=1)) * X[:, 1]
    assert n * fed(uneven, X).covariance.diagonal() == pytest.approx([1, 3], rel=0.15)


@pytest.mark.parametrize(
    ("x_scale", "x_offset", "y_scale", "y_offset"),
    [(1, 1e9, 1, 0), (1, 0, 1, 1e9), (1e-30, 0, 1e25, 0), (1e20, 0, -1e-20, 0)],
)
def test_units_and_offsets_do_not_matter(x_scale, x_offset, y_scale, y_offset):
    y, X = stream(800, 3, at=500, column=2, by=1.5)
    plain, other = OnlineDetector(3), OnlineDetector(3)
    moved = X * [1, x_scale, 1] + [0, x_offset, 0]
    assert other.trace(y * y_scale + y_offset, moved) == pytest.approx(plain.trace(y, X), abs=2e-3)
    assert other.alarm.index == plain.alarm.index
    assert other.alarm.break_index == plain.alarm.break_index
    assert other.alarm.effect == pytest.approx(plain.alarm.effect, rel=1e-3)
    assert [change.column for change in other.alarm.changed] == [2]
    unit = np.array([y_scale / x_scale, y_scale])
    assert other.coefficients[1:] / unit == pytest.approx(plain.coefficients[1:], rel=1e-5)
    variances = other.covariance.diagonal()[1:] / unit**2
    assert variances == pytest.approx(plain.covariance.diagonal()[1:], rel=1e-4)


def test_a_slope_with_a_large_offset_is_seen_to_move():
    y, X = stream(800, 3, at=500, column=1, by=3)
    plain, offset = fed(y, X).alarm, fed(y, X + np.array([0, 1e9, 0])).alarm
    assert [change.column for change in offset.changed] == [0, 1]
    assert offset.changed[1].interval == pytest.approx(plain.changed[0].interval, rel=1e-3)
    assert offset.effect == pytest.approx(plain.effect, rel=1e-3)


def test_history_keeps_the_cross_products_either_side_of_each_cut():
    y, X = stream(5000, 3)
    rows, history = np.column_stack([X, y]), History(3)
    history.take(rows, np.zeros(5000), 0)
    past = history.past(5000)
    assert len(history.blocks) < 20
    for cut in np.unique(past.starts):
        later = past.starts >= cut
        assert past.rows[later].T @ past.rows[later] == pytest.approx(rows[cut:].T @ rows[cut:])
        assert past.counts[later].sum() == pytest.approx(5000 - cut)


def test_evidence_is_the_lesser_of_two_plain_tests():
    rng = np.random.default_rng(3)
    z = rng.standard_normal((100, 2)) + np.array([1.0, 0.5])
    surprises = z @ [0.6, -0.3] + 1.2 * rng.standard_normal(100)
    sums = np.zeros(sums_size(2))
    for i in range(100):
        accumulate(sums, z, i, surprises[i], 2)

    def log_odds(chi_squared):
        return chi_squared / 2 - 1 - np.log(chi_squared / 2) - 0.5

    scores = z @ np.linalg.lstsq(z, surprises)[0] * surprises
    foretold = log_odds(scores.sum())
    shown = log_odds(-98 * np.log(1 - scores.mean() ** 2 / np.mean(scores**2))) + 1
    assert 3 < shown < foretold
    assert weigh(sums, 2, 100.0, 1.0, 1.0, np.empty((3, 2))) == pytest.approx(shown)
    assert weigh(sums, 2, 100.0, 1.0, 4.5, np.empty((3, 2))) == pytest.approx(
        log_odds(scores.sum() / 4.5)
    )


def test_filter_recovers_a_seasonal_autoregression():
    polynomial = np.convolve([1, -0.5], [1, 0, 0, 0, 0, 0, 0, -0.6])
    response = lfilter([1], polynomial, np.eye(1, 2000)[0])
    products = np.array([response[lag:] @ response[: 2000 - lag] for lag in range(LAGS + 1)])
    taps, gain = fit_filter(products, 1e8, 10.0)
    assert taps == pytest.approx(np.pad(polynomial, (0, LAGS - 8)), abs=1e-4)
    assert gain == pytest.approx(products[0])
    assert fit_filter(products, 300, 20.0)[0].sum() < fit_filter(products, 300, 10.0)[0].sum()
