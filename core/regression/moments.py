"""One pass over the rows that leaves everything least squares needs in a small triangle."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import vector_kernel

_BLOCK = 256  # rows held in cache at a time
_ABREAST = 64


@dataclass(frozen=True, eq=False)
class Moments:
    """The columns of X and then y, each divided by `scale`, a power of two.

    `centred[:, j]` stands for column j less its mean: inner products between these short
    vectors are the columns' covariances. They come from a QR factorisation, so unlike X'X they
    keep their digits when columns are nearly dependent. `largest` is in the user's units.
    """

    largest: Floats
    scale: Floats
    mean: Floats
    centred: Floats

    @property
    def spread(self) -> Floats:
        return np.asarray(np.linalg.norm(self.centred, axis=0))

    @property
    def raw(self) -> Floats:
        """As `centred`, for the columns with their means; row 0 is along the constant."""
        return np.vstack([self.mean, self.centred])


def moments_of(y: Floats, X: Floats) -> Moments:
    """NaN or infinity in a column leaves that column's `largest` not finite."""
    largest = np.append(_largest(X), _largest(y[:, None]))
    exponent = np.frexp(np.where(np.isfinite(largest), largest, 1.0))[1]
    scale = np.ldexp(1.0, np.clip(exponent, -1000, 1000))
    # Subtracting any typical row first keeps the digits of a column with a large offset.
    origin = np.append(X[0], y[0]) / scale
    width = len(scale) + 1
    triangle = np.zeros((width, width))
    _triangulate(y, X, 1 / scale, origin, np.zeros((width, _BLOCK)), triangle)
    with np.errstate(invalid="ignore"):
        mean = origin + triangle[0, 1:] / triangle[0, 0]
    return Moments(largest, scale, mean, triangle[1:, 1:] / np.sqrt(len(y)))


def _largest(X: Floats) -> Floats:
    """Of each column's sizes. Rows are laid side by side, since numpy is slow on short ones."""
    n, d = X.shape
    whole = n - n % _ABREAST
    wide = X[:whole].reshape(-1, _ABREAST * d)
    sizes = np.maximum(wide.max(axis=0, initial=0.0), -wide.min(axis=0, initial=0.0))
    return np.asarray(np.abs(np.concatenate([sizes.reshape(-1, d), X[whole:]])).max(axis=0))


@vector_kernel
def _triangulate(
    y: Floats, X: Floats, shrink: Floats, origin: Floats, block: Floats, triangle: Floats
) -> None:
    """Householder QR of [1, X, y], folding each block of rows into the triangle so far."""
    n, d = X.shape
    for start in range(0, n, _BLOCK):
        rows = min(_BLOCK, n - start)
        for i in range(rows):
            block[0, i] = 1.0
            for j in range(d):
                block[j + 1, i] = X[start + i, j] * shrink[j] - origin[j]
            block[d + 1, i] = y[start + i] * shrink[d] - origin[d]
        for j in range(d + 2):
            pivot = block[j]
            squares = 0.0
            for i in range(rows):
                squares += pivot[i] * pivot[i]
            if squares < 1e-280:
                continue
            norm = np.sqrt(squares + triangle[j, j] ** 2)
            head = triangle[j, j] + norm
            triangle[j, j] = norm
            for k in range(j + 1, d + 2):
                other = block[k]
                product = head * triangle[j, k]
                for i in range(rows):
                    product += pivot[i] * other[i]
                product /= head * norm
                triangle[j, k] = product * head - triangle[j, k]
                for i in range(rows):
                    other[i] -= product * pivot[i]
