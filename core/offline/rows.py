"""The passes over the rows: filtering, weighted cross-products and piecewise least squares.

No sum over rows goes through BLAS, whose order of summation depends on its thread count.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import vector_kernel
from betawatch.core.offline.algebra import solve

_TILE = 256  # rows held in cache at a time
EQUAL = np.zeros(0)  # stands for weights of 1, without an array as long as the sample


@dataclass(frozen=True, eq=False)
class Filter:
    """Turns autocorrelated errors into innovations of equal variance.

    A row that has the first s of the ascending `lags` behind it uses `taps[s]`: one tap for the
    row itself, then one for each of those lags. So no row is lost at the start of a stretch.
    """

    lags: Ints
    taps: Floats

    def __call__(self, values: Floats) -> Floats:
        out = np.empty(len(values))
        _filter(values, 1, 0, len(values), self.lags, self.taps, out)
        return out

    @property
    def gain(self) -> float:
        """What is left of a constant: 1 for independent errors, 0 at a unit root."""
        return float(self.taps[-1].sum())


IDENTITY = Filter(np.zeros(0, dtype=np.int64), np.ones((1, 1)))


@dataclass(frozen=True, eq=False)
class Rows:
    """A regression in a standardised basis. The first `untested` columns are not under test.

    The noise of `events` follows from their rate: a quiet run is chance, and none is an outlier.
    """

    X: Floats
    y: Floats
    untested: int = 0
    events: bool = False

    def __len__(self) -> int:
        return len(self.y)

    @property
    def width(self) -> int:
        return int(self.X.shape[1])

    def part(self, start: int, stop: int) -> "Rows":
        return Rows(self.X[start:stop], self.y[start:stop], self.untested, self.events)

    def with_response(self, y: Floats) -> "Rows":
        return Rows(self.X, y, self.untested, self.events)

    def edges(self, breaks: Sequence[int]) -> Ints:
        return np.array([0, *breaks, len(self)], dtype=np.int64)

    def moments(self, edges: Ints, weights: Floats = EQUAL, whiten: Filter = IDENTITY) -> Floats:
        """For each block between `edges`, the weighted cross-products of the filtered [X, y]."""
        size = self.width + 1
        sums = np.zeros((len(edges) - 1, size, size))
        tile, scratch = np.empty((size + 1, _TILE)), np.empty(size * _TILE)
        X = self.X.reshape(-1)
        _moments(X, self.y, weights, edges, whiten.lags, whiten.taps, tile, scratch, sums)
        return sums

    def less(self, edges: Ints, coefficients: Floats) -> Floats:
        """The response less the fit, with one row of `coefficients` for each block."""
        out = np.empty(len(self))
        _subtract(self.X, self.y, edges, np.ascontiguousarray(coefficients), out)
        return out

    def fit(
        self, breaks: Sequence[int], weights: Floats = EQUAL, whiten: Filter = IDENTITY
    ) -> Floats:
        """Each regime's generalised least-squares coefficients, one regime to a row."""
        regimes = self.edges(breaks)
        sums = [
            self.part(a, b).moments(np.array([0, b - a]), weights[a:b], whiten)[0]
            for a, b in zip(regimes[:-1].tolist(), regimes[1:].tolist(), strict=True)
        ]
        return np.array([solve(s[:-1, :-1], s[:-1, -1]) for s in sums])

    def residuals(
        self, breaks: Sequence[int], weights: Floats = EQUAL, whiten: Filter = IDENTITY
    ) -> Floats:
        return self.less(self.edges(breaks), self.fit(breaks, weights, whiten))

    def fourth_moment(self) -> float:
        """The mean of (x'x)², in slices: a long temporary array costs more than the arithmetic."""
        slices = (self.X[start : start + 64 * _TILE] for start in range(0, len(self), 64 * _TILE))
        lengths = (np.einsum("ij,ij->i", rows, rows) for rows in slices)
        return sum(dot(length, length) for length in lengths) / len(self)

    def quadratic(self, form: Floats) -> Floats:
        """x' form x for each row x."""
        out = np.empty(len(self))
        _quadratic(self.X, np.ascontiguousarray(form), np.empty((self.width, _TILE)), out)
        return out


@vector_kernel
def dot(left: Floats, right: Floats) -> float:
    total = 0.0
    for i in range(len(left)):
        total += left[i] * right[i]
    return total


@vector_kernel
def _filter(
    values: Floats, width: int, start: int, stop: int, lags: Ints, taps: Floats, out: Floats
) -> None:
    """Filters rows `start` to `stop - 1` of a flattened table into the beginning of `out`."""
    row, stage = start, 0
    while row < stop:
        while stage < len(lags) and lags[stage] <= row:
            stage += 1
        end = min(stop, row + _TILE)
        if stage < len(lags):
            end = min(end, lags[stage])
        target = out[(row - start) * width : (end - start) * width]
        source, tap = values[row * width :], taps[stage, 0]
        for i in range(len(target)):
            target[i] = tap * source[i]
        for j in range(stage):
            source, tap = values[(row - lags[j]) * width :], taps[stage, j + 1]
            for i in range(len(target)):
                target[i] += tap * source[i]
        row = end


@vector_kernel
def _moments(
    X: Floats,
    y: Floats,
    weights: Floats,
    edges: Ints,
    lags: Ints,
    taps: Floats,
    tile: Floats,
    scratch: Floats,
    sums: Floats,
) -> None:
    d = sums.shape[1] - 1
    for block in range(len(edges) - 1):
        for start in range(edges[block], edges[block + 1], _TILE):
            count = min(_TILE, edges[block + 1] - start)
            _filter(X, d, start, start + count, lags, taps, scratch)
            _filter(y, 1, start, start + count, lags, taps, tile[d])
            for j in range(d):
                for i in range(count):
                    tile[j, i] = scratch[np.uint64(i * d + j)]
            weight = weights[start:]
            for j in range(d + 1):
                for i in range(count):
                    tile[d + 1, i] = weight[i] * tile[j, i] if len(weight) else tile[j, i]
                for k in range(j + 1):
                    total = 0.0
                    for i in range(count):
                        total += tile[d + 1, i] * tile[k, i]
                    sums[block, j, k] += total
                    sums[block, k, j] = sums[block, j, k]


@vector_kernel
def _subtract(X: Floats, y: Floats, edges: Ints, coefficients: Floats, out: Floats) -> None:
    for block in range(len(edges) - 1):
        for start in range(edges[block], edges[block + 1], _TILE):
            stop = min(start + _TILE, edges[block + 1])
            rows, source, target = X[start:stop], y[start:stop], out[start:stop]
            for i in range(len(target)):
                target[i] = source[i]
            for j in range(X.shape[1]):
                coefficient = coefficients[block, j]
                for i in range(len(target)):
                    target[i] -= coefficient * rows[i, j]


@vector_kernel
def _quadratic(X: Floats, form: Floats, tile: Floats, out: Floats) -> None:
    n, d = X.shape
    for start in range(0, n, _TILE):
        rows, target = X[start : start + _TILE], out[start : start + _TILE]
        for i in range(len(target)):
            target[i] = 0.0
        for j in range(d):
            for i in range(len(target)):
                tile[j, i] = rows[i, j]
            for k in range(j + 1):
                weight = form[j, k] if j == k else 2 * form[j, k]
                for i in range(len(target)):
                    target[i] += weight * tile[j, i] * tile[k, i]
