"""The CUSUM's size at each candidate row, worked out a cache-sized block at a time."""

from collections.abc import Callable

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.paper import kernels
from betawatch.core.paper.process import Process

_ROUNDOFF = 1e-14  # of G_n's trace: what is left when terms of its size cancel
_UNITS = 1e60  # columns further apart in size than this rotate as if they were this far apart

Fill = Callable[[int, int, Floats], None]  # first row, number of rows, the matrices to fill


def path_of(process: Process) -> Floats:
    """Entry k compares the first k rows with the rest; NaN where it is trimmed or skipped."""
    path = np.empty(process.n + 1)
    (_raw_path if process.options.raw else _scaled_path)(process, path[1:])
    if process.options.law == "time-changed":  # scaled by X'X alone, so it keeps y's units
        path[1:] *= process.basis.noise
    path[: process.trim] = path[process.n - process.trim + 1 :] = np.nan
    return path[:-1]


def _raw_path(process: Process, out: Floats) -> None:
    n, basis = process.n, process.basis
    sums = np.cumsum(basis.from_user.T @ process.scores, axis=1)
    np.abs(sums, out=sums)
    (np.hypot if process.options.statistic == "V" else np.maximum).reduce(sums, axis=0, out=out)
    out[:-1] *= basis.noise / np.sqrt(n) / process.options.weight(np.arange(1, n) / n)


def _scaled_path(process: Process, out: Floats) -> None:
    n, d = process.n, process.d
    # An odd multiple of 8, since rows a power of two apart would compete for the same cache lines.
    width = 8 * (min(max(1000 // d**2, 8), 64, n // 8) | 1)
    M, S, work = np.zeros((d, d, width)), np.zeros((d, width)), np.zeros((3, width))
    fill, total = _filler(process, width), np.zeros(d)
    root = _SymmetricRoot(process, width) if process.options.statistic == "Q" else None
    floor = _ROUNDOFF * float(np.abs(np.diag(process.whole)).sum())
    for start in range(0, n, width):
        rows = min(width, n - start)
        norms = out[start : start + rows]
        kernels.accumulate(process.scores, start, rows, total, S)
        fill(start, rows, M)
        kernels.whiten(M, S, rows, floor * ((start + rows) / n) ** 2, work, norms)
        if root is not None:
            np.copyto(norms, root.largest(M, S, rows, work), where=~np.isnan(norms))


def _filler(process: Process, width: int) -> Fill:
    """Makes M_k for one block after another."""
    n, d, whole, options = process.n, process.d, process.whole, process.options
    if options.covariance == "homoscedastic" or options.law == "time-changed":
        squared = options.weight(np.arange(1, n + 1) / n) ** 2

        def fixed(start: int, rows: int, M: Floats) -> None:
            np.multiply(whole[..., None], squared[start : start + rows], out=M[..., :rows])

        return fixed

    G, C = np.zeros((2, d, d))
    shares, scratch = np.zeros((2, d, d, width))

    def running(start: int, rows: int, M: Floats) -> None:
        kernels.accumulate_products(process.scores, process.lagged, start, rows, G, M)
        if options.covariance == "design":
            kernels.accumulate_products(process.shares, process.shares, start, rows, C, shares)
            kernels.tie_by_design(M, whole, shares, rows, scratch)
        else:
            kernels.tie_by_time(M, whole, start, rows, n)

    return running


class _SymmetricRoot:
    """Turns L⁻¹S in the basis into M^(-1/2) S in the user's columns.

    With X = Z F and L'F = U Σ V', the one is V U' times the other. Each block starts from the
    V that ended the last, so that few rotations are left to do.
    """

    def __init__(self, process: Process, width: int) -> None:
        d, columns = process.d, process.basis.from_user
        sizes = np.abs(columns).max(axis=0)
        relative = np.clip(sizes / np.exp(np.log(sizes).mean()), 1 / _UNITS, _UNITS)
        self._columns = columns / sizes * relative
        self._turn = np.eye(d)
        self._A, self._out = np.zeros((d, 2 * d, width)), np.zeros((d, width))

    def largest(self, L: Floats, whitened: Floats, rows: int, work: Floats) -> Floats:
        A, d = self._A, len(self._turn)
        kernels.seed_rotations(L, self._columns @ self._turn, self._turn, rows, A)
        kernels.orthogonalise(A, rows, work)
        kernels.rotate(A, whitened, rows, work, self._out)
        self._turn[:] = A[:, d:, rows - 1].T
        return np.asarray(np.abs(self._out[:, :rows]).max(axis=0))
