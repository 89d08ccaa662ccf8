"""Huber regression, with far-out regressors weighted down, on rows or on periods' sums.

`means` holds the regressors and then the response, without a constant. `products` holds each
period's centred cross-products per row, or is empty when every period is one row.

Huber (1981), Robust Statistics, chapter 7.
"""

from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel

CLIP = 2.5  # robust standard deviations: near enough to the mean for skew not to matter
FAR = 2.5  # times the distance within which nine regressors in ten lie

_MOST_ROUNDS, _SETTLED = 40, 0.01  # of the clip: a round that moves no error by more is the last
# Collinear and unmoved regressors stay in the fit, with a vast variance.
_DAMPING, _UNMOVED = 1e-9, 1e-100
_ROUNDING_OF_SPREAD, _ROUNDING_OF_LEVEL = 1e-6, 1e-9


class Fit(NamedTuple):
    """The line passes through `centre`, the weighted mean of the regressors and the response.

    The slopes' covariance is the errors' variance times `inverse`, the inverse of `gram`.
    `weight` is the sum of the weights. Errors below `rounding` are no noise.
    """

    centre: Floats
    slopes: Floats
    gram: Floats
    inverse: Floats
    weight: float
    clip: float
    rounding: float
    medians: Floats


def fit_rows(y: Floats, X: Floats) -> Fit:
    """`X` holds no constant."""
    p, means = X.shape[1], np.column_stack([X, y]).astype(float, order="C")
    no_products = np.zeros((0, p + 1, p + 1))
    return robust_fit(means, no_products, np.arange(len(y)), np.zeros(p), np.zeros((p, p)))


@lean_kernel
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value of that rank among the first `count`, which it reorders."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return float(values[rank])


@lean_kernel
def robust_scale(sizes: Floats, count: int) -> float:
    """The standard deviation behind the first `count` absolute errors, which it reorders.

    The second term keeps up with errors that are tiny most of the time.
    """
    middle = ranked(sizes, count, count // 2) / 0.6745
    return float(max(middle, ranked(sizes, count, 4 * count // 5) / 1.5))


@lean_kernel
def median_of(means: Floats, which: Ints, column: int, work: Floats) -> float:
    for i in range(len(which)):
        work[i] = means[which[i], column]
    return ranked(work, len(which), len(which) // 2)


@lean_kernel
def invert(matrix: Floats) -> None:
    """In place. It must be positive definite."""
    for k in range(len(matrix)):
        pivot, matrix[k, k] = matrix[k, k], 1.0
        for j in range(len(matrix)):
            matrix[k, j] /= pivot
        for i in range(len(matrix)):
            if i != k:
                factor, matrix[i, k] = matrix[i, k], 0.0
                for j in range(len(matrix)):
                    matrix[i, j] -= factor * matrix[k, j]


@lean_kernel
def damp(gram: Floats) -> None:
    for j in range(len(gram)):
        gram[j, j] += _DAMPING * gram[j, j] + _UNMOVED


def robust_fit(
    means: Floats, products: Floats, which: Ints, prior: Floats, prior_gram: Floats
) -> Fit:
    """Of the periods `which`. The slopes are drawn towards `prior` with the weight `prior_gram`.

    A scale is taken from the values that differ from their median. So a rare event, or rain on
    one day in three, is measured by its own size and is not taken for a glitch.
    """
    p = len(prior)
    lines, squares, sums = np.empty((4, p + 1)), np.empty((2, p, p)), np.empty((p + 1, p + 1))
    given, work = (means, products, which, prior, prior_gram), np.empty((4, len(which)))
    weight, clip, rounding = _fit(*given, lines, squares, sums, work)
    return Fit(lines[0], lines[1, :p], squares[0], squares[1], weight, clip, rounding, lines[2])


@lean_kernel
def _fit(
    means: Floats, products: Floats, which: Ints, prior: Floats, prior_gram: Floats,
    lines: Floats, squares: Floats, sums: Floats, columns: Floats,
) -> tuple[float, float, float]:  # fmt: skip
    n, p = len(which), len(prior)
    centre, slopes, medians, row = lines[0], lines[1], lines[2], lines[3]
    work, weights, trust, errors = columns[0], columns[1], columns[2], columns[3]
    gram, inverse = squares[0], squares[1]
    for i in range(n):
        trust[i], errors[i] = 1.0, 0.0
    reach = 0.0
    for j in range(p + 1):
        medians[j], moved = median_of(means, which, j, work), 0
        for i in range(n):
            within = products[which[i], j, j] if len(products) else 0.0
            weights[i] = work[moved] = (means[which[i], j] - medians[j]) ** 2 + within
            moved += weights[i] > 0.0
        reach = ranked(work, moved, 9 * moved // 10) if moved else 0.0
        for i in range(n if j < p else 0):
            if weights[i] > FAR**2 * reach:
                trust[i] = min(trust[i], (FAR**2 * reach / weights[i]) ** 2)
    rounding = _ROUNDING_OF_SPREAD * np.sqrt(reach) + _ROUNDING_OF_LEVEL * abs(medians[p])
    rounding, total, clip = max(rounding, _UNMOVED), 0.0, np.inf

    for _ in range(_MOST_ROUNDS):
        total = 0.0
        for j in range(p + 1):
            centre[j] = 0.0
            for k in range(p + 1):
                sums[j, k] = 0.0
        for i in range(n):
            weights[i] = trust[i] * (clip / abs(errors[i]) if abs(errors[i]) > clip else 1.0)
            total += weights[i]
            for j in range(p + 1):
                centre[j] += weights[i] * (means[which[i], j] - medians[j])
        for j in range(p + 1):
            centre[j] = medians[j] + centre[j] / total
        for i in range(n):
            for j in range(p + 1):
                row[j] = means[which[i], j] - centre[j]
                for k in range(j + 1):
                    sums[j, k] += weights[i] * row[j] * row[k]
            for j in range(p + 1 if len(products) else 0):
                for k in range(j + 1):
                    sums[j, k] += weights[i] * products[which[i], j, k]
        for j in range(p):
            row[j] = sums[p, j]
            for k in range(p):
                gram[j, k] = inverse[j, k] = sums[max(j, k), min(j, k)] + prior_gram[j, k]
                row[j] += prior_gram[j, k] * prior[k]
        damp(inverse)
        invert(inverse)
        for j in range(p):
            slopes[j] = 0.0
            for k in range(p):
                slopes[j] += inverse[j, k] * row[k]
        step, counted = 0.0, 0
        for i in range(n):
            error = means[which[i], p] - centre[p]
            for j in range(p):
                error -= slopes[j] * (means[which[i], j] - centre[j])
            step = max(step, abs(error - errors[i]) * trust[i])
            errors[i], work[counted] = error, abs(error)
            counted += means[which[i], p] != medians[p]
        clip = CLIP * max(robust_scale(work, counted) if counted else 0.0, rounding)
        if step <= _SETTLED * clip or n <= 2 * p + 4:  # so few rows show no glitch
            break
    damp(gram)
    return total, clip, rounding
