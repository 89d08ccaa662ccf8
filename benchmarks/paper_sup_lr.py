"""Perron, Yamamoto and Zhou's sup-LR₃: do two coefficients break, given breaks in the variance?

The Gaussian likelihood is maximised by turns: the coefficients and their dates given the variances,
then the variances and their dates given the residuals. Each turn is an exact dynamic programme.
"""

from collections.abc import Iterator
from itertools import product

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import kernel

TRIM = 0.15  # the shortest regime, as a share of the rows
# Bai and Perron's 5% points for two coefficients at that trim, by the number of breaks.
CRITICAL = {1: 11.47, 2: 9.75}
VARIANCE_BREAKS = (1, 2, 3)
_SETTLED = 1e-2  # a turn that gains less deviance than this is the last


def sup_lr_rejects(y: Floats, X: Floats) -> bool:
    """The paper's rule: any number of breaks of either kind that rejects at 5% counts."""
    return any(ratio > 1 for ratio in sup_lr_ratios(y, X))


def sup_lr_ratios(y: Floats, X: Floats) -> Iterator[float]:
    """Each of the paper's six statistics over its critical value."""
    for breaks, variance_breaks in product(CRITICAL, VARIANCE_BREAKS):
        yield sup_lr(y, X, breaks, variance_breaks) / CRITICAL[breaks]


def sup_lr(y: Floats, X: Floats, breaks: int, variance_breaks: int) -> float:
    """Twice the log-likelihood that `breaks` changes of the coefficients gain, for each change."""
    if X.shape[1] != 2:
        raise ValueError(f"sup_lr is written for two coefficients, not {X.shape[1]}.")
    shortest, equal = round(TRIM * len(y)), np.ones(len(y))
    stable, weights = _climb(y, X, equal, 0, variance_breaks, shortest)
    # The stable fit's variances can hide a break, and equal ones can be misled by a loud stretch.
    broken = min(_climb(y, X, w, breaks, variance_breaks, shortest)[0] for w in (weights, equal))
    return (stable - broken) / breaks


@kernel
def _climb(
    y: Floats, X: Floats, weights: Floats, breaks: int, variance_breaks: int, shortest: int
) -> tuple[float, Floats]:
    """The least sum of log variances that is reached from these weights, and its own weights."""
    n, weights, deviance = len(y), weights.copy(), np.inf
    moments, squares = np.zeros((n + 1, 5)), np.zeros((n + 1, 1))
    while True:
        for i in range(n):
            u, v = X[i, 0], X[i, 1]
            for j, term in enumerate((u * u, u * v, v * v, u * y[i], v * y[i])):
                moments[i + 1, j] = moments[i, j] + weights[i] * term
        edges = _partition(moments, breaks, shortest)[1]
        for regime in range(breaks + 1):
            first, second, _ = _fit(moments, edges[regime], edges[regime + 1])
            for i in range(edges[regime], edges[regime + 1]):
                residual = y[i] - first * X[i, 0] - second * X[i, 1]
                squares[i + 1, 0] = squares[i, 0] + residual**2
        reached, edges = _partition(squares, variance_breaks, shortest)
        for regime in range(variance_breaks + 1):
            start, stop = edges[regime], edges[regime + 1]
            weights[start:stop] = (stop - start) / (squares[stop, 0] - squares[start, 0])
        if not reached < deviance - _SETTLED:
            return reached, weights
        deviance = reached


@kernel
def _partition(sums: Floats, breaks: int, shortest: int) -> tuple[float, np.ndarray]:
    """The least total cost of `breaks` + 1 regimes, and their edges.

    `sums` runs over the rows: squared residuals in one column, or the five moments of a fit.
    """
    n = len(sums) - 1
    least = np.full((breaks + 2, n + 1), np.inf)  # by the number of regimes and their last row
    previous = np.zeros((breaks + 2, n + 1), np.int64)
    least[0, 0] = 0.0
    for count in range(1, breaks + 2):
        latest = n - (breaks + 1 - count) * shortest
        for stop in range(count * shortest if count <= breaks else n, latest + 1):
            for start in range((count - 1) * shortest, stop - shortest + 1 if count > 1 else 1):
                if sums.shape[1] == 1:
                    cost = (stop - start) * np.log(
                        (sums[stop, 0] - sums[start, 0]) / (stop - start)
                    )
                else:
                    cost = -_fit(sums, start, stop)[2]
                if least[count - 1, start] + cost < least[count, stop]:
                    least[count, stop] = least[count - 1, start] + cost
                    previous[count, stop] = start
    edges = np.full(breaks + 2, n)
    for count in range(breaks + 1, 0, -1):
        edges[count - 1] = previous[count, edges[count]]
    return least[breaks + 1, n], edges


@kernel
def _fit(moments: Floats, start: int, stop: int) -> tuple[float, float, float]:
    """The two coefficients of these rows, and the weighted squares that they explain."""
    uu, uv = moments[stop, 0] - moments[start, 0], moments[stop, 1] - moments[start, 1]
    vv, uy = moments[stop, 2] - moments[start, 2], moments[stop, 3] - moments[start, 3]
    vy, inverse = moments[stop, 4] - moments[start, 4], 1 / (uu * vv - uv * uv)
    first, second = (vv * uy - uv * vy) * inverse, (uu * vy - uv * uy) * inverse
    return first, second, first * uy + second * vy
