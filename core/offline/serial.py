"""Finds the errors' serial dependence, seasonal included, as a sparse autoregression."""

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.offline.algebra import whitener
from betawatch.core.offline.rows import IDENTITY, Filter

_LONGEST_LAG = 372  # a year of days and a week more
_MOST_LAGS = 32
_SEASONS = np.array([4, 5, 6, 7, 12, 24, 48, 52, 96, 144, 168, 288, 336, 364, 365])
# The chi-square that admits a lag depends on how likely it was beforehand:
_NEXT_COST = 2.5  # the one after an unbroken run from lag 1
_ECHO_COST = 4.5  # the sum of two lags already found
_SEASON_COST = 6.5
_OTHER_COST = 7.0  # and twice the log of the number of lags on offer
_DRIFT_LAGS = 16
_NOTHING = 1e-9  # of the variance
_TILE = 1024
_MOST_TILES = 64  # a longer series is sampled: its autocorrelations are then known to 0.004


def fit_filter(errors: Floats, lags: Ints | None = None) -> Filter:
    """Yule–Walker on `lags`, or else on lag 1 and the further lags that earn their place."""
    longest = min(len(errors) // 4, _LONGEST_LAG) if lags is None else int(lags.max(initial=0))
    covariances, used = _autocovariances(errors, longest)
    if not longest or not covariances[0] > 0:
        return IDENTITY
    correlations = covariances / covariances[0]
    return _yule_walker(correlations, _choose_lags(correlations, used) if lags is None else lags)


def _choose_lags(correlations: Floats, n: int) -> Ints:
    """Forward selection, in which a lag must stand out from the mean of the recent errors.

    That mean is what a drifting coefficient leaves in the residuals. It stays out of the filter,
    or many small lags would together explain away the very change that the test looks for.
    """
    offered = len(correlations)
    costs = np.full(offered, _OTHER_COST + 2 * np.log(offered))
    costs[_SEASONS[offered > _SEASONS]] = _SEASON_COST
    partial, chosen = _Partial(correlations), [1]
    partial.add(1)
    if _has_short_memory(correlations, n):
        while (
            chosen[-1] < min(offered - 1, 4) and n * partial.shares()[chosen[-1] + 1] > _NEXT_COST
        ):
            chosen.append(chosen[-1] + 1)
            partial.add(chosen[-1])
    partial.add_drift()
    paired = np.zeros(offered + 1, dtype=bool)  # a season times lag 1 lands just behind the season
    while len(chosen) < _MOST_LAGS:
        merit = n * partial.shares(humps=paired[:-1]) - costs
        lag = int(merit.argmax())
        if merit[lag] <= 0:
            break
        chosen.append(lag)
        partial.add(lag)
        paired[lag + 1] = not paired[lag]
        costs[[lag + other for other in chosen if lag + other < offered]] = _ECHO_COST
    return np.array(sorted(chosen), dtype=np.int64)


def _has_short_memory(correlations: Floats, n: int) -> bool:
    partial = _Partial(correlations)
    partial.add_drift()
    return bool(n * partial.shares()[1] > _SEASON_COST)


class _Partial:
    """What is left of the present error (position 0) and of each lag, given some predictors."""

    def __init__(self, correlations: Floats) -> None:
        self._mirrored = np.concatenate([correlations[:0:-1], correlations])
        self._covariance, self._variance = correlations.copy(), np.ones(len(correlations))
        self._factors = np.zeros((0, len(correlations)))

    def add(self, lag: int, count: int = 1, *, only_if_positive: bool = False) -> None:
        """Adds the sum of `count` lags, from this one on, as one predictor."""
        n, lags = len(self._variance), slice(lag, lag + count)
        factor = np.correlate(self._mirrored[n - lags.stop : 2 * n - 1 - lag], np.ones(count))
        factor -= np.einsum("k,kj->j", self._factors[:, lags].sum(axis=1), self._factors)
        variance = factor[lags].sum()
        if variance > _NOTHING and (factor[0] > 0 or not only_if_positive):
            factor /= np.sqrt(variance)
            self._factors = np.concatenate([self._factors, factor[None]])
            self._covariance -= factor[0] * factor
            self._variance -= factor * factor

    def add_drift(self) -> None:
        self.add(1, min(_DRIFT_LAGS, len(self._variance) - 1), only_if_positive=True)

    def shares(self, *, humps: Mask | None = None) -> Floats:
        """Each lag's squared partial correlation with the present.

        A season is a peak. A broad hump is the mark of drift or of breaks at even intervals, so
        if `humps` is given, other lags count only as far as they stand above the next few.
        """
        size = np.abs(self._covariance)
        if humps is not None:
            following = np.convolve(self._covariance, np.full(4, 0.25), "valid")[2:]
            following = np.append(following, self._covariance[len(following) :])
            size = np.clip(size - ~humps * np.sign(self._covariance) * following, 0.0, size)
        shares = np.square(size) / np.maximum(self._variance[0] * self._variance, _NOTHING**2)
        usable = (self._variance > _NOTHING) & (self._variance[0] > _NOTHING) & (shares < 1)
        usable[0] = False
        return np.where(usable, shares, 0.0)


def _yule_walker(correlations: Floats, lags: Ints) -> Filter:
    root = whitener(correlations[np.abs(lags[:, None] - lags)])
    partial = root @ correlations[lags]
    taps = np.zeros((len(lags) + 1, len(lags) + 1))
    taps[:, 0] = 1.0
    taps[1:, 1:] = -np.cumsum(partial[:, None] * root, axis=0)
    left = np.maximum(1 - np.cumsum(np.square(np.append(0.0, partial))), 1e-12)
    return Filter(lags, taps * np.sqrt(left[-1] / left)[:, None])


def _autocovariances(errors: Floats, longest: int) -> tuple[Floats, int]:
    """Sums of lagged products, and the rows used. BLAS gives a tile's sum to one thread."""
    sums, used, later = np.zeros(longest + 1), 0, np.empty(_TILE + longest)
    for start in range(0, len(errors), _TILE * -(-len(errors) // (_TILE * _MOST_TILES))):
        now, known = errors[start : start + _TILE], errors[start : start + _TILE + longest]
        later[: len(known)], later[len(known) :] = known, 0.0
        sums += np.correlate(later[: len(now) + longest], now)
        used += len(now)
    return sums, used
