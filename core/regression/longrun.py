"""Kernel estimates of the long-run covariance of regression scores, and Andrews' bandwidth.

Scores are held d by n, one contiguous series for each regressor. Lag j has weight
K(j / bandwidth), so a bandwidth of 1 or less means uncorrelated scores. Covariances are sums
over rows, not averages.

Andrews (1991), Heteroskedasticity and autocorrelation consistent covariance matrix estimation.
"""

import math
from itertools import pairwise
from typing import Literal

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import vector_kernel

Kernel = Literal["bartlett", "parzen"]

_BLOCK = 1024
_DOTTED = 4096  # rows that stay in cache, and whose sum BLAS gives to one thread
_DIRECT = 2e8  # products up to which plain convolution beats loading and running an FFT
_PERSISTENCE = 0.999  # Andrews' rule has poles at 1 and -1


def long_run_covariance(scores: Floats, bandwidth: float, kernel: Kernel = "bartlett") -> Floats:
    return _whole(scores, lagged_sums(scores, bandwidth, kernel))


def stationary_covariance(scores: Floats, bandwidth: float, kernel: Kernel) -> Floats:
    """As `long_run_covariance`, but lag j is averaged over the n - j pairs that it has."""
    n = scores.shape[1]
    weights = _lag_weights(n, bandwidth, kernel)
    return _whole(scores, _convolve(scores, weights * n / (n - np.arange(len(weights)))))


def running_products(left: Floats, right: Floats, stops: Ints) -> Floats:
    """For each k in `stops`, ascending, the sum of l r' + r l' over the first k rows."""
    pieces = [_cross(left, right, int(a), int(b)) for a, b in pairwise([0, *stops])]
    half = np.cumsum(pieces, axis=0)
    return half + half.transpose(0, 2, 1)


def lagged_sums(scores: Floats, bandwidth: float, kernel: Kernel) -> Floats:
    """w = half of each score plus its weighted predecessors; a row adds s w' + w s' to G."""
    n = scores.shape[1]
    if kernel != "bartlett" or bandwidth <= 1:
        return _convolve(scores, _lag_weights(n, bandwidth, kernel))
    sums = np.empty_like(scores)
    _bartlett_sums(scores, float(bandwidth), _last_lag(n, bandwidth), sums)
    return sums


def andrews_bandwidth(
    scores: Floats, kernel: Kernel = "bartlett", mix: Floats | None = None
) -> float:
    """The AR(1) plug-in rule with equal weights, applied to `mix.T @ scores` if `mix` is given."""
    d, n = scores.shape
    mix = np.eye(d) if mix is None else mix
    first, last = mix.T @ scores[:, 0], mix.T @ scores[:, -1]
    total = mix.T @ scores.sum(axis=1)
    squares = (mix * (_cross(scores, scores, 0, n) @ mix)).sum(axis=0)
    products = (mix * (_cross(scores, scores, 1, n, lag=1) @ mix)).sum(axis=0)
    # Each series on its lag and a constant.
    before = squares - last**2 - (total - last) ** 2 / (n - 1)
    after = squares - first**2 - (total - first) ** 2 / (n - 1)
    joint = products - (total - last) * (total - first) / (n - 1)
    rho = np.divide(joint, before, out=np.zeros(len(joint)), where=before > 0)
    rho = np.clip(rho, -_PERSISTENCE, _PERSISTENCE)
    spectrum = ((after - 2 * rho * joint + rho**2 * before) / (1 - rho) ** 2) ** 2
    if not spectrum.sum() > 0:
        return 1.0
    if kernel == "bartlett":
        constant, rate, bias = 1.1447, 1 / 3, 2 * rho / (1 - rho**2)
    else:
        constant, rate, bias = 2.6614, 1 / 5, 2 * rho / (1 - rho) ** 2
    return float(min(constant * (n * np.average(bias**2, weights=spectrum)) ** rate, n))


def scores_of(X: Floats, residuals: Floats, scale: float = 1.0) -> Floats:
    """Each regressor times the residual over `scale`, d by n."""
    scores = np.empty(X.shape[::-1])
    _fill_scores(X, residuals, 1 / scale, scores)
    return scores


def _whole(scores: Floats, lagged: Floats) -> Floats:
    return np.asarray(running_products(scores, lagged, np.array([scores.shape[1]]))[0])


def _cross(left: Floats, right: Floats, start: int, stop: int, lag: int = 0) -> Floats:
    """The sum of l r' over these rows, r taken `lag` rows earlier."""
    total = np.zeros((len(left), len(right)))
    for first in range(start, stop, _DOTTED):
        last = min(first + _DOTTED, stop)
        total += np.vecdot(left[:, None, first:last], right[:, first - lag : last - lag])
    return total


def _last_lag(n: int, bandwidth: float) -> int:
    return min(max(math.ceil(bandwidth) - 1, 0), n - 1)


def _lag_weights(n: int, bandwidth: float, kernel: Kernel) -> Floats:
    """From lag 0, which is halved because every product is added to its transpose."""
    u = np.arange(1, _last_lag(n, bandwidth) + 1) / max(bandwidth, 1.0)
    if kernel == "bartlett":
        return np.append(0.5, 1 - u)
    return np.append(0.5, np.where(u <= 0.5, 1 - 6 * u**2 + 6 * u**3, 2 * (1 - u) ** 3))


def _convolve(scores: Floats, weights: Floats) -> Floats:
    if len(weights) == 1:
        return scores * float(weights[0])
    n = scores.shape[1]
    direct = len(weights) < 64 or scores.size * len(weights) < _DIRECT
    sums = np.empty_like(scores)
    for series, out in zip(scores, sums, strict=True):
        if direct:
            out[:] = np.convolve(series, weights)[:n]
        else:
            from scipy.signal import oaconvolve

            out[:] = oaconvolve(series, weights)[:n]
    return sums


@vector_kernel
def _fill_scores(X: Floats, residuals: Floats, shrink: float, scores: Floats) -> None:
    n, d = X.shape
    for i in range(n):
        residual = residuals[i] * shrink
        for j in range(d):
            scores[j, i] = X[i, j] * residual


@vector_kernel
def bartlett_variance(series: Floats, bandwidth: int, work: Floats) -> float:
    """`long_run_covariance` of one series, for other kernels. It and `work` are 1 by n."""
    n, total = series.shape[1], 0.0
    _bartlett_sums(series, float(bandwidth), min(bandwidth - 1, n - 1), work)
    for i in range(n):
        total += series[0, i] * work[0, i]
    return 2.0 * total


@vector_kernel
def _bartlett_sums(scores: Floats, bandwidth: float, lags: int, sums: Floats) -> None:
    """Weights that fall in a straight line follow from two sliding sums, whatever `lags` is."""
    d, n = scores.shape
    stretch, slope = max(_BLOCK, 4 * lags), 1 / bandwidth
    for j in range(d):
        series, out = scores[j], sums[j]
        for start in range(0, n, stretch):
            # Starting afresh now and then keeps rounding errors from piling up.
            plain, by_lag = 0.0, 0.0
            for lag in range(1, min(lags, start) + 1):
                plain += series[start - lag]
                by_lag += lag * series[start - lag]
            for i in range(start, min(start + stretch, n)):
                out[i] = 0.5 * series[i] + plain - slope * by_lag
                leaving = series[i - lags] if i >= lags else 0.0
                plain += series[i] - leaving
                by_lag += plain - lags * leaving
