"""Dates the break behind a significant window and says what moved, by least squares."""

from collections.abc import Sequence

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.online.factor import Fit, factor_of
from betawatch.core.online.history import History
from betawatch.core.results import Alarm, Change

_MARGIN = 2.0  # standard errors


def explain(history: History, n: int, start: int, names: Sequence[str]) -> tuple[Alarm, float]:
    """The alarm for the window of rows `start` to `n - 1`, and a lower bound on its effect."""
    rows, numbers = history.rows(n)
    cut = _date(rows, numbers, n, start)
    after = numbers >= cut
    d = len(names)
    split = np.column_stack([rows[:, :d], rows[:, :d] * after[:, None], rows[:, d]])
    fit = Fit(factor_of(split))
    before, shift = fit.coefficients[:d], fit.coefficients[d:]
    root = _shift_root(fit, split, numbers, cut, n)
    covariance = root.T @ root

    noise = np.sqrt(fit.squares / max(n - fit.identified.sum(), 1))
    moved = float(np.linalg.norm(rows[after, :d] @ shift)) / np.sqrt(n - cut)
    effect = float(moved / max(noise, 1e-9 * moved, 1e-300))
    errors = np.sqrt(covariance.diagonal())
    j = int(np.argmax(np.abs(shift) / np.maximum(errors, 1e-300)))
    span = (float(shift[j] - 2 * errors[j]), float(shift[j] + 2 * errors[j]))
    changed = (Change(names[j], j, float(before[j]), float(before[j] + shift[j]), span),)

    # The window was picked for looking large, so its effect is taken at the low end.
    fitted = rows[after, :d] @ shift / max(moved * (n - cut), 1e-300)
    doubt = np.linalg.norm(root @ (rows[after, :d].T @ fitted))
    chance = np.square(np.linalg.qr(rows[after, :d], mode="r") @ root.T).sum() / (n - cut)
    least = np.sqrt(max(moved**2 - chance, 0.0)) - _MARGIN * doubt
    return Alarm(n - 1, cut, changed, effect), float(effect * least / max(moved, 1e-300))


def _date(rows: Floats, numbers: Ints, n: int, start: int) -> int:
    """The median of the likelihood over the rows near `start` at which the fit can be split."""
    fit = Fit(factor_of(rows))
    basis = rows[:, :-1] @ fit.whitener[:, fit.identified]
    residuals = fit.residuals(rows)
    cuts, places = np.unique(numbers, return_index=True)
    age, rank = n - start, basis.shape[1]
    near = (cuts > rank) & (n - cuts <= 3 * age) & (n - cuts >= max(age // 3, rank + 2))
    if not near.any():
        return int(cuts[np.argmin(np.abs(cuts[1:] - start)) + 1])
    cuts, places = cuts[near], places[near]

    pieces = zip(np.split(basis, places)[1:], np.split(residuals, places)[1:], strict=True)
    sums = np.array([z.T @ np.column_stack([z, e]) for z, e in pieces])
    sums = np.cumsum(sums[::-1], axis=0)[::-1]
    shares, axes = np.linalg.eigh(sums[:, :, :-1])
    scores = np.einsum("kij,ki->kj", axes, sums[:, :, -1])
    information = shares * (1 - shares)
    explained = (scores**2 / np.where(information > 1e-11, information, np.inf)).sum(axis=1)
    left = np.maximum(fit.squares - explained, 1e-12 * fit.squares + 1e-300)
    likelihood = (left.min() / left) ** (n / 2) * np.diff(cuts, append=cuts[-1] + 1)
    return int(cuts[np.searchsorted(np.cumsum(likelihood), likelihood.sum() / 2)])


def _shift_root(fit: Fit, split: Floats, numbers: Ints, cut: int, n: int) -> Floats:
    """R such that R'R is the shift's covariance, with each side's own variance."""
    d = len(fit.coefficients) // 2
    after, residuals = numbers >= cut, fit.residuals(split)
    influence = split[:, :-1] @ fit.whitener @ fit.whitener[d:].T
    variances = [
        np.sum(residuals[side] ** 2) / max(count - d, 1)
        for side, count in ((~after, cut), (after, n - cut))
    ]
    spread = np.sqrt(np.where(after, max(variances), variances[0]))
    return np.asarray(influence * spread[:, None])
