"""Least squares one row at a time, by Gentleman's square-root-free Givens rotations.

A factor of the columns [X, y] is U' D U, with U unit upper triangular. It is stored row by row
as one flat array, D in the place of U's diagonal. A column that the rows so far do not identify
has a zero in D and takes no part, so singular designs need no special case.
"""

from functools import cache
from math import isqrt

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel

_ROUNDING = 1e-13  # a difference this small beside its terms is zero


def packed_size(width: int) -> int:
    return width * (width + 1) // 2


@lean_kernel
def eliminate(factor: Floats, row: Floats, rest: Floats, terms: Floats) -> float:
    """Set `rest` to what earlier columns leave of each; the last is the prediction error.

    Returns the leverage x'(X'WX)⁻¹x, infinite for a row that identifies a new column.
    """
    width = len(row)
    for j in range(width):
        rest[j] = terms[j] = 0.0
    leverage, at = 0.0, 0
    for j in range(width):
        value, size = row[j] + rest[j], abs(row[j]) + terms[j]
        if abs(value) <= _ROUNDING * size:
            value = 0.0
        elif j < width - 1:
            leverage += value * value / factor[at]
            for k in range(j + 1, width):
                rest[k] -= value * factor[at + k - j]
                terms[k] += size * abs(factor[at + k - j])
        rest[j] = value
        at += width - j
    return leverage


@lean_kernel
def absorb(factor: Floats, row: Floats, rest: Floats, weight: float) -> None:
    """Add a row, given its `rest` from `eliminate`. The row is overwritten."""
    width, at = len(row), 0
    for j in range(width):
        value = rest[j]
        gain = weight * value * value
        if gain > 0.0:
            share = 1.0 / (factor[at] + gain)
            kept, step = factor[at] * share, weight * value * share
            factor[at] += gain
            weight *= kept
            for k in range(j + 1, width):
                old, left = factor[at + k - j], row[k]
                row[k] = left - value * old
                # The same number twice: each form keeps its digits where the other loses them.
                factor[at + k - j] = old + step * row[k] if kept > 0.5 else kept * old + step * left
        at += width - j


@lean_kernel
def reweigh(factor: Floats, by: float) -> None:
    """Multiply the weight of every row so far."""
    at, width = len(factor) - 1, 1
    while at >= 0:
        factor[at] *= by
        width += 1
        at -= width


@lean_kernel
def _absorb_rows(factor: Floats, rows: Floats, rest: Floats, terms: Floats) -> None:
    for i in range(len(rows)):
        eliminate(factor, rows[i], rest, terms)
        absorb(factor, rows[i], rest, 1.0)


def factor_of(rows: Floats) -> Floats:
    width = rows.shape[1]
    factor = np.zeros(packed_size(width))
    _absorb_rows(factor, np.array(rows, order="C"), np.empty(width), np.empty(width))
    return factor


@cache
def _upper(width: int) -> tuple[Ints, ...]:
    return np.triu_indices(width)


def unpack(factor: Floats) -> tuple[Floats, Floats]:
    """D's diagonal and U."""
    width = isqrt(2 * len(factor))
    unit = np.zeros((width, width))
    unit[_upper(width)] = factor
    pivots = unit.diagonal().copy()
    np.fill_diagonal(unit, 1.0)
    return pivots, unit


def rows_of(factor: Floats) -> Floats:
    """A few rows with the same cross-products as all that went in."""
    pivots, unit = unpack(factor)
    return np.sqrt(pivots)[:, None] * unit


class Fit:
    """The regression of a factor's last column on the others.

    `X @ whitener` has orthonormal columns, and zero columns where `identified` is false.
    """

    def __init__(self, factor: Floats) -> None:
        pivots, unit = unpack(factor)
        inverse = np.linalg.inv(unit[:-1, :-1])
        self.identified = pivots[:-1] > 0
        self.coefficients: Floats = inverse @ unit[:-1, -1]
        self.whitener: Floats = inverse / np.sqrt(np.where(self.identified, pivots[:-1], np.inf))
        self.squares = float(pivots[-1])

    def residuals(self, rows: Floats) -> Floats:
        return rows[:, -1] - rows[:, :-1] @ self.coefficients
