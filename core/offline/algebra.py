"""Small-matrix work that tolerates a singular design, and the CUSUM of each window."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import vector_kernel

_SINGULAR = 1e-11  # a pivot this small beside the largest variance is rounding error


def whitener(covariance: Floats) -> Floats:
    """Lower-triangular T with T covariance T' = I, but zero rows for redundant columns."""
    work = np.array(covariance, order="C")
    out = np.empty_like(work)
    _whiten(work, _SINGULAR * float(work.diagonal().max(initial=0.0)), out)
    return out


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
    squares, ranks, steps = _each_window(design, variance, scores, windows, untested, robust=True)
    return squares, ranks, steps


def window_gains(design: Floats, scores: Floats, windows: Ints, untested: int) -> Floats:
    """The fall in the sum of squares when each window gets its own coefficients."""
    return np.asarray(_each_window(design, design, scores, windows, untested, robust=False)[0])


def _each_window(
    design: Floats, variance: Floats, scores: Floats, windows: Ints, untested: int, *, robust: bool
) -> Floats:
    d = scores.shape[1]
    out, work = np.zeros((3, len(windows))), np.zeros((6, d, d))
    floor = _SINGULAR * float(variance[-1].diagonal().max())
    _windows(design, variance, scores, windows, untested, robust, floor, work, out)
    return out


@vector_kernel
def _whiten(work: Floats, floor: float, out: Floats) -> None:
    """Reads, and overwrites, the lower triangle of `work`."""
    d = len(work)
    for i in range(d):
        for k in range(d):
            out[i, k] = 1.0 if i == k else 0.0
    for j in range(d):
        scale = 1 / np.sqrt(work[j, j]) if work[j, j] > floor else 0.0
        for k in range(j + 1):
            out[j, k] *= scale
        for i in range(j + 1, d):
            share = work[j, i] = work[i, j] * scale
            for k in range(j + 1):
                out[i, k] -= share * out[j, k]
            for k in range(j + 1, i + 1):
                work[i, k] -= share * work[j, k]


@vector_kernel
def _multiply(left: Floats, right: Floats, out: Floats) -> None:
    """left @ right'"""
    d = len(out)
    for i in range(d):
        for j in range(d):
            total = 0.0
            for k in range(d):
                total += left[i, k] * right[j, k]
            out[i, j] = total


@vector_kernel
def _windows(
    design: Floats,
    variance: Floats,
    scores: Floats,
    windows: Ints,
    untested: int,
    robust: bool,
    floor: float,
    work: Floats,
    out: Floats,
) -> None:
    d = scores.shape[1]
    C, M, T, A, B, partial = work[0], work[1], work[2], work[3], work[4], work[5]
    whole = variance[len(variance) - 1]
    for w in range(len(windows)):
        low, high = windows[w, 0], windows[w, 1]
        for i in range(d):
            for j in range(d):
                C[i, j] = design[high, i, j] - design[low, i, j]
                M[i, j] = variance[high, i, j] - variance[low, i, j]

        # M = (I - C) G (I - C)' + C (whole - G) C' = G + sym(C (whole C - 2 G))
        if robust:
            _multiply(C, whole, A)
        for i in range(d):
            for j in range(d):
                A[i, j] = (A[i, j] if robust else C[i, j]) - 2 * M[i, j]
        _multiply(C, A, B)
        for i in range(d):
            for j in range(d):
                M[i, j] += (B[i, j] + B[j, i]) / 2

        if untested:  # keep what a change in the untested coefficients cannot explain
            _multiply(C, C, A)
            for i in range(d):
                for j in range(d):
                    A[i, j] = C[i, j] - A[i, j]
            _whiten(A, _SINGULAR, partial)
            for i in range(untested):
                for j in range(d):
                    partial[i, j] = 0.0
            _multiply(partial, M, A)
            _multiply(A, partial, M)
            _whiten(M, floor, A)
            for i in range(d):
                for j in range(d):
                    B[i, j] = partial[j, i]
            _multiply(A, B, T)
        else:
            _whiten(M, floor, T)

        for i in range(d):
            score = 0.0
            for j in range(i + 1):
                score += T[i, j] * (scores[high, j] - scores[low, j])
            out[0, w] += score * score
            out[1, w] += T[i, i] != 0.0

        if robust and w and out[1, w]:
            last_low, last_high = windows[w - 1, 0], windows[w - 1, 1]
            for i in range(d):
                for j in range(d):
                    A[i, j] = variance[high, i, j] - variance[last_high, i, j]
                    A[i, j] += variance[low, i, j] - variance[last_low, i, j]
            _multiply(T, A, B)
            for i in range(d):
                for j in range(i + 1):
                    out[2, w] += B[i, j] * T[i, j] / out[1, w]
