"""Dates the break behind a significant window."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.online.factor import Fit
from betawatch.core.online.history import Past

_FEWEST = 3  # rows on either side


def date_break(past: Past, rows: Floats, openings: Floats, pooled: Fit, start: int) -> int:
    """The posterior median of the break, among the rows near `start` where the past can split.

    `rows` and `openings` are from `Past.filtered`, and `pooled` is the regression on `rows`.
    """
    cuts, places = _candidates(past, start)
    whitener, residuals = pooled.whitener[:, pooled.identified], pooled.residuals(rows)
    table = np.column_stack([rows[:, :-1] @ whitener, residuals])
    scores, information = _shifts(table, openings[places, :-1] @ whitener, places)

    # What a shift at each cut would save in squares: along every axis, or along one regressor.
    strengths, axes = np.linalg.eigh(information)
    jointly = _saved(np.einsum("kij,ki->kj", axes, scores), strengths)
    diagonal = np.einsum("kjj->kj", information)
    singly = _saved(scores, diagonal)
    n, rank = past.n, whitener.shape[1]
    squares, spare = np.sum(residuals[places[0] :] ** 2), max(n - cuts[0] - rank, _FEWEST)
    # The noise near the break, unless the pooled fit has moved part of the break into old rows.
    most = jointly.sum(axis=1).max()
    nearby = (squares - most) / spare
    variance = max(nearby if nearby > 0 else (pooled.squares - most) / n, 1e-12 * squares, 1e-300)

    # Either all the coefficients moved or just one did, by about as much as the window shows.
    prior = n * max(most / variance / (n - start), 0.1)
    options = np.column_stack(
        [
            _log_bayes_factor(jointly / variance, strengths * prior / rank).sum(axis=1),
            _log_bayes_factor(singly / variance, diagonal * prior) - np.log(rank),
        ]
    )
    weights = np.exp(options - options.max()).sum(axis=1) * np.diff(cuts, append=cuts[-1] + 1)
    return int(cuts[np.searchsorted(weights.cumsum(), weights.sum() / 2)])


def _candidates(past: Past, start: int) -> tuple[Ints, Ints]:
    """The row numbers to consider, and their places in `past.rows`."""
    n, length = past.n, past.n - start
    earliest = max(n - 3 * length, _FEWEST)
    if n - 1.5 * length >= past.singles_from:  # merged rows, being unfiltered, would mislead
        earliest = max(earliest, past.singles_from + 1)
    cuts, places = np.unique(past.starts, return_index=True)
    near = (cuts >= earliest) & (n - cuts >= max(length // 8, _FEWEST))
    return cuts[near], places[near]


def _shifts(table: Floats, openings: Floats, places: Ints) -> tuple[Floats, Floats]:
    """The score and the information for a shift from each place on.

    `table` holds orthonormal regressors and then their residuals.
    """
    pieces = np.split(table, places)[:0:-1]
    later = np.cumsum([piece[:, :-1].T @ piece for piece in pieces], axis=0)[::-1]
    first = table[places]
    extra = (openings - first[:, :-1])[:, :, None]
    cross = later + extra * first[:, None]
    overlap = cross[:, :, :-1]
    gram = overlap + openings[:, :, None] * extra.transpose(0, 2, 1)
    return cross[:, :, -1], gram - overlap @ overlap.transpose(0, 2, 1)


def _saved(scores: Floats, information: Floats) -> Floats:
    return np.asarray(scores**2 / np.where(information > 1e-11, information, np.inf))


def _log_bayes_factor(chi_squared: Floats, prior_variance: Floats) -> Floats:
    """For a normal prior on a shift; its variance is in units of the estimate's own."""
    ratio = np.maximum(prior_variance, 0.0)
    return np.asarray((chi_squared * ratio / (1 + ratio) - np.log1p(ratio)) / 2)
