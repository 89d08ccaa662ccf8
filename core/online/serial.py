"""Chooses the autoregressive filter that makes the errors unpredictable.

The candidates are each single lag, which covers seasons, and a few exponential averages of all
lags, which cover slow wandering under noise. They enter one at a time while they earn a penalty.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import kernel

LAGS = 56
_MOST_TERMS = 10
_DECAYS = (0.6, 0.8, 0.92)
_SEASONS = (4, 5, 7, 12, 24, 48, 52)


def _candidates() -> tuple[Floats, Floats]:
    """Each candidate's weights on lags 0 to LAGS, and the squared t-ratio that admits it."""
    lags = np.arange(1, LAGS + 1)
    averages = np.array(_DECAYS)[:, None] ** (lags - 1)
    averages[averages < 0.02] = 0.0
    weights = np.pad(np.vstack([np.eye(LAGS), averages]), ((0, 0), (1, 0)))
    single = np.where(np.isin(lags, _SEASONS), 5.0, 3.0 + 2.5 * np.log(lags))
    single[0] = 0.0
    return weights, np.append(single, [4.0, 5.0, 7.0])


_WEIGHTS, _PENALTIES = _candidates()


@kernel
def _covariances(products: Floats, weights: Floats, out: Floats) -> None:
    """The covariance of each lag with a combination of lags."""
    for j in range(LAGS + 1):
        out[j] = 0.0
    for k in range(LAGS + 1):
        if weights[k] != 0.0:
            for j in range(LAGS + 1):
                out[j] += weights[k] * products[abs(j - k)]


@kernel
def _inner(candidate: int, values: Floats) -> float:
    if candidate < LAGS:
        return float(values[candidate + 1])
    total = 0.0
    for j in range(LAGS + 1):
        total += _WEIGHTS[candidate, j] * values[j]
    return total


@kernel
def fit_filter(products: Floats, count: float, caution: float, taps: Floats, work: Floats) -> float:
    """Set `taps` from the errors' lagged products; return error variance ÷ innovation variance.

    The filtered error is the sum of taps[j] * error[t - j]. `work` is as from `workspace`.
    """
    spread, link, target, unexplained = work[0], work[1], work[2], work[3]
    for j in range(LAGS + 1):
        taps[j], target[j] = 0.0, products[j]
    taps[0] = 1.0
    if products[0] <= 0.0:
        return 1.0
    for c in range(len(_WEIGHTS)):
        spread[c] = products[0]
        if c >= LAGS:
            unexplained[: LAGS + 1] = 0.0
            for j in range(LAGS + 1):
                unexplained[j] = _WEIGHTS[c, j]
            _covariances(products, unexplained, link)
            spread[c] = _inner(c, link)

    left, doubt = products[0], 0.0
    for term in range(_MOST_TERMS):
        best, most = -1, 0.0
        for c in range(len(_WEIGHTS)):
            if spread[c] > 1e-6 * products[0]:
                merit = count * _inner(c, target) ** 2 / (spread[c] * left) - _PENALTIES[c]
                if merit > most or (term == 0 and c == 0):
                    best, most = c, merit if term else np.inf
        if best < 0:
            break
        # Gram-Schmidt: the part of the new term that the earlier ones leave, at unit variance.
        new, links = work[4 + 2 * term], work[5 + 2 * term]
        for j in range(LAGS + 1):
            new[j] = _WEIGHTS[best, j]
        for earlier in range(term):
            overlap = _inner(best, work[5 + 2 * earlier])
            for j in range(LAGS + 1):
                new[j] -= overlap * work[4 + 2 * earlier, j]
        scale, total = 1.0 / np.sqrt(spread[best]), 0.0
        for j in range(LAGS + 1):
            new[j] *= scale
            total += new[j]
        _covariances(products, new, links)
        slope = links[0]
        if slope * slope >= left:
            break
        for j in range(LAGS + 1):
            taps[j] -= slope * new[j]
            target[j] -= slope * links[j]
        for c in range(len(_WEIGHTS)):
            spread[c] -= _inner(c, links) ** 2
        left -= slope * slope
        doubt += total * total

    # The taps' sum sets how far the errors may wander. It is an estimate, so lean to the safe
    # side by as much as Student's t would at this threshold.
    passed = 0.0
    for j in range(LAGS + 1):
        passed += taps[j]
    if passed > 0.0:
        taps[1] -= passed * (1.0 - np.exp(-caution * doubt * left / (count * passed * passed)))
    return float(products[0] / left)


def workspace() -> Floats:
    return np.empty((4 + 2 * _MOST_TERMS, len(_WEIGHTS)))
