"""Reduces the rows of each period to one row, since they may share their luck.

A period's row holds its mean response, the variance left within it, and for each of the p
regressors its mean, its slope within the period, and the variance behind that slope.
"""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel

RESPONSE, INNER_VARIANCE, MEANS = range(3)
_LABEL, _FIRST_TIME, _LAST_TIME, _ROWS, _PATIENCE, _BEGUN, _CLOSED = range(7)
_CROWDED_FOR = 20  # periods for which one with several rows makes the next wait for their end


@dataclass(frozen=True)
class Closed:
    """Periods, the time at which each began, and the row that closed it."""

    table: Floats
    times: Ints
    closed_by: Ints


@dataclass(frozen=True)
class Filling:
    """The period under way. `sums` is its mean of [X, y] above their centred cross-products."""

    marks: Ints
    sums: Floats

    @classmethod
    def empty(cls, p: int) -> "Filling":
        return cls(np.zeros(7, np.int64), np.zeros((p + 2, p + 1)))

    def take(
        self, rows: Floats, times: Ints, labels: Ints, spans_only: bool
    ) -> tuple["Filling", Closed]:
        """With `spans_only`, periods count from the first that holds more than one time."""
        after = Filling(self.marks.copy(), self.sums.copy())
        room = np.count_nonzero(labels[1:] != labels[:-1]) + 2
        table, stamps = np.zeros((room, 3 * rows.shape[1] - 1)), np.zeros((2, room), np.int64)
        count = _take(rows, times, labels, spans_only, after.marks, after.sums, table, stamps)
        return after, Closed(table[:count], stamps[0, :count], stamps[1, :count])


@kernel
def sweep(matrix: Floats, count: int, tolerance: float) -> Floats:
    """Sweeps the first `count` pivots in place. Returns 1 for each, or 0 if it was collinear."""
    size, swept = len(matrix), np.zeros(count)
    for k in range(count):
        swept[k] = matrix[k, k]
    for k in range(count):
        pivot = matrix[k, k]
        swept[k] = 1.0 if pivot > tolerance * swept[k] and pivot > 0.0 else 0.0
        if not swept[k]:
            continue
        for i in range(size):
            if i != k:
                factor = matrix[i, k] / pivot
                for j in range(size):
                    if j != k:
                        matrix[i, j] -= factor * matrix[k, j]
        for i in range(size):
            matrix[i, k] = matrix[k, i] = matrix[i, k] / pivot
        matrix[k, k] = -1.0 / pivot
    return swept


@kernel
def _close(sums: Floats, rows: int, period: Floats) -> None:
    p = sums.shape[1] - 1
    period[RESPONSE] = sums[0, p]
    for j in range(p):
        period[MEANS + j] = sums[0, j]
    if rows < p + 2:
        return
    products = sums[1:].copy()
    swept = sweep(products, p, 1e-9)
    period[INNER_VARIANCE] = max(products[p, p], 0.0) / rows
    for j in range(p):
        if swept[j]:
            period[MEANS + p + j] = products[j, p]
            period[MEANS + 2 * p + j] = -1.0 / (products[j, j] * rows)


@kernel
def _take(
    rows: Floats,
    times: Ints,
    labels: Ints,
    spans_only: bool,
    marks: Ints,
    sums: Floats,
    table: Floats,
    stamps: Ints,
) -> int:
    count, width = 0, rows.shape[1]
    steps = np.empty(width)
    for i in range(len(rows)):
        fresh = labels[i] != marks[_LABEL] or not marks[_BEGUN]
        for arriving in (False, True):
            if arriving:
                if fresh:
                    marks[_LABEL], marks[_FIRST_TIME], marks[_ROWS] = labels[i], times[i], 0
                    marks[_PATIENCE] = max(marks[_PATIENCE] - 1, 0) if marks[_BEGUN] else 1
                    marks[_BEGUN] = 1
                    sums.fill(0.0)
                else:
                    marks[_PATIENCE] = _CROWDED_FOR
                    if not marks[_ROWS]:
                        continue  # its period was taken to be over, and its first row stands for it
                marks[_ROWS], marks[_LAST_TIME] = marks[_ROWS] + 1, times[i]
                for j in range(width):
                    steps[j] = rows[i, j] - sums[0, j]
                    sums[0, j] += steps[j] / marks[_ROWS]
                for j in range(width):
                    for k in range(width):
                        sums[1 + j, k] += steps[j] * steps[k] * (1.0 - 1.0 / marks[_ROWS])
            over = not (spans_only or marks[_PATIENCE]) if arriving else fresh
            if over and marks[_ROWS]:
                if not spans_only or marks[_CLOSED] or marks[_LAST_TIME] > marks[_FIRST_TIME]:
                    _close(sums, marks[_ROWS], table[count])
                    stamps[0, count], stamps[1, count] = marks[_FIRST_TIME], i
                    count, marks[_CLOSED] = count + 1, 1
                marks[_ROWS] = 0
    return count
