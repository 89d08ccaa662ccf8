"""Dates the break behind a significant window."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.online.factor import Fit

_FEWEST = 3  # rows in the new regime


def date_break(fit: Fit, rows: Floats, numbers: Ints, start: int, correlation: float) -> int:
    """The posterior median of the break, among the rows near `start` where the history can split.

    `rows` and `numbers` are as from `History.rows`, and `fit` is their regression.
    """
    n = int(numbers[-1]) + 1
    cuts, places = np.unique(numbers, return_index=True)
    length = n - start
    near = (n - cuts <= 3 * length) & (n - cuts >= max(length // 8, _FEWEST)) & (cuts > 8)
    cuts, places = cuts[near], places[near]
    table = np.column_stack([rows[:, :-1] @ fit.whitener[:, fit.identified], fit.residuals(rows)])

    # Single rows, unlike merged ones, can be filtered; a jump then shows in its first row.
    fresh = table[places]
    if np.all(np.diff(places) == 1) and correlation > 0:
        table[1:] -= correlation * table[:-1]
        unit = np.sqrt((fresh**2).sum(axis=0) / ((table[places] ** 2).sum(axis=0) + 1e-300))
        table, fresh = table * unit, fresh * unit
    first = table[places]
    fresh[:, -1] = first[:, -1]
    sums = np.array([piece.T @ piece for piece in np.split(table, places)[:0:-1]]).cumsum(axis=0)
    sums = sums[::-1] + fresh[:, :, None] * fresh[:, None] - first[:, :, None] * first[:, None]

    shares, axes = np.linalg.eigh(sums[:, :-1, :-1])
    jointly = _explained(np.einsum("kij,ki->kj", axes, sums[:, :-1, -1]), shares)
    singly = _explained(sums[:, :-1, -1], np.einsum("kjj->kj", sums[:, :-1, :-1]))
    squares, most = sums[0, -1, -1], jointly.sum(axis=1).max()
    spare = max(n - cuts[0] - shares.shape[1], _FEWEST)
    variance = max((squares - most) / spare, 1e-9 * squares, 1e-300)

    # Either any of the coefficients moved, by about a standard deviation in all, or just one.
    rank, counts = shares.shape[1], (n - cuts)[:, None]
    options = np.column_stack(
        [
            (jointly / variance - np.log1p(np.maximum(shares, 0) * n / rank)).sum(axis=1) / 2,
            (singly / variance - np.log1p(counts)) / 2 - np.log(rank),
        ]
    )
    weights = np.exp(options - options.max()).sum(axis=1) * np.diff(cuts, append=cuts[-1] + 1)
    return int(cuts[np.searchsorted(weights.cumsum(), weights.sum() / 2)])


def _explained(scores: Floats, shares: Floats) -> Floats:
    """The squares saved by a shift along an axis of which the later rows hold this share."""
    information = shares * np.maximum(1 - shares, 0.02)
    return np.asarray(scores**2 / np.where(information > 1e-11, information, np.inf))
