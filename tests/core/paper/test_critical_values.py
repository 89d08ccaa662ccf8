"""The null laws against published values and brute-force simulation."""

import math

import numpy as np
import pytest
from scipy.special import kolmogi

from betawatch.core import cusum_test
from betawatch.core.paper import tails


def stable(n, d, loud=1.0):
    rng = np.random.default_rng(0)
    scale = np.where(np.arange(n) < n // 4, loud, 1.0)
    X = np.column_stack([np.ones(n), rng.standard_normal((n, d - 1)) * scale[:, None]])
    return rng.standard_normal(n) * scale[::-1], X


def quantile(paths, statistic, weight):
    """Of the weighted maximum, for paths by row by coefficient."""
    sizes = np.linalg.norm(paths, 2 if statistic == "V" else np.inf, axis=2)
    return np.quantile((sizes / weight).max(axis=1), 0.95)


@pytest.mark.parametrize(
    ("statistic", "d", "expected"), [("V", 2, 3.8106), ("Q", 2, 3.5724), ("V", 5, 4.6534)]
)
def test_vostrikova(statistic, d, expected):
    result = cusum_test(*stable(250, d), statistic=statistic)
    assert result.critical_value == pytest.approx(expected, abs=5e-5)


@pytest.mark.parametrize(
    ("statistic", "growth", "r", "rate"), [("V", 0, 3, 2), ("Q", 0, 1, 6), ("V", 1, 3, 4 / 3)]
)
def test_darling_erdos(statistic, growth, r, rate):
    x = math.log(500)
    b = 2 * math.log(x) + r / 2 * math.log(math.log(x)) - math.log(math.gamma(r / 2))
    expected = (b - math.log(-math.log(0.95) / rate)) / math.sqrt(2 * math.log(x))
    options = {"statistic": statistic, "critical": "darling-erdos", "growth": growth}
    assert cusum_test(*stable(500, 3), **options).critical_value == pytest.approx(expected)


def test_darling_erdos_owns_up_when_there_are_many_coefficients():
    assert cusum_test(*stable(1000, 2), critical="darling-erdos").reliable
    result = cusum_test(*stable(1000, 10), critical="darling-erdos")
    assert not result.reliable and "vostrikova" in result.notes[-1]


@pytest.mark.parametrize("statistic", ["V", "Q"])
@pytest.mark.parametrize("n", [10, 250, 10**7])
@pytest.mark.parametrize("d", [1, 2, 5, 30, 100])
def test_p_values_are_monotone_probabilities(statistic, n, d):
    for law in tails.vostrikova(statistic, n, d), tails.darling_erdos(statistic, n, d, 0):
        p = np.array([law.p_value(x) for x in np.linspace(0, 40, 801)])
        assert p[0] <= 1 and p[-1] >= 0 and (np.diff(p) <= 0).all()
    law = tails.vostrikova(statistic, n, d)
    assert law.p_value(law.critical_value(1e-9)) == pytest.approx(1e-9, rel=1e-6, abs=0)


@pytest.mark.parametrize("critical", ["simulated", "karhunen-loeve"])
def test_the_unweighted_bridge_has_kolmogorovs_law(critical):
    result = cusum_test(*stable(10**5, 1), kappa=0, covariance="homoscedastic", critical=critical)
    assert result.critical_value == pytest.approx(kolmogi(0.05), rel=0.015)


@pytest.mark.parametrize("statistic", ["V", "Q"])
def test_bridges_on_a_grid_match_bridges_at_every_row(statistic):
    n, trim = 1500, 10
    t = np.arange(trim, n - trim + 1) / n
    walks = np.random.default_rng(1).standard_normal((3000, n, 2)).cumsum(axis=1) / n**0.5
    paths = walks[:, trim - 1 : n - trim] - t[:, None] * walks[:, -1:]
    result = cusum_test(*stable(n, 2), statistic=statistic, critical="simulated", trim=trim)
    expected = quantile(paths, statistic, np.sqrt(t * (1 - t)))
    assert result.critical_value == pytest.approx(expected, rel=0.02)


@pytest.mark.parametrize("statistic", ["V", "Q"])
@pytest.mark.parametrize("variant", ["plugin", "uncorrelated", "time-changed"])
def test_weighted_laws_match_a_multiplier_bootstrap(statistic, variant):
    n = 800
    y, X = stable(n, 2, loud=4.0)
    X[:, 1] += 1
    residuals = y - X @ np.linalg.lstsq(X, y)[0]
    t = np.arange(1, n) / n
    rng = np.random.default_rng(1)
    C = t[:, None, None] * np.eye(2)
    if variant == "time-changed":
        options = {"critical": variant, "covariance": "uncorrelated"}
        steps = rng.standard_normal((4000, n, 2)) * residuals[:, None]
    else:
        options = {"bandwidth": 1} if variant == "plugin" else {"covariance": variant}
        steps = rng.standard_normal((4000, n, 1)) * (X * residuals[:, None])
    if variant == "plugin":
        C = np.cumsum(X[:, :, None] * X[:, None], axis=0)[:-1] @ np.linalg.inv(X.T @ X)
    walks = steps.cumsum(axis=1) / n**0.5
    paths = walks[:, :-1] - np.einsum("kab,pb->pka", C, walks[:, -1], optimize=True)
    result = cusum_test(y, X, statistic=statistic, kappa=(0.4, 0.1), **options)
    expected = quantile(paths, statistic, t**0.4 * (1 - t) ** 0.1)
    assert result.critical_value == pytest.approx(expected, rel=0.03)


def test_a_truncated_expansion_is_the_bridges_sine_series():
    t, j = np.arange(1, 200) / 200, np.arange(1, 6)[:, None]
    functions = np.sqrt(2) * np.sin(np.pi * j * t) / (np.pi * j)
    paths = np.random.default_rng(1).standard_normal((20_000, 5)) @ functions
    options = {"kappa": 0, "covariance": "homoscedastic", "critical": "karhunen-loeve", "terms": 5}
    result = cusum_test(*stable(5000, 1), **options)
    assert result.critical_value == pytest.approx(quantile(paths[..., None], "V", 1), rel=0.02)


def test_a_simulated_verdict_agrees_with_its_p_value_and_repeats():
    def run(**options):
        return cusum_test(*stable(100, 2), kappa=0.3, draws=199, **options)

    p = run().p_value
    assert run(alpha=p + 1e-9).rejected and not run(alpha=p - 1e-9).rejected
    assert run().critical_value == run().critical_value != run(seed=1).critical_value
