"""A model of the errors, fitted around a given set of breaks."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.offline.inflation import cluster_factor, feedback_factor
from betawatch.core.offline.rows import IDENTITY, Filter, Rows, dot
from betawatch.core.offline.serial import fit_filter
from betawatch.core.offline.volatility import QUIETEST, local_weights

_NEIGHBOURS = 6  # on each side of a suspected outlier
_SLIGHT = 0.1  # a filter this weak would not move the fit
FAINTEST = 1e-9  # noise this far below that of the unbroken fit is rounding error


@dataclass(frozen=True, eq=False)
class Noise:
    """`rows` have their isolated `outliers` capped, and `errors` are their residuals.

    A row's innovation, `whiten(errors)`, has the predicted variance `spread / weights`: `weights`
    follow the noise through time and `spread` follows it across the regressors. `caution` is
    how far a squared statistic is inflated by the dependence that is left.
    """

    rows: Rows
    outliers: Ints
    errors: Floats
    whiten: Filter
    weights: Floats
    spread: Floats
    caution: float

    def part(self, start: int, stop: int) -> "Noise":
        span = slice(start, stop)
        return Noise(
            self.rows.part(start, stop),
            self.outliers[(self.outliers >= start) & (self.outliers < stop)] - start,
            self.errors[span],
            self.whiten,
            self.weights[span],
            self.spread[span],
            self.caution,
        )

    @property
    def size(self) -> float:
        """The root mean square of the errors."""
        return max(float(np.sqrt(dot(self.errors, self.errors) / len(self.errors))), FAINTEST)

    @property
    def stretches(self) -> float:
        """Degrees of freedom for the errors' long-run variance: few when they are persistent."""
        gain = min(self.whiten.gain, 0.999)
        return max(len(self.errors) * gain / (1 - gain) / 4, 6.0)

    def precision(self) -> Floats:
        """Weights that also allow for the rows which their regressors make noisy."""
        spread = np.maximum(self.spread, 0.5)
        return np.divide(self.weights, spread, out=spread)


def fit_noise(rows: Rows, breaks: Sequence[int]) -> Noise:
    """Feasible generalised least squares, in two rounds unless the errors look plain."""
    rows, errors, outliers = _cap_outliers(rows, breaks)
    if dot(errors, errors) <= len(rows) * FAINTEST**2:
        equal = np.ones(len(rows))
        return Noise(rows, outliers, 0 * equal, IDENTITY, equal / FAINTEST**2, equal, 1.0)
    whiten = fit_filter(errors)
    shocks = _innovations(rows, breaks, errors, whiten)
    weights = np.ones(len(rows)) if rows.events else local_weights(shocks)
    varying = weights.min() < weights.max()
    if varying or np.abs(whiten.taps[-1, 1:]).sum() > _SLIGHT:
        errors = rows.residuals(breaks, weights, whiten)
        whiten = fit_filter(errors * np.sqrt(weights))
        shocks = _innovations(rows, breaks, errors, whiten)
        weights = local_weights(shocks) if varying else weights
    shocks *= np.sqrt(weights)

    # Rows at the floor are quieter than their weights say and must not dilute the rest.
    heard = np.count_nonzero(weights < 0.5 / QUIETEST**2) * (1 - len(whiten.lags) / len(rows))
    level = max(dot(shocks, shocks) / max(heard, 1), FAINTEST**2)
    weights /= level
    shocks /= np.sqrt(level)
    caution = feedback_factor(rows.with_response(shocks))
    caution *= cluster_factor(rows.with_response(errors), shocks, weights, whiten)
    return Noise(rows, outliers, errors, whiten, weights, _spread(rows, shocks), caution)


def _innovations(rows: Rows, breaks: Sequence[int], errors: Floats, whiten: Filter) -> Floats:
    """Scaled up in each regime for what its own fit has absorbed."""
    shocks = whiten(errors)
    for start, stop in pairwise([0, *breaks, len(rows)]):
        shocks[start:stop] *= np.sqrt((stop - start) / max(stop - start - rows.width, 1))
    return shocks


def _cap_outliers(rows: Rows, breaks: Sequence[int]) -> tuple[Rows, Floats, Ints]:
    """Pulls in the few residuals that dwarf both the other large ones and their neighbours.

    So few are touched that the mean stays what it was, however skewed the errors.
    """
    n = len(rows)
    few = 2 + int(np.sqrt(n) / 5)
    errors, outliers = rows.residuals(breaks), np.zeros(0, dtype=np.int64)
    for _ in range(0 if rows.events else 8):  # a gross outlier distorts the fit that judges it
        sizes = np.abs(errors)
        cap = 2 * float(np.partition(sizes, n - few - 1)[n - few - 1])
        suspects = np.flatnonzero(sizes > cap)
        around = suspects[:, None] + np.arange(-_NEIGHBOURS, _NEIGHBOURS + 1)
        nearby = np.where((around >= 0) & (around < n), sizes[around % n], 0.0)
        caps = np.maximum(cap, 2 * np.sort(nearby, axis=1)[:, -3])
        far = sizes[suspects] > 1.25 * caps
        if not far.any() or cap < FAINTEST:
            break
        suspects, y = suspects[far], rows.y.copy()
        y[suspects] -= errors[suspects] * (1 - caps[far] / sizes[suspects])
        rows, outliers = rows.with_response(y), np.union1d(outliers, suspects)
        errors = rows.residuals(breaks)
    return rows, errors, outliers


def _spread(rows: Rows, shocks: Floats) -> Floats:
    """How the squared innovations vary with the regressors, shrunk toward not at all.

    They are regressed on x' B x, where B is the matrix that White's test compares with zero.
    """
    n = len(rows)
    excess = np.square(shocks)
    excess /= excess.mean() or 1.0
    excess -= excess.mean()
    form = rows.moments(rows.edges(()), excess)[0, :-1, :-1]
    signal = float(np.square(form).sum())
    chance = dot(excess, excess) * (rows.fourth_moment() - rows.width)
    if signal <= max(1.5 * chance, 1e-6 * n):
        return np.ones(n)
    index = rows.quadratic(form)
    index -= index.mean()
    index *= (1 - (1.5 * chance / signal) ** 2) * signal / dot(index, index)
    return np.maximum(1 + index, 0.2)
