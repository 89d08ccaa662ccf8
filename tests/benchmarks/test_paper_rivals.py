from itertools import combinations

import numpy as np
import pytest
from scipy.linalg import sqrtm
from scipy.stats import kstwobign

from benchmarks import paper_rivals, paper_sup_lr
from benchmarks.paper_designs import HOMOSCEDASTIC, MAIN, with_break
from benchmarks.paper_rivals import renyi, wiener_norm_stays_below, xu_cusum
from benchmarks.paper_sup_lr import CRITICAL, sup_lr, sup_lr_rejects

BANDWIDTH = 3.5


@pytest.fixture
def fixed_bandwidth(monkeypatch):
    monkeypatch.setattr(paper_rivals, "_bandwidth", lambda scores, X: BANDWIDTH)


def draw(design, n, seed, delta=0.0, errors="Normal"):
    y, X = design.draw(errors, n, np.random.default_rng(seed))
    return with_break(y, X, delta, 0.5), X


def fit(y, X):
    return np.linalg.lstsq(X, y)[0]


def bartlett(scores):
    rows = np.arange(len(scores))
    return scores.T @ np.maximum(1 - np.abs(rows[:, None] - rows) / BANDWIDTH, 0) @ scores


@pytest.mark.parametrize("seed", range(3))
def test_xu_statistic_matches_a_plain_version(fixed_bandwidth, seed):
    y, X = draw(MAIN, 60, seed, delta=0.6, errors="AR")
    scores = X * (y - X @ fit(y, X))[:, None]
    root = np.linalg.inv(sqrtm(bartlett(scores)))
    plain = max(np.abs(root @ scores[:k].sum(axis=0)).max() for k in range(1, 61))
    assert xu_cusum(y, X)[0] == pytest.approx(plain)


def test_xu_law_is_kolmogorov_s_at_constant_variance():
    found = np.array([xu_cusum(*draw(HOMOSCEDASTIC, 400, seed)) for seed in range(30)])
    between_steps = 0.5826 / np.sqrt(400)
    plain = 1 - kstwobign.cdf(found[:, 0] + between_steps) ** 2
    assert np.abs(found[:, 1] - plain).mean() < 0.035


def test_xu_keeps_its_size_when_the_noise_is_all_at_the_end():
    rng, rejected = np.random.default_rng(0), 0
    for _ in range(300):
        y = rng.standard_normal(100) * np.where(np.arange(100) < 80, 0.1, 1)
        rejected += xu_cusum(y, np.ones((100, 1)))[1] <= 0.1
    assert 15 <= rejected <= 45


@pytest.mark.parametrize(("n", "seed"), [(49, 0), (60, 1), (61, 2), (80, 3)])
@pytest.mark.parametrize("direction", [1, -1])
def test_renyi_statistic_matches_a_plain_version(fixed_bandwidth, n, seed, direction):
    y, X = (part[::direction] for part in draw(MAIN, n, seed, delta=0.9, errors="AR"))
    scores, trim, distances = X * (y - X @ fit(y, X))[:, None], int(n**0.5), []
    for k in range(trim, n - trim + 1):
        side = slice(k) if k <= n / 2 else slice(k, n)
        bread = np.linalg.inv(X[side].T @ X[side])
        covariance = len(X[side]) * bread @ bartlett(scores[side]) @ bread
        gap = fit(y[:k], X[:k]) - fit(y[k:], X[k:])
        distances.append(gap @ np.linalg.inv(covariance) @ gap)
    assert renyi(y, X)[0] == pytest.approx(np.sqrt(trim * max(distances)))


@pytest.mark.parametrize("d", [2, 4])
def test_the_bessel_series_matches_simulated_wiener_processes(d):
    walks = np.random.default_rng(d).standard_normal((4000, 100, d)).cumsum(axis=1) / 10
    peaks = np.linalg.norm(walks, axis=2).max(axis=1) + 0.5826 / 10  # what falls between steps
    for x in 1.5, 2, 3:
        assert wiener_norm_stays_below(x, d) == pytest.approx((peaks <= x).mean(), abs=0.02)


def regimes(n, breaks, shortest):
    for dates in combinations(range(n), breaks):
        if np.diff([0, *dates, n]).min() >= shortest:
            yield np.searchsorted(dates, np.arange(n), side="right")


def plain_deviance(y, X, breaks, variance_breaks, shortest):
    """Iterated weighted least squares at every pair of partitions."""
    n, least = len(y), np.inf
    groups = np.eye(variance_breaks + 1)[list(regimes(n, variance_breaks, shortest))]
    counts = groups.sum(axis=1)
    for regime in regimes(n, breaks, shortest):
        Z = np.hstack([X * (regime == r)[:, None] for r in range(breaks + 1)])
        variances = np.ones_like(counts)
        for _ in range(30):
            weighted = Z.T / np.einsum("pnr,pr->pn", groups, variances)[:, None]
            residuals = y - np.linalg.solve(weighted @ Z, weighted @ y[:, None])[..., 0] @ Z.T
            variances = np.einsum("pnr,pn->pr", groups, residuals**2) / counts
        least = min(least, (counts * np.log(variances)).sum(axis=1).min())
    return least


@pytest.mark.parametrize(("breaks", "variance_breaks"), [(1, 1), (2, 1), (1, 2), (2, 2)])
def test_sup_lr_mostly_finds_what_a_full_search_finds(monkeypatch, breaks, variance_breaks):
    monkeypatch.setattr(paper_sup_lr, "TRIM", 0.28)
    gaps = []
    for seed in range(5):
        y, X = draw(MAIN, 43, seed, delta=0.9)
        stable, broken = (plain_deviance(y, X, b, variance_breaks, 12) for b in (0, breaks))
        gaps.append(abs(sup_lr(y, X, breaks, variance_breaks) - (stable - broken) / breaks))
    assert sorted(gaps)[-2] < 0.05  # climbing by turns can stop at a local peak


@pytest.mark.parametrize("breaks", CRITICAL)
def test_one_sup_lr_is_near_its_level_on_plain_data(breaks):
    found = [sup_lr(*draw(HOMOSCEDASTIC, 200, seed), breaks, 1) for seed in range(400)]
    assert 0.025 < np.mean(np.greater(found, CRITICAL[breaks])) < 0.1


def test_every_rival_finds_a_plain_break():
    y, X = draw(HOMOSCEDASTIC, 250, 0, delta=1.5)
    assert xu_cusum(y, X)[1] < 0.05
    assert sup_lr_rejects(y, X)
    y, X = draw(HOMOSCEDASTIC, 2500, 0)
    assert renyi(y, X)[1] > 0.05 > renyi(with_break(y, X, 1.5, 0.98), X)[1]
