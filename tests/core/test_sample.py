import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from betawatch.core import InputError, TooFewRowsError
from betawatch.core.regression.checks import check_alpha, independent_columns
from betawatch.core.regression.sample import as_sample

N = 600
rng = np.random.default_rng(0)
a, b, c, noise = rng.standard_normal((4, N))
one = np.ones(N)
dummies = np.eye(3)[rng.integers(3, size=N)]
years = 1990 + np.arange(N) / 20
y = 1 + a - b + noise

DESIGNS = {
    "intercept first": [one, a, b],
    "intercept last": [a, b, 5 * one],
    "intercept alone": [one],
    "no intercept": [a + 3, b],
    "dummies span the constant": [a, *dummies.T, b],
    "shares add to one up to rounding": [*np.round(rng.dirichlet([1, 1, 1], N), 5).T, a],
    "correlated": [one, a, a + 1e-5 * b],
    "correlated and rounded": [one, a.round(4), (a + 0.01 * b).round(4)],
    "quadratic trend": [one, years.round(2), (years**2).round(4)],
}


@pytest.mark.parametrize("name", DESIGNS)
def test_the_basis_is_orthonormal_and_gives_least_squares(name):
    X = np.column_stack(DESIGNS[name])
    basis = as_sample(y, X).basis
    norms = np.linalg.norm(X, axis=0)
    expected = np.linalg.lstsq(X / norms, y)[0] / norms
    assert_allclose(basis.Z.T @ basis.Z / N, np.eye(X.shape[1]), atol=1e-9)
    assert_allclose(X @ basis.to_user, basis.Z, atol=1e-8)
    assert_allclose(basis.Z @ basis.from_user, X, rtol=1e-10, atol=1e-10)
    assert_allclose(basis.coefficients, expected, rtol=1e-7)
    assert_allclose(basis.residuals, y - X @ expected, atol=1e-8)
    assert_allclose(basis.noise, np.sqrt(np.mean(basis.residuals**2)))


@pytest.mark.parametrize("constant", [[one], list(dummies.T)])
@pytest.mark.parametrize(("unit", "offset"), [(1, 1e9), (1e200, 0), (1e-200, 0)])
def test_units_and_offsets_leave_the_basis_alone(constant, unit, offset):
    plain = as_sample(y, np.column_stack([a, *constant, b])).basis
    moved = as_sample(y * unit + offset, np.column_stack([a * unit + offset, *constant, b])).basis
    assert_allclose(moved.Z, plain.Z, atol=1e-6)
    assert_allclose(moved.Z[:, 0], 1)
    assert_allclose(moved.residuals / unit, plain.residuals, atol=1e-6)


def six_digits(values):
    return np.array([float(f"{value:.6g}") for value in values])


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"k": one, "a": a, "z": 0 * one}, "'z' is all zero"),
        ({"k": one, "a": a, "level": 7 * one}, "'k' and 'level' are collinear"),
        ({"k": one, "a": a, "c": c, "b": b, "s": a - 2 * b}, "Columns 'a', 'b' and 's'"),
        ({"a": a, "twice": 2 * a}, "Columns 'a' and 'twice'"),
        ({"k": one, "C": a, "F": 32 + 1.8 * a}, "Columns 'k', 'C' and 'F'"),
        ({"k": one, "a": a, "far": a + 1e12}, "Columns 'k', 'a' and 'far'"),
        ({"k": one, **dict(zip("pqr", dummies.T, strict=True))}, "'k', 'p', 'q' and 'r'"),
        ({**dict(zip("pqr", dummies.T, strict=True)), "k": one}, "'p', 'q', 'r' and 'k'"),
        ({"a": np.float32(a), "b": np.float32(b), "s": np.float32(a + b)}, "'a', 'b' and 's'"),
        ({"k": one, "a": a.round(3), "b": b.round(3), "s": (a + b).round(3)}, "s 'a', 'b' and"),
        ({"a": six_digits(a - 3), "b": six_digits(b - 3), "s": six_digits(a - b)}, "'b' and 's'"),
    ],
)
def test_redundant_columns_are_named_and_can_be_dropped(columns, message):
    X = pd.DataFrame(columns)
    with pytest.raises(InputError, match=message):
        as_sample(y, X)
    assert independent_columns(X) == list(range(X.shape[1] - 1))


def test_independent_columns_with_fewer_rows_than_columns():
    assert independent_columns(rng.standard_normal((3, 6))) == [0, 1, 2]
    assert independent_columns(np.zeros((0, 2))) == []


X = pd.DataFrame({"k": one, "a": a}, index=pd.period_range("1970-01", periods=N, freq="M"))


@pytest.mark.parametrize(
    ("response", "design", "message"),
    [
        (one / 3, X, r"response is constant \(always 0.333333\)"),
        (0 * one, X, "response is constant"),
        (2 + 3 * a, X, "exactly"),
        (0.1 * a, X.assign(a=a + 1e9), "exactly"),
        (y[1:], X, "y has 599 rows and X has 600"),
        (y, X.to_numpy().T, "transpose X"),
        (X, y, "y before X"),
        (y, None, "X has shape"),
        (y, np.empty((N, 0)), "no columns"),
        (y, np.ones((N, 101)), "limit is 100"),
        (y, X.assign(city="Oslo"), "'city' of X is not numeric"),
        (y, X.assign(day=pd.Timestamp("2020")), "'day' of X is not numeric"),
        (y * 1j, X, "y is not numeric"),
        ([1, 2], [[1, 2], [3]], "X is not numeric"),
        (pd.Series(y), X, "different indexes: row 0"),
        (np.where(np.arange(N) == 599, np.inf, y), X, "y is infinite at row 599"),
        (np.ma.masked_equal(y, y[7]), X, "y is NaN at row 7"),
        (
            y,
            X.assign(a=np.where(a == a[2], np.nan, a)),
            r"'a' of X is NaN at row 2 \(label 1970-03",
        ),
        (y, X.assign(a=pd.array([None, *a[1:]], dtype="Float64")), "'a' of X is NaN at row 0"),
        (y, X.assign(a=np.array([pd.NA, *a[1:]], dtype=object)), "'a' of X is NaN at row 0"),
    ],
)
@pytest.mark.filterwarnings("error")
def test_bad_input_is_explained(response, design, message):
    with pytest.raises(InputError, match=message):
        as_sample(response, design)


@pytest.mark.parametrize("n", [0, 1, 19])
def test_too_few_rows_says_how_many_are_needed(n):
    with pytest.raises(TooFewRowsError, match="at least 20"):
        as_sample(y[:n], X[:n], lambda d: 10 * d)


@pytest.mark.parametrize("alpha", [0, 1, 5, -0.1, float("nan"), "0.05", None])
def test_alpha_must_be_a_probability(alpha):
    with pytest.raises(InputError, match="alpha"):
        check_alpha(alpha)


def test_pandas_names_and_labels_are_kept_and_arrays_suit_the_kernels():
    sample = as_sample(pd.Series(y, index=X.index), X)
    assert (sample.names, str(sample.label(1))) == (("k", "a"), "1970-02")
    for array in (sample.y, sample.X, sample.basis.Z):
        assert array.flags.c_contiguous and array.flags.writeable


def test_a_part_drops_the_columns_that_its_rows_do_not_identify():
    part = as_sample(y, X.assign(late=np.arange(N) > 400)).part(100, 300)
    assert (part.names, part.label(0)) == (("k", "a"), X.index[100])
    assert_allclose(part.basis.coefficients, np.linalg.lstsq(X[100:300], y[100:300])[0])
