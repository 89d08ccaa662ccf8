"""Periods as sums. The rows of a period may share their luck, so a period counts as one draw."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.compiled import kernel


@dataclass(frozen=True, eq=False)
class Periods:
    """In order of `times`, at which each began; `counts` are their rows.

    `means` has the regressors and then the response, and `products` their centred cross-products
    per row. Where every period is one row, `products` may have no entries.
    """

    times: Ints
    counts: Ints
    means: Floats
    products: Floats

    @staticmethod
    def of_rows(y: Floats, X: Floats, times: Ints) -> Periods:
        """Rows of one time are one period. `X` holds no constant."""
        width = X.shape[1] + 1
        means = np.empty((len(y), width))
        means[:, :-1], means[:, -1] = X, y
        times = np.array(times, np.int64)
        rows = Periods(times, np.ones(len(y), np.int64), means, np.zeros((0, width, width)))
        return rows.merged(times)

    @staticmethod
    def empty(p: int) -> Periods:
        return Periods.of_rows(np.zeros(0), np.zeros((0, p)), np.zeros(0, np.int64))

    @staticmethod
    def joined(parts: Sequence[Periods]) -> Periods:
        if len(some := [part for part in parts if len(part)] or parts[:1]) == 1:
            return some[0]
        spread = any(len(part.products) for part in some)
        return Periods(
            np.concatenate([part.times for part in some]),
            np.concatenate([part.counts for part in some]),
            np.concatenate([part.means for part in some]),
            np.concatenate([part.all_products() if spread else part.products for part in some]),
        )

    def __len__(self) -> int:
        return len(self.times)

    @property
    def p(self) -> int:
        return int(self.means.shape[1]) - 1

    def __getitem__(self, which: slice | Ints | Mask) -> Periods:
        products = self.products[which] if len(self.products) else self.products
        return Periods(self.times[which], self.counts[which], self.means[which], products)

    def all_products(self) -> Floats:
        if len(self.products):
            return self.products
        return np.zeros((len(self), self.p + 1, self.p + 1))

    def merged(self, labels: Ints) -> Periods:
        """Neighbours with the same label become one period, as if from their rows."""
        fresh = labels[1:] != labels[:-1]
        if fresh.all():
            return self
        edges, width = np.flatnonzero(np.concatenate([[True], fresh, [True]])), self.p + 1
        counts = np.add.reduceat(self.counts, edges[:-1])
        means, products = np.zeros((len(counts), width)), np.zeros((len(counts), width, width))
        _merge(self.counts, self.means, self.products, edges, counts, means, products)
        return Periods(self.times[edges[:-1]], counts, means, products)

    def to_bytes(self) -> bytes:
        """Times, counts and means, then the lower triangle of each period of several rows."""
        parts = [self.times.astype("<i8"), self.counts.astype("<i8"), self.means.astype("<f8")]
        if len(self.products):
            lower = np.tri(self.p + 1, dtype=bool)
            parts.append(self.products[self.counts > 1][:, lower].astype("<f8"))
        return b"".join([len(self).to_bytes(8, "little"), *(part.tobytes() for part in parts)])

    @staticmethod
    def from_bytes(pieces: Sequence[bytes], p: int) -> Periods:
        """Of what `to_bytes` gave for neighbouring stretches."""
        width, parts = p + 1, []
        for piece in pieces:
            n = 8 * int.from_bytes(piece[:8], "little")
            a, b, c = 8 + n, 8 + 2 * n, 8 + (2 + width) * n
            parts.append((piece[8:a], piece[a:b], piece[b:c], piece[c:]))
        times, counts, means, lower = (bytearray().join(p[at] for p in parts) for at in range(4))
        rows = np.frombuffer(counts, "<i8")
        products = np.zeros((len(rows) if lower else 0, width, width))
        if lower:
            (j, k), several = np.tril_indices(width), np.flatnonzero(rows > 1)[:, None]
            values = np.frombuffer(lower, "<f8").reshape(len(several), -1)
            products[several, j, k] = products[several, k, j] = values
        table = np.frombuffer(means, "<f8").reshape(-1, width)
        return Periods(np.frombuffer(times, "<i8"), rows, table, products)


@kernel
def _merge(
    counts: Ints, means: Floats, products: Floats, edges: Ints,
    new_counts: Ints, new_means: Floats, new_products: Floats,
) -> None:  # fmt: skip
    width = means.shape[1]
    for t in range(len(new_counts)):
        first, stop = edges[t], edges[t + 1]
        for j in range(width):  # measured from the first, a constant column stays exactly so
            total = 0.0
            for i in range(first, stop):
                total += counts[i] * (means[i, j] - means[first, j])
            new_means[t, j] = means[first, j] + total / new_counts[t]
        for i in range(first, stop):
            share = counts[i] / new_counts[t]
            for j in range(width):
                for k in range(width):
                    between = (means[i, j] - new_means[t, j]) * (means[i, k] - new_means[t, k])
                    within = products[i, j, k] if len(products) else 0.0
                    new_products[t, j, k] += share * (between + within)
