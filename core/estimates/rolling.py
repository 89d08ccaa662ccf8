"""Coefficients and noise through time, for charts."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.offline.rows import Rows
from betawatch.core.offline.standardised import rows_of
from betawatch.core.regression.sample import Sample

_BLOCKS = 120
_WINDOW_SHARE, _ROWS_PER_COEFFICIENT = 0.1, 10
_UNSEEN = 1e-9  # of the window's largest variance


def regime_residuals(rows: Rows, breaks: Sequence[int]) -> Floats:
    return rows.residuals(breaks) if breaks else rows.y


@dataclass(frozen=True, eq=False)
class Rolling:
    """Each window's middle row and its least-squares coefficients, NaN where it does not tell.

    `widening` is how much less precise each is in a typical window than in the whole sample.
    """

    middles: Ints
    coefficients: Floats
    rows: int
    widening: Floats


def rolling_fits(sample: Sample) -> Rolling:
    (n, d), basis, periods = sample.X.shape, sample.basis, sample.edges
    even = np.unique(
        np.arange(_BLOCKS + 1) * (n if periods is None else len(periods) - 1) // _BLOCKS
    )
    edges = even if periods is None else periods[even]
    blocks = len(edges) - 1
    width = min(int(np.ceil(blocks * max(_WINDOW_SHARE, _ROWS_PER_COEFFICIENT * d / n))), blocks)
    running = np.cumsum(rows_of(sample).moments(np.append(0, edges)), axis=0)
    sums = running[width:] - running[:-width]
    values, vectors = np.linalg.eigh(sums[:, :d, :d])
    seen = values > _UNSEEN * values[:, -1:]
    parts = np.einsum("wij,wi->wj", vectors, sums[:, :d, d]) / np.where(seen, values, np.inf)
    fits = basis.fit + basis.noise * np.einsum("wij,wj->wi", vectors, parts)
    to_user = basis.to_user / np.abs(basis.to_user).max(axis=1, keepdims=True)
    blind = np.abs(to_user @ (vectors * ~seen[:, None])).sum(axis=2) > 1e-6
    coefficients = np.where(blind, np.nan, sample.swept(fits @ basis.to_user.T))
    variances = (np.square(to_user @ vectors) / np.where(seen, values, np.inf)[:, None]).sum(axis=2)
    widening = np.sqrt(n * np.median(variances, axis=0) / np.square(to_user).sum(axis=1))
    return Rolling(
        (edges[width:] + edges[:-width]) // 2, coefficients, n * width // blocks, widening
    )
