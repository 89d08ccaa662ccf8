"""What a change costs: how far the rows after it lie from the relation before it."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Mask
from betawatch.core.estimates.extrapolation import is_unfounded, shared_slopes
from betawatch.core.lookout.fitting import fit_regime, has_glitches, scale_of
from betawatch.core.lookout.periods import MEANS, RESPONSE
from betawatch.core.lookout.shifts import CLIP

_GLITCH = 5.0  # standard deviations from its own regime's fit
_SPARE_ROWS = 3  # beyond twice its coefficients, for a regime's own spread to mean something
_ROUNDING = 1e-9
_MOST_PERSISTENT = 0.8  # a correlation; more would put a plain change of level in doubt


@dataclass(frozen=True)
class Harm:
    """The mean and root mean square change in the fitted values, in the response's units.

    `expected` is the mean that the old relation foretold, and `noise` its errors' standard
    deviation. `error_ratio` is its root mean square error over a new fit's, and `error_growth` over
    `noise`. `sound` marks the rows that are no glitches.
    """

    shift: float
    size: float
    expected: float
    noise: float
    error_ratio: float | None
    error_growth: float | None
    sound: Mask


def harm_of(y: Floats, X: Floats, start: int) -> Harm:
    """Of a change at row `start`, which has rows on both sides. `X` holds no intercept."""
    n, p = X.shape
    table = np.zeros((n, MEANS + 3 * p))
    table[:, RESPONSE], table[:, MEANS : MEANS + p] = y, X
    robust = has_glitches(table, np.arange(start))
    errors = y - _fitted(table, np.arange(start), robust)
    noise = scale_of(np.abs(errors[:start]), start, robust)
    faintest = _ROUNDING * float(np.abs(np.median(y[:start])) + np.abs(np.median(y[start:])))

    errors[start:] -= _unforeseen(X, errors, start, noise)
    count, new = n - start, errors[start:]
    table[:, RESPONSE] = errors
    left = new - _fitted(table, np.arange(start, n), robust)[start:]
    own_fit = count >= 2 * (p + 1) + _SPARE_ROWS
    if not own_fit:
        left = new - np.median(new)
    spread = max(scale_of(np.abs(left), count, robust), noise)
    sound = np.ones(n, bool)
    if robust:
        sound[:start] = np.abs(errors[:start]) <= _GLITCH * max(noise, faintest)
        sound[start:] = np.abs(left) <= _GLITCH * max(spread, faintest)
    new, left = new[sound[start:]], left[sound[start:]]
    after = min(noise**2, float(np.var(new)))
    if own_fit:
        after = float(left @ left) / max(len(new) - p - 1, 1)
    before = float(np.mean(new**2))
    size = np.sqrt(max(before - after, np.mean(new) ** 2))
    floor = np.sqrt(after) if own_fit else noise
    ratio = max(float(np.sqrt(before) / floor), 1.0) if floor > faintest else None
    expected = float(np.mean((y - errors)[start:][sound[start:]]))
    noise *= noise > faintest
    growth = float(np.sqrt(before) / noise) if noise else None
    return Harm(float(np.mean(new)), float(size), expected, noise, ratio, growth, sound)


def _unforeseen(X: Floats, errors: Floats, start: int, noise: float) -> Floats | float:
    """The part of the new rows' errors that comes from the old fit's not reaching so far."""
    spread = X.std(axis=0)
    Z = np.column_stack([np.ones(len(X)), (X - X.mean(axis=0))[:, spread > 0] / spread[spread > 0]])
    old, new, clipped = Z[:start], Z[start:], errors[:start].clip(-CLIP * noise, CLIP * noise)
    gram = old.T @ old
    leverage = np.median(((new @ np.linalg.pinv(gram, 1e-14, True)) * new).sum(axis=1))
    rho = np.clip(clipped[1:] @ clipped[:-1] / (clipped @ clipped or 1.0), 0.0, _MOST_PERSISTENT)
    doubt = noise * float(np.sqrt(abs(leverage) * (1 + rho) / (1 - rho)))
    if not is_unfounded(float(np.median(np.abs(errors[start:]))), doubt, noise):
        return 0.0
    return np.asarray(new @ shared_slopes(gram, new.T @ new, new.T @ errors[start:]))


def _fitted(table: Floats, which: np.ndarray, robust: bool) -> Floats:
    p = (table.shape[1] - MEANS) // 3
    fit = np.zeros(1 + 3 * p)
    fit_regime(table, which, np.zeros(2 * p), robust, fit, np.zeros((p + 1, p + 1)))
    return np.asarray(fit[0] + (table[:, MEANS : MEANS + p] - fit[1 + 2 * p :]) @ fit[1 : 1 + p])
