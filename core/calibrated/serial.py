"""Finds the errors' serial dependence, seasonal included, as a sparse autoregression."""

from functools import cache

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.calibrated.algebra import whitener
from betawatch.core.calibrated.rows import IDENTITY, Filter
from betawatch.core.compiled import vector_kernel

_LONGEST_LAG = 372  # a year of days and a week more
_MOST_LAGS = 32
_SEASONS = (4, 5, 6, 7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 364, 365)
_TILE = 1024
_MOST_TILES = 64  # a longer series is sampled: its autocorrelations are then known to 0.004


def fit_filter(errors: Floats) -> Filter:
    """Yule–Walker on lag 1 and on the further lags that earn their place."""
    longest = min(len(errors) // 4, _LONGEST_LAG)
    covariances = np.zeros(longest + 1)
    stride = _TILE * -(-len(errors) // (_TILE * _MOST_TILES))
    used = _autocovariances(errors, stride, covariances)
    if not longest or not covariances[0] > 0:
        return IDENTITY
    correlations = covariances / covariances[0]
    return _yule_walker(correlations, np.sort(_choose_lags(correlations, used)))


@cache
def _entry_costs(longest: int) -> Floats:
    """The chi-square that each lag must reach; more for lags that were less likely beforehand."""
    lags = np.arange(longest + 1)
    costs = 6 + 2.5 * np.log(np.maximum(lags, 1))
    costs[np.isin(lags, _SEASONS)] = _LIKELY_COST
    costs[2:4] = _LIKELY_COST - 1
    return costs


_LIKELY_COST = 6.5


def _choose_lags(correlations: Floats, n: int) -> list[int]:
    """Forward selection, keeping each lag's covariance with the present given those chosen."""
    positions = np.arange(len(correlations))
    costs = _entry_costs(len(correlations) - 1).copy()
    covariance, variance = correlations.copy(), np.ones(len(correlations))
    factors = np.zeros((_MOST_LAGS, len(correlations)))
    chosen = [1]
    for factor in factors[:-1]:
        lag = chosen[-1]
        factor[:] = correlations[np.abs(positions - lag)] - (factors[:, lag] * factors.T).sum(1)
        factor /= np.sqrt(factor[lag])
        covariance -= factor[0] * factor
        variance -= factor * factor
        # Seasonal and moving-average terms echo at the sums of the lags already found.
        echoes = lag + np.array(chosen)
        echoes = echoes[echoes < len(costs)]
        costs[echoes] = np.minimum(costs[echoes], _LIKELY_COST - 2)
        if variance[0] < 1e-9:
            break
        share = np.square(covariance) / (variance[0] * np.maximum(variance, 1e-9))
        merit = np.where((variance > 1e-9) & (share < 1), n * share - costs, 0.0)
        merit[0] = 0.0
        if merit.max() <= 0:
            break
        chosen.append(int(merit.argmax()))
    return chosen


def _yule_walker(correlations: Floats, lags: np.ndarray) -> Filter:
    root = whitener(correlations[np.abs(lags[:, None] - lags)])
    partial = root @ correlations[lags]
    taps = np.zeros((len(lags) + 1, len(lags) + 1))
    taps[:, 0] = 1.0
    taps[1:, 1:] = -np.cumsum(partial[:, None] * root, axis=0)
    left = np.maximum(1 - np.cumsum(np.square(np.append(0.0, partial))), 1e-12)
    return Filter(lags.astype(np.int64), taps * np.sqrt(left[-1] / left)[:, None])


@vector_kernel
def _autocovariances(errors: Floats, stride: int, out: Floats) -> int:
    """Sums of lagged products over one tile in each `stride` rows; returns the rows used."""
    used = 0
    for start in range(0, len(errors), stride):
        now = errors[start : start + _TILE]
        used += len(now)
        for lag in range(len(out)):
            later = errors[start + lag : start + lag + _TILE]
            total = 0.0
            for i in range(len(later)):
                total += now[i] * later[i]
            out[lag] += total
    return used
