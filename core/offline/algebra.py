"""Small-matrix work that tolerates a singular design, and the CUSUM of each window."""

from collections.abc import Iterator

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import vector_kernel

_SINGULAR = 1e-11  # a pivot this small beside the largest variance is rounding error
_CACHED = 2**13  # numbers in a stack of matrices that stays in cache
_ONE_THREAD = 2**18  # BLAS rounds a product of more multiplications by its number of threads


def whitener(covariance: Floats) -> Floats:
    """Lower-triangular T with T covariance T' = I, but zero rows for redundant columns."""
    floor = _SINGULAR * max(covariance.diagonal().tolist(), default=0.0)
    return np.asarray(_whiteners(covariance[None].copy(), floor)[0])


def solve(gram: Floats, products: Floats) -> Floats:
    """Least-squares coefficients; a redundant column gets zero."""
    root = whitener(gram)
    return root.T @ (root @ products)


def window_statistics(
    design: Floats, variance: Floats, scores: Floats, windows: Ints, untested: int
) -> tuple[Floats, Floats, Floats]:
    """For each window: S' M⁻¹ S, the rank of M, and the step from the window before it.

    The first three arguments are running sums over a grid, in a basis where `design` ends at the
    identity. A window is a pair of grid positions. The step is the variance that the rows
    between two windows add to each standardised score: twice one less their correlation.
    """
    whole, floor = variance[-1], _SINGULAR * float(variance[-1].diagonal().max())
    squares, ranks, steps = np.empty((3, len(windows)))
    last = variance[windows[:1]].sum(axis=1)
    for some in _batches(len(windows), len(whole)):
        low, high = (variance.take(ends, axis=0) for ends in windows[some].T)
        C, G = _within(design, windows[some]), high - low
        # M = (I - C) G (I - C)' + C (whole - G) C' = G + tie + tie'
        tie = ((C.reshape(-1, len(whole)) @ (whole / 2)).reshape(C.shape) - G) @ C
        T = _tested_whiteners(G + tie + tie.mT, C, untested, floor)
        squares[some] = _squares(T, _within(scores, windows[some]))
        ranks[some] = np.count_nonzero(T.diagonal(0, 1, 2), axis=1)
        # Rows that enter at one end and rows that leave at the other both add variance.
        high += low
        added, last = np.diff(high, axis=0, prepend=last), high[-1:]
        steps[some] = np.einsum("wij,wij->w", T @ added, T)
    return squares, ranks, steps / np.maximum(ranks, 1)


def window_gains(design: Floats, scores: Floats, windows: Ints, untested: int) -> Floats:
    """The fall in the sum of squares when each window gets its own coefficients."""
    gains, floor = np.empty(len(windows)), _SINGULAR * float(design[-1].diagonal().max())
    for some in _batches(len(windows), len(design[-1])):
        C = _within(design, windows[some])
        T = _tested_whiteners(C - C @ C, C, untested, floor)
        gains[some] = _squares(T, _within(scores, windows[some]))
    return gains


def _batches(count: int, d: int) -> Iterator[slice]:
    step = max(min(_CACHED // d**2, _ONE_THREAD // d**3), 1)
    return (slice(start, start + step) for start in range(0, count, step))


def _within(running: Floats, windows: Ints) -> Floats:
    sums = running.take(windows[:, 1], axis=0)
    sums -= running.take(windows[:, 0], axis=0)
    return sums


def _squares(T: Floats, scores: Floats) -> Floats:
    whitened = np.einsum("wij,wj->wi", T, scores)
    return np.asarray(np.einsum("wi,wi->w", whitened, whitened))


def _tested_whiteners(M: Floats, C: Floats, untested: int, floor: float) -> Floats:
    """Of the scores less what a change in the untested coefficients can explain."""
    if not untested:
        return _whiteners(M, floor)
    partial = _whiteners(C - C @ C, _SINGULAR)
    partial[:, :untested] = 0.0
    return _whiteners(partial @ M @ partial.mT, floor) @ partial


def _whiteners(covariances: Floats, floor: float) -> Floats:
    """Of a stack of matrices, whose lower triangles it overwrites."""
    out = np.zeros(covariances.shape)
    _whiten(np.ascontiguousarray(covariances), floor, out)
    return out


@vector_kernel
def _whiten(work: Floats, floor: float, out: Floats) -> None:
    count, d, _ = work.shape
    for w in range(count):
        for j in range(d):
            scale = 1 / np.sqrt(work[w, j, j]) if work[w, j, j] > floor else 0.0
            out[w, j, j] = 1.0
            for k in range(j + 1):
                out[w, j, k] *= scale
            for i in range(j + 1, d):
                share = work[w, i, j] * scale
                work[w, j, i] = share
                for k in range(j + 1):
                    out[w, i, k] -= share * out[w, j, k]
                for k in range(j + 1, i + 1):
                    work[w, i, k] -= share * work[w, j, k]
