"""The size and cost of a change: least squares on each side, without the glitches.

A Huber fit of each regime tells its glitches. Where there are none, the figures are plain least
squares. Rousseeuw and Leroy (1987), Robust Regression and Outlier Detection, call this reweighting.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.estimates.extrapolation import is_unfounded, shared_slopes
from betawatch.core.regression.robust import CLIP, fit_rows

GLITCH = 5.0  # robust standard deviations from its own regime's fit

_SHOWN = 3.5  # standard deviations, which noise seldom reaches in a few rows
_UNDERSTATED = 3.0  # the median of a few errors can be this many times too small
_ENOUGH_FREEDOM = 30  # to show quieter noise: a few persistent errors lie close to their fit
_BY_CHANCE = 0.001  # that unchanged noise seems louder, or quieter
_MOST_PERSISTENT = 0.8  # a correlation; more would put a plain change of level in doubt
_MOST_SCREENED = 20_000  # rows, for the fit that tells the glitches
_GOLDEN = 0.6180339887498949  # its multiples spread evenly, and keep to no cycle of the rows
_LARGEST = 1e30  # times a column's usual value, so that no square overflows
_RANK = 1e-12


@dataclass(frozen=True)
class Size:
    """On the new rows, in the response's units.

    `shift` and `size` are the mean and the root mean square change in the fitted values, and
    `expected` is the mean that the old relation foretold. `noise` is the standard deviation of its
    errors before the change, and zero if it was exact. `noise_after` is that which a refit would
    leave. `glitches` counts the rows that were left out.
    """

    shift: float
    size: float
    expected: float
    noise: float
    noise_after: float
    glitches: int

    @property
    def effect(self) -> float | None:
        return self.size / self.noise if self.noise else None

    @property
    def error_ratio(self) -> float | None:
        """The old relation's root mean square error on the new rows, over that of a refit."""
        return self._errors / self.noise_after if self.noise_after else None

    @property
    def error_growth(self) -> float | None:
        """The same error, over what it was before the change."""
        return self._errors / self.noise if self.noise else None

    @property
    def _errors(self) -> float:
        return float(np.hypot(self.size, self.noise_after))


def size_of(y: Floats, X: Floats, start: int) -> Size:
    """Of a change at row `start`, which has rows on both sides. `X` holds no constant.

    >>> y = np.array([9.0, 11.0] * 20 + [15.0, 15.0, 900.0, 15.0])
    >>> found = size_of(y, np.empty((44, 0)), 40)
    >>> round(found.shift, 6), found.glitches
    (5.0, 1)
    """
    y, X, unit = _in_usual_units(y, X)
    screen = _screen(y, X, start)
    before = np.flatnonzero(screen.fits_old[:start])
    after = start + np.flatnonzero(screen.fits_new[start:])
    X_old, X_new = X.take(before, axis=0), X.take(after, axis=0)
    old = _least_squares(y[before], X_old)
    noise = old.noise(screen.rounding)

    errors = y[after] - old.at(X_new)
    errors -= _extrapolation_error(old, X_old, X_new, errors, noise)
    new = _least_squares(errors, X_new)
    rounding = max(screen.rounding, _RANK * float(np.abs(y[after]).max()))
    noise_after = _noise_after(new, noise, rounding)

    shift = new.level if abs(new.level) > rounding else 0.0
    # Each slope that is refitted explains one variance by chance.
    explained = float(np.square(errors - new.level - new.errors).sum())
    tilt = np.sqrt(max(explained - new.rank * noise_after**2, 0.0) / len(after))
    size = float(np.hypot(shift, tilt if tilt > rounding else 0.0))
    expected = float(y[after].mean()) - shift
    glitches = len(y) - len(before) - len(after)
    return Size(
        unit * shift, unit * size, unit * expected, unit * noise, unit * noise_after, glitches
    )


def fit_either(y: Floats, X: Floats, near: int) -> Mask:
    """The rows that are no glitches, wherever near row `near` the change turns out to be."""
    screen = _screen(*_in_usual_units(y, X)[:2], near)
    return screen.fits_old | screen.fits_new


def without_glitches(y: Floats, X: Floats, start: int) -> Mask:
    """The rows that lie near the fit of their own side of row `start`."""
    screen = _screen(*_in_usual_units(y, X)[:2], start)
    return np.append(screen.fits_old[:start], screen.fits_new[start:])


def _in_usual_units(y: Floats, X: Floats) -> tuple[Floats, Floats, float]:
    """Powers of two, which round nothing."""
    some = _spread_over(y)
    sizes = np.abs(np.column_stack([y[some], X[some]]))
    powers = np.frexp(sizes)[1].sum(axis=0) // np.maximum(np.count_nonzero(sizes, axis=0), 1)
    units = np.ldexp(0.5, powers)
    with np.errstate(over="ignore"):
        y, X = y / units[0], X / units[1:]
    return y.clip(-_LARGEST, _LARGEST, y), X.clip(-_LARGEST, _LARGEST, X), float(units[0])


def spread_rows(rows: range, most: int) -> Ints:
    """All of the rows, or one from each of `most` even stretches."""
    if len(rows) <= most:
        return np.arange(rows.start, rows.stop)
    steps = np.arange(most)
    starts = steps * len(rows) // most
    lengths = np.diff(starts, append=len(rows))
    return np.asarray(steps * _GOLDEN % 1 * lengths, np.int64) + (rows.start + starts)


def _spread_over(y: Floats) -> slice | Ints:
    """Enough of the rows. The extremes are among them, so that a rare event is not missed."""
    if len(y) <= _MOST_SCREENED:
        return slice(None)
    return np.append(spread_rows(range(len(y)), _MOST_SCREENED), [y.argmin(), y.argmax()])


@dataclass(frozen=True, eq=False)
class _Screen:
    """Which of all rows lie near each regime's robust fit. Errors below `rounding` are none."""

    fits_old: Mask
    fits_new: Mask
    rounding: float


def _screen(y: Floats, X: Floats, start: int) -> _Screen:
    errors, scale, rounding = _robust_errors(y, X, slice(start))
    fits_old = np.abs(errors) <= GLITCH * scale
    if len(y) - start >= 10 + 3 * (X.shape[1] + 1):
        errors, own, _ = _robust_errors(y, X, slice(start, None))
        fits_new = np.abs(errors) <= GLITCH * max(scale, own)
    else:  # so few rows would bend a fit of their own to a glitch
        fits_new = _fit_a_few(errors, X, start, scale)
    # A fit that suits none of its rows tells no glitch.
    fits_old[:start] |= not fits_old[:start].any()
    fits_new[start:] |= not fits_new[start:].any()
    return _Screen(fits_old, fits_new, rounding)


def _fit_a_few(errors: Floats, X: Floats, start: int, scale: float) -> Mask:
    """The rows that lie near the old fit, moved by the new rows' median error."""
    level = float(np.median(errors[start:]))
    sizes = np.abs(errors - level)
    # A slope that moved shows in more rows than one in seven.
    ranked = np.sort(sizes[start:])[::-1]
    shown = float(ranked[min(max(len(ranked) // 7, 1), len(ranked) - 1)])
    shown *= shown > _SHOWN * scale
    if abs(level) > scale:
        spread = float(np.median(ranked)) / 0.6745
        return sizes <= GLITCH * max(scale, spread, min(shown, _UNDERSTATED * spread))
    if shown:
        return sizes <= GLITCH * shown
    # Else the rows that stand out are the change itself, unless a wild regressor put them there.
    old = X[:start][_spread_over(errors[:start])]
    usual = (np.abs(X - old.mean(axis=0)) <= GLITCH * old.std(axis=0)) | np.isin(X, (0, 1))
    return np.asarray(usual.all(axis=1) | (sizes <= GLITCH * scale))


def _robust_errors(y: Floats, X: Floats, regime: slice) -> tuple[Floats, float, float]:
    """Every row's error under the regime's Huber fit, their scale there, and their rounding."""
    some = _spread_over(y[regime])
    fit = fit_rows(y[regime][some], X[regime][some])
    intercept = fit.centre[-1] - fit.centre[:-1] @ fit.slopes
    return y - intercept - X @ fit.slopes, fit.clip / CLIP, fit.rounding


@dataclass(frozen=True, eq=False)
class _Line:
    """It passes through `level` at `centre`. `root @ root.T` inverts the centred Gram matrix."""

    centre: Floats
    level: float
    slopes: Floats
    root: Floats
    errors: Floats

    @property
    def rank(self) -> int:
        return int(self.root.shape[1])

    @property
    def freedom(self) -> int:
        return len(self.errors) - 1 - self.rank

    def at(self, X: Floats) -> Floats:
        return np.asarray(self.level + (X - self.centre) @ self.slopes)

    def noise(self, rounding: float) -> float:
        noise = float(np.sqrt(self.errors @ self.errors / max(self.freedom, 1)))
        return noise if noise > rounding and self.freedom else 0.0


def _least_squares(y: Floats, X: Floats) -> _Line:
    """A regressor that does not move gets no slope."""
    centre, level = np.einsum("ij->j", X) / len(y), float(y.mean())
    centred = X - centre
    gram = centred.T @ centred
    lengths = np.sqrt(gram.diagonal())
    lengths = np.where(lengths > _RANK * len(y) * np.abs(centre), lengths, np.inf)
    values, vectors = np.linalg.eigh(gram / lengths / lengths[:, None])
    seen = values > _RANK * values.max(initial=0.0)
    root = vectors[:, seen] / np.sqrt(values[seen]) / lengths[:, None]
    slopes = root @ (root.T @ ((y - level) @ centred))
    return _Line(centre, level, slopes, root, y - level - centred @ slopes)


def _noise_after(new: _Line, noise: float, rounding: float) -> float:
    """The old noise, unless the new rows' own errors belie it."""
    own, freedom = new.noise(rounding), new.freedom
    if not freedom:
        return noise
    low, high = noise * np.sqrt(chdtri(freedom, [1 - _BY_CHANCE, _BY_CHANCE]) / freedom)
    return own if own > high or (own < low and freedom >= _ENOUGH_FREEDOM) else noise


def _extrapolation_error(
    old: _Line, X_old: Floats, X_new: Floats, errors: Floats, noise: float
) -> Floats | float:
    """The part of the new rows' errors that comes from the old fit's not reaching so far."""
    some = X_new[_spread_over(errors)]
    leverage = 1 / len(X_old) + np.median(np.square((some - old.centre) @ old.root).sum(axis=1))
    carried = old.errors[1:] @ old.errors[:-1] / (old.errors @ old.errors or 1.0)
    rho = np.clip(carried, 0.0, _MOST_PERSISTENT)
    doubt = noise * float(np.sqrt(leverage * (1 + rho) / (1 - rho)))
    if not is_unfounded(float(np.sqrt(np.mean(errors**2))), doubt, noise):
        return 0.0
    X = np.vstack([X_old, X_new])
    spread = X.std(axis=0)
    Z = np.column_stack([np.ones(len(X)), (X - X.mean(axis=0))[:, spread > 0] / spread[spread > 0]])
    before, after = np.split(Z, [len(X_old)])
    return np.asarray(after @ shared_slopes(before.T @ before, after.T @ after, errors @ after))
