"""Chooses the autoregressive filter that makes the errors unpredictable.

The candidates are each single lag, which covers seasons, and a few exponential averages of all
lags, which cover slow wandering under noise. They enter one at a time while they earn a penalty.
"""

import numpy as np

from betawatch.core.arrays import Floats

LAGS = 56
_MOST_TERMS = 10
_SEASONS = (4, 5, 7, 12, 24, 48, 52)
_AVERAGES = {0.6: 2.5, 0.8: 3.0, 0.92: 4.0}  # decay: penalty
_LITTLE_PERSISTENCE, _LEAST_KEPT = 0.4, 0.4  # a sum of taps, and the share of it that then stays


def _candidates() -> tuple[Floats, Floats]:
    """Each candidate's weights on lags 0 to LAGS, and the squared t-ratio that admits it."""
    lags = np.arange(1, LAGS + 1)
    averages = np.array(list(_AVERAGES))[:, None] ** (lags - 1)
    averages[averages < 0.02] = 0.0
    weights = np.pad(np.vstack([np.eye(LAGS), averages]), ((0, 0), (1, 0)))
    single = np.where(np.isin(lags, _SEASONS), 5.0, 3.0 + 2.5 * np.log(lags))
    single[0] = 0.0
    return weights, np.append(single, list(_AVERAGES.values()))


_WEIGHTS, _PENALTIES = _candidates()
_DISTANCES = np.abs(np.arange(LAGS + 1) - np.arange(LAGS + 1)[:, None])


def fit_filter(products: Floats, count: float, caution: float) -> tuple[Floats, float]:
    """The taps, and the errors' variance over the innovations', from `count` lagged products.

    The filtered error is the sum of taps[j] * error[t - j]. `caution` is about the threshold.
    """
    taps = np.zeros(LAGS + 1)
    taps[0] = 1.0
    if products[0] <= 0:
        return taps, 1.0
    terms = _WEIGHTS.copy()
    links = terms @ (products / products[0])[_DISTANCES]
    left, doubt, luck = 1.0, 0.0, 0.0
    for step in range(_MOST_TERMS):
        pulls, spreads = links @ taps, np.einsum("ij,ij->i", links, terms)
        pulls[LAGS:] = np.maximum(pulls[LAGS:], 0.0)
        gains = pulls**2 / np.where(spreads > 1e-6, spreads, np.inf)
        merits = count * gains / left - _PENALTIES
        best = int(np.argmax(merits)) if step else 0
        if (step and merits[best] <= 0) or gains[best] >= left:
            break
        change = -pulls[best] / spreads[best] * terms[best]
        taps += change
        left -= gains[best]
        doubt += terms[best].sum() ** 2 / spreads[best]
        # A term that promises calmer sums may have been picked by chance.
        if change.sum() > 0:
            luck += change.sum() * min(_PENALTIES[best] * left / (count * gains[best]), 1.0)
        overlaps = (links @ terms[best] / spreads[best])[:, None]
        terms, links = terms - overlaps * terms[best], links - overlaps * links[best]

    # The smaller the taps' sum, the farther the errors may wander. It is only an estimate, so
    # lower it by as much as Student's t would widen an interval this far out in the tail.
    total = taps.sum()
    if (safe := max(total - luck, total / 2)) > 0:
        relative_variance = doubt * left / (count * safe * min(safe, 1.0))
        # Where the estimate shows little persistence, caution alone must not hide every jump.
        least = _LEAST_KEPT * min(total / _LITTLE_PERSISTENCE, 1.0) ** 4
        taps[1] += safe * max(np.exp(-caution * relative_variance), least) - total
    return taps, float(1 / left)
