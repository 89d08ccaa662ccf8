"""The robust fit against least squares, statsmodels and planted glitches."""

import numpy as np
import pytest
import statsmodels.api as sm

from betawatch.core.regression.robust import CLIP, fit_rows, invert, ranked


def drawn(seed, n=500, p=2):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return 1 + X.sum(axis=1) + rng.normal(size=n), X


def test_ranks_match_a_sort():
    rng = np.random.default_rng(0)
    for count in range(1, 60):
        values, rank = rng.integers(0, 9, count).astype(float), rng.integers(count)
        assert ranked(values.copy(), count, rank) == np.sort(values)[rank]


def test_the_inverse_matches_numpys():
    gram = np.cov(drawn(0, p=5)[1].T)
    expected = np.linalg.inv(gram)
    invert(gram)
    np.testing.assert_allclose(gram, expected)


@pytest.mark.parametrize("seed", range(4))
def test_it_is_hubers_regression(seed):
    y, X = drawn(seed)
    y[::20] += 1e5
    fit = fit_rows(y, X)
    expected = sm.RLM(y, sm.add_constant(X), sm.robust.norms.HuberT(CLIP)).fit().params
    intercept = fit.centre[-1] - fit.centre[:-1] @ fit.slopes
    np.testing.assert_allclose([intercept, *fit.slopes], expected, atol=0.01)


def test_glitches_in_a_regressor_do_not_hold_the_fit():
    y, X = drawn(1, p=1)
    X[::50] = 1e4
    assert fit_rows(y, X).slopes[0] == pytest.approx(1, abs=0.1)


def test_rare_events_are_no_glitches():
    y = (np.random.default_rng(0).random(1000) < 0.02).astype(float)
    assert fit_rows(y, np.empty((1000, 0))).centre[0] == pytest.approx(y.mean())


def test_constant_and_repeated_columns_leave_the_fitted_values_alone():
    y, X = drawn(2)
    wide = np.column_stack([X, X[:, 0], np.full(len(y), 7.0)])
    narrow, fit = fit_rows(y, X), fit_rows(y, wide)
    np.testing.assert_allclose(
        (wide - fit.centre[:-1]) @ fit.slopes, (X - narrow.centre[:-1]) @ narrow.slopes, atol=1e-4
    )
