"""Small-matrix algebra for a block of candidate rows at once.

The last axis of every array runs over the block's `rows` candidates, so that the innermost
loops use SIMD. Symmetric matrices are read and written in their lower triangle.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel, vector_kernel

_SINGULAR = 1e-10  # a pivot this small beside the trace is rounding error
_ORTHOGONAL = 1e-18  # squared cosine between columns at which rotations stop
_SWEEPS = 30


@lean_kernel
def accumulate(series: Floats, start: int, rows: int, total: Floats, out: Floats) -> None:
    """Running sums of each series, carried on from `total`."""
    for j in range(len(total)):
        values, running = series[j, start:], total[j]
        for i in range(rows):
            running += values[i]
            out[j, i] = running
        total[j] = running


@lean_kernel
def accumulate_products(
    left: Floats, right: Floats, start: int, rows: int, total: Floats, out: Floats
) -> None:
    """Running sums of l r' + r l', carried on from `total`."""
    for j in range(len(total)):
        left_j, right_j = left[j, start:], right[j, start:]
        for k in range(j + 1):
            left_k, right_k, target = left[k, start:], right[k, start:], out[j, k]
            # Summed apart from the total, so that its rounding does not grow with every row.
            before, running = total[j, k], 0.0
            for i in range(rows):
                running += left_j[i] * right_k[i] + left_k[i] * right_j[i]
                target[i] = before + running
            total[j, k] = before + running


@vector_kernel
def tie_by_time(G: Floats, whole: Floats, start: int, rows: int, n: int) -> None:
    """G_k becomes the plug-in M_k = (1 - 2t) G_k + t² G_n."""
    step = 1 / n
    for j in range(len(whole)):
        for k in range(j + 1):
            target, end = G[j, k], whole[j, k]
            for i in range(rows):
                t = (start + i + 1) * step
                target[i] = (1 - 2 * t) * target[i] + t * t * end


@vector_kernel
def tie_by_design(G: Floats, whole: Floats, C: Floats, rows: int, T: Floats) -> None:
    """G_k becomes M_k = G_k + T C + C T' with T = C G_n / 2 - G_k, for a symmetric C."""
    d = len(whole)
    for j in range(d):
        for k in range(d):
            target, own = T[j, k], G[max(j, k), min(j, k)]
            for i in range(rows):
                target[i] = -own[i]
            for m in range(d):
                share, end = C[max(j, m), min(j, m)], whole[m, k] / 2
                for i in range(rows):
                    target[i] += share[i] * end
    for j in range(d):
        for k in range(j + 1):
            for m in range(d):
                share_k, share_j = C[max(k, m), min(k, m)], C[max(j, m), min(j, m)]
                for i in range(rows):
                    G[j, k, i] += T[j, m, i] * share_k[i] + T[k, m, i] * share_j[i]


@vector_kernel
def whiten(M: Floats, S: Floats, rows: int, floor: float, work: Floats, norms: Floats) -> None:
    """M becomes its Cholesky factor L, and S becomes L⁻¹S, whose length goes in `norms`.

    The length is NaN where M is singular or indefinite. Pivots must also exceed `floor`.
    """
    d = len(S)
    least, inverse = work[0], work[1]
    for i in range(rows):
        least[i], norms[i] = floor, 0.0
    for j in range(d):
        for i in range(rows):
            least[i] += _SINGULAR * abs(M[j, j, i])
    for j in range(d):
        pivot, solved = M[j, j], S[j]
        for i in range(rows):
            sound = pivot[i] > least[i]
            pivot[i] = np.sqrt(pivot[i] if sound else 1.0)
            inverse[i] = (1.0 if sound else 0.0) / pivot[i]
        for i in range(rows):
            solved[i] *= inverse[i]
            norms[i] += solved[i] * solved[i] if inverse[i] > 0 else np.nan
        for k in range(j + 1, d):
            below = M[k, j]
            for i in range(rows):
                below[i] *= inverse[i]
                S[k, i] -= below[i] * solved[i]
            for m in range(j + 1, k + 1):
                target, other = M[k, m], M[m, j]
                for i in range(rows):
                    target[i] -= below[i] * other[i]
    for i in range(rows):
        norms[i] = np.sqrt(norms[i])


@vector_kernel
def seed_rotations(L: Floats, frame: Floats, turn: Floats, rows: int, A: Floats) -> None:
    """A[j] holds column j of L' frame and, below it, column j of `turn`."""
    d = len(frame)
    for j in range(d):
        for k in range(d):
            for i in range(rows):
                A[j, k, i], A[j, d + k, i] = 0.0, turn[k, j]
            for m in range(k, d):
                target, factor, weight = A[j, k], L[m, k], frame[m, j]
                for i in range(rows):
                    target[i] += factor[i] * weight


@vector_kernel
def orthogonalise(A: Floats, rows: int, work: Floats) -> None:
    """One-sided Jacobi: rotates pairs of columns until their upper halves are orthogonal.

    Unlike an eigensolver it keeps its accuracy when the columns differ vastly in size.
    """
    d = len(A)
    first, second, joint = work[0], work[1], work[2]
    for _ in range(_SWEEPS):
        rotated = False
        for p in range(d):
            for q in range(p):
                for i in range(rows):
                    first[i], second[i], joint[i] = 0.0, 0.0, 0.0
                for k in range(d):
                    a, b = A[p, k], A[q, k]
                    for i in range(rows):
                        first[i] += a[i] * a[i]
                        second[i] += b[i] * b[i]
                        joint[i] += a[i] * b[i]
                askew = 0
                for i in range(rows):
                    askew += joint[i] * joint[i] > _ORTHOGONAL * first[i] * second[i]
                if askew == 0:
                    continue
                rotated = True
                cosine, sine = first, second
                for i in range(rows):
                    gap, twice = second[i] - first[i], 2 * joint[i]
                    root = np.sqrt(gap * gap + twice * twice) + 1e-300
                    tangent = twice / (gap + root if gap >= 0 else gap - root)
                    scale = 1 / np.sqrt(1 + tangent * tangent)
                    cosine[i], sine[i] = scale, scale * tangent
                for k in range(2 * d):
                    a, b = A[p, k], A[q, k]
                    for i in range(rows):
                        a[i], b[i] = (
                            cosine[i] * a[i] - sine[i] * b[i],
                            sine[i] * a[i] + cosine[i] * b[i],
                        )
        if not rotated:
            return


@vector_kernel
def rotate(A: Floats, S: Floats, rows: int, work: Floats, out: Floats) -> None:
    """With A's halves U Σ and V, `out` becomes V U' S."""
    d = len(A)
    along, squares = work[0], work[1]
    for j in range(d):
        for i in range(rows):
            along[i], squares[i] = 0.0, 0.0
        for k in range(d):
            a = A[j, k]
            for i in range(rows):
                along[i] += a[i] * S[k, i]
                squares[i] += a[i] * a[i]
        for i in range(rows):
            along[i] /= np.sqrt(squares[i])
        for k in range(d):
            target, v = out[k], A[j, d + k]
            for i in range(rows):
                target[i] = (target[i] if j else 0.0) + v[i] * along[i]
