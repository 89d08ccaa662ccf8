"""Least squares on all rows so far, with a covariance robust to the errors' habits."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel
from betawatch.core.online.factor import Fit, absorb, eliminate, packed_size, rows_of


class Totals:
    """`fit` factors [X, y]. `scores` factors the long-run cross-products of x times its error.

    `carry` is an exponential moving sum of those scores: summing its outer products weights lag j
    by decay**j, which is a kernel estimate that is never indefinite and rereads no row.
    """

    def __init__(self, d: int) -> None:
        self.fit, self.scores = np.zeros(packed_size(d + 1)), np.zeros(packed_size(d))
        self.carry = np.zeros(d)

    def saved(self, n: int) -> dict[str, Floats]:
        return {"fit": self.fit, "scores": self.scores, "carry": self.carry}

    def restore(self, arrays: Iterator[Floats], n: int) -> None:
        for array in self.saved(n).values():
            array[:] = next(arrays)

    def arguments(self) -> tuple[Any, ...]:
        """The last arguments of `add_to_totals`."""
        return self.fit, self.scores, self.carry, np.empty((3, len(self.carry) + 1))

    def take(self, rows: Floats, seen: int) -> None:
        add_to_totals(rows, seen, *self.arguments())

    def coefficients(self) -> Floats:
        fit = Fit(self.fit)
        return np.where(fit.identified, fit.coefficients, np.nan)

    def covariance(self) -> Floats:
        fit = Fit(self.fit)
        root = rows_of(self.scores) @ fit.whitener @ fit.whitener.T
        return np.where(np.outer(fit.identified, fit.identified), root.T @ root, np.nan)


@lean_kernel
def add_to_totals(
    rows: Floats, seen: int, fit: Floats, scores: Floats, carry: Floats, work: Floats
) -> None:
    d = len(carry)
    row, rest, terms = work[0], work[1], work[2]
    score = row[:d]
    for i in range(len(rows)):
        for j in range(d + 1):
            row[j] = rows[i, j]
        leverage = eliminate(fit, row, rest, terms)
        error = rest[d] / np.sqrt(1.0 + leverage)
        absorb(fit, row, rest, 1.0)

        decay = 1.0 - 1.0 / np.sqrt(1.0 + (seen + i) / 8)
        for j in range(d):
            score[j] = carry[j] = decay * carry[j] + rows[i, j] * error
        eliminate(scores, score, rest, terms)
        absorb(scores, score, rest, 1.0 - decay * decay)
