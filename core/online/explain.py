"""Says what moved at a break and by how much, by least squares on the rows either side of it."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from betawatch.core.arrays import Floats, Mask
from betawatch.core.estimates.attribution import attribute
from betawatch.core.online.dating import date_break
from betawatch.core.online.factor import Fit, factor_of
from betawatch.core.online.history import Past
from betawatch.core.results import Alarm

_MARGIN = 3.0  # standard errors
_PRIOR_ROWS = 4  # the weight of the old variance in the new


def explain(
    past: Past, start: int, correlation: float, names: Sequence[str]
) -> tuple[Alarm, float]:
    """The alarm for the window that begins at row `start`, and a lower bound on its effect."""
    n, d = past.n, len(names)
    rows, openings = past.filtered(correlation)
    pooled = Fit(factor_of(rows))
    cut = date_break(past, rows, openings, pooled, start)
    after = past.starts >= cut
    count, first = past.counts[after].sum(), int(np.argmax(after))
    shifted = rows[:, :d] * after[:, None]
    shifted[first] = openings[first, :d]
    movable = _movable(pooled, rows, shifted, count, n)
    # Each column is followed by its shifted copy, so that an offset is removed from both early.
    pairs = np.stack([rows[:, :d], shifted * movable], axis=2).reshape(-1, 2 * d)
    split = np.column_stack([pairs, rows[:, d]])
    fit = Fit(factor_of(split))
    columns = np.flatnonzero(fit.identified[1::2])
    if not len(columns):  # the new rows share no identified coefficient with the old
        return Alarm(n - 1, cut, (), 0.0), 0.0

    # The change is `to_user @ shift`, which keeps its digits when a regressor has a large offset.
    axes, triangle = np.linalg.qr(fit.whitener[2 * columns + 1][::-1].T)
    axes, to_user = axes[:, ::-1], triangle.T[::-1, ::-1].astype(float)
    before, shift = np.linalg.solve(to_user, fit.coefficients.reshape(d, 2)[columns]).T
    design: Floats = past.rows[:, columns] @ to_user
    root = pairs @ fit.whitener @ axes
    root *= _spreads(fit.residuals(split), after, cut, count, len(columns))[:, None]
    single = past.starts >= past.singles_from
    root[~single] *= _serial_factors(design[single & after], correlation)
    named = [names[j] for j in columns.tolist()]
    changed, ambiguous = attribute(named, before, before + shift, root.T @ root, to_user=to_user)
    changed = tuple(replace(c, column=int(columns[c.column])) for c in changed)

    size, doubt = _size(design[after] / np.sqrt(count), shift, root)
    noise = max(np.sqrt(fit.squares / max(n - fit.identified.sum(), 1)), 1e-9 * size, 1e-300)
    alarm = Alarm(n - 1, cut, changed, float(size / noise), ambiguous)
    # The window was picked for looking large, so `min_effect` is held against the low end.
    return alarm, float((size - _MARGIN * doubt) / noise)


def _movable(pooled: Fit, rows: Floats, shifted: Floats, count: float, n: int) -> Mask:
    """Every coefficient, or with too few new rows for that, those that a forward search needs."""
    d = shifted.shape[1]
    if count >= 2 * d + 2:
        return np.ones(d, dtype=bool)
    basis, residuals = rows[:, :-1] @ pooled.whitener, pooled.residuals(rows)
    X = shifted - basis @ (basis.T @ shifted)
    chosen, floor = np.zeros(d, dtype=bool), 1e-10 * np.square(shifted).sum(axis=0)
    for _ in range(max(int(count) // 2, 1)):
        variance = residuals @ residuals / n
        squares = np.square(X).sum(axis=0)
        gains = (residuals @ X) ** 2 / np.where(squares > floor, squares, np.inf)
        best = int(np.argmax(gains >= 0.999 * gains.max()))  # of near copies, the first
        if gains[best] == 0 or (chosen.any() and gains[best] < 2 * np.log(20 * d) * variance):
            break
        chosen[best], axis = True, X[:, best] / np.sqrt(squares[best])
        X, residuals = X - np.outer(axis, axis @ X), residuals - axis * (axis @ residuals)
    return chosen


def _spreads(residuals: Floats, after: Mask, cut: int, count: float, rank: int) -> Floats:
    """The errors' standard deviation on each row's side of the break."""
    old = np.sum(residuals[~after] ** 2) / max(cut - rank, 1)
    new = (np.sum(residuals[after] ** 2) + _PRIOR_ROWS * old) / max(count - rank + _PRIOR_ROWS, 1)
    return np.sqrt(np.where(after, new, old))


def _serial_factors(design: Floats, correlation: float) -> Floats:
    """How much AR(1) errors widen the standard error of a sum with each column as weights."""
    alike = (design[1:] * design[:-1]).sum(axis=0) / ((design**2).sum(axis=0) + 1e-300)
    shared = correlation * np.maximum(alike, 0.0)
    return np.asarray(np.sqrt((1 + shared) / (1 - shared)))


def _size(design: Floats, shift: Floats, root: Floats) -> tuple[float, float]:
    """The norm of `design @ shift`, less what chance adds to it, and its standard error."""
    metric, covariance = design.T @ design, root.T @ root
    square = shift @ metric @ shift
    size = np.sqrt(max(square - np.sum(metric * covariance), square / 4))
    return float(size), float(np.linalg.norm(root @ metric @ shift) / np.sqrt(square or 1.0))
