"""Two of the paper's rivals: Xu's robust CUSUM, and Horváth, Miller and Rice's Rényi-type test.

docs/paper.md says which parts of each are assumed. The third rival is in `paper_sup_lr`.
"""

from functools import cache
from zlib import crc32

import numpy as np
from scipy.special import gamma, jn_zeros, jv

from betawatch.core.arrays import Floats
from betawatch.core.regression import longrun

_PATHS = 399
_POOL = 10_000  # drawn once; each sample takes its own paths from these
_SERIES_TERMS = 50  # enough for a statistic below about 25; the p-value is 0 long before


def xu_cusum(y: Floats, X: Floats) -> tuple[float, float]:
    """The largest coordinate of the scaled CUSUM of scores, and its p-value.

    The limit of each coordinate is W(η(t)) − t W(1), where η is the share of the squared residuals
    seen by t. It is simulated in n steps.
    """
    n, d = X.shape
    residuals = y - X @ np.linalg.lstsq(X, y)[0]
    scores = longrun.scores_of(X, residuals)
    values, vectors = np.linalg.eigh(longrun.long_run_covariance(scores, _bandwidth(scores, X)))
    scaled = (vectors / np.sqrt(values)) @ vectors.T @ scores
    statistic = float(np.abs(scaled.cumsum(axis=1)).max())
    steps = (np.abs(residuals) / np.linalg.norm(residuals)).astype(np.float32)
    first = seed_of(y) % (_POOL - _PATHS)
    walks = (_shocks(n)[first : first + _PATHS] * steps).cumsum(axis=1)
    walks -= np.arange(1, n + 1, dtype=np.float32) / n * walks[:, -1:]
    beyond = (1 + np.count_nonzero(np.abs(walks).max(axis=1) >= statistic)) / (_PATHS + 1)
    return statistic, 1 - (1 - beyond) ** d


def renyi(y: Floats, X: Floats) -> tuple[float, float]:
    """The largest distance between the fits before and after a row, and its p-value.

    Rows within √n of an end are not scanned. The metric is the long-run covariance of the fit to
    the shorter side, so that each end is judged by its own noise.
    """
    n, d = X.shape
    trim = int(np.sqrt(n))
    scores = longrun.scores_of(X, y - X @ np.linalg.lstsq(X, y)[0])
    bandwidth = _bandwidth(scores, X)
    start = _distances(scores, X, np.arange(trim, n // 2 + 1), bandwidth)
    end = _distances(scores[:, ::-1].copy(), X[::-1], np.arange(trim, n - n // 2), bandwidth)
    statistic = float(np.sqrt(trim * max(start.max(), end.max())))
    return statistic, 1 - wiener_norm_stays_below(statistic, d) ** 2


def wiener_norm_stays_below(x: float, d: int) -> float:
    """The chance that a Wiener process in an even number of dimensions keeps within x on [0, 1]."""
    zeros, weights = _bessel_series(d)
    return float(weights @ np.exp(-(zeros**2) / (2 * x * x)))


def seed_of(y: Floats) -> int:
    """A seed of the sample's own, so that the luck of a few simulated paths averages out."""
    return crc32(y.tobytes())


def _distances(scores: Floats, X: Floats, stops: np.ndarray, bandwidth: float) -> Floats:
    """For each k in `stops`, the squared distance between the fits, in the first k rows' metric."""
    lagged = longrun.lagged_sums(scores, bandwidth, "bartlett")
    half = np.einsum("ik,jk->kij", scores, lagged).cumsum(axis=0)[stops - 1]
    near = np.einsum("ki,kj->kij", X, X).cumsum(axis=0)[stops - 1]
    sums = scores.T.cumsum(axis=0)[stops - 1, :, None]
    gap = sums + near @ np.linalg.solve(X.T @ X - near, sums)  # `near` times the fits' difference
    return (gap * np.linalg.solve(half + half.mT, gap)).sum(axis=(1, 2)) / stops


def _bandwidth(scores: Floats, X: Floats) -> float:
    """Andrews' rule on regressors of one size, much as `cusum_test` applies it."""
    return longrun.andrews_bandwidth(scores, mix=np.diag(1 / np.linalg.norm(X, axis=0)))


@cache
def _shocks(n: int) -> np.ndarray:
    return np.random.default_rng(n).standard_normal((_POOL, n), dtype=np.float32)


@cache
def _bessel_series(d: int) -> tuple[Floats, Floats]:
    if d % 2:
        raise ValueError(f"The series is written for an even number of coefficients, not {d}.")
    order = d // 2 - 1
    zeros = jn_zeros(order, _SERIES_TERMS)
    return zeros, (zeros / 2) ** (order - 1) / (gamma(order + 1) * jv(order + 1, zeros))
