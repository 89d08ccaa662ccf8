"""Whether a prediction is right on average (Mincer–Zarnowitz), and beats another (Diebold–Mariano).

Both ask whether some series have a mean of zero. The series are summed by period, and their
long-run covariance comes from a sparse autoregression, so the level holds under shared periods,
autocorrelation, seasons and changing variance.
"""

from dataclasses import dataclass

import numpy as np
from scipy.fft import dct
from scipy.special import chdtri, fdtrc, stdtrit

from betawatch.core.arrays import Floats, Ints
from betawatch.core.offline.rows import dot
from betawatch.core.offline.serial import fit_filter
from betawatch.core.offline.tail import SMALLEST_P
from betawatch.core.regression.periods import period_sums

FEWEST_PERIODS = 10
_ROUNDING = 1e-12
_LEAST_GAIN = 0.01
_LEAST_FREEDOM = 3.0
# Counts of the slowest cosines, and how unlikely their power must be to overrule the filter.
_SLOW_WAVES = {64: 0.06, 24: 0.02, 8: 0.005}
# Where a few large terms carry the variance, they drown the autocorrelation of the rest.
_UNEVEN, _SLOW_LEVEL_IF_UNEVEN = 0.15, 0.5


@dataclass(frozen=True)
class Estimate:
    """With its 95% interval, and the p-value of its being zero."""

    value: float
    low: float
    high: float
    p_value: float


@dataclass(frozen=True)
class Calibration:
    """`bias` is the mean of outcome − prediction, and `tilt` the error's slope on the prediction.

    The p-value is that of both being zero. A constant prediction has no tilt.
    """

    bias: Estimate
    tilt: Estimate | None
    p_value: float


def mincer_zarnowitz(outcome: Floats, prediction: Floats, edges: Ints | None) -> Calibration:
    errors, n = outcome - prediction, len(outcome)
    errors[np.abs(errors) <= _ROUNDING * np.abs(outcome)] = 0.0
    centred = prediction - prediction.mean()
    spread = float(np.sqrt(dot(centred, centred) / n))
    varies = spread > _ROUNDING * abs(prediction[0]) and spread > 0
    Z = np.column_stack([np.ones(n), centred / spread] if varies else [np.ones(n)])
    means = np.einsum("ij,i->j", Z, errors) / n
    left = errors - np.einsum("ij,j->i", Z, means)
    # Fewer events than foretold understate their own variance, which the prediction also gives.
    if ((outcome == 0) | (outcome == 1)).all() and (seen := dot(left, left)):
        left *= np.sqrt(max(dot(prediction, 1 - prediction) / seen, 1.0))
    test = _MeanTest(_by_period(Z, left, edges) / n, means)
    return Calibration(
        test.estimate(0), test.estimate(1, 1 / spread) if varies else None, test.p_value
    )


def diebold_mariano(lead: Floats, edges: Ints | None) -> Estimate:
    """Of the mean `lead`: the rival's loss less the model's, on each row."""
    n, mean = len(lead), lead.mean()
    return _MeanTest(
        _by_period(np.ones((n, 1)), lead - mean, edges) / n, np.array([mean])
    ).estimate(0)


def _by_period(Z: Floats, errors: Floats, edges: Ints | None) -> Floats:
    scores = Z * errors[:, None] if edges is None else period_sums(Z, edges, errors)
    return np.ascontiguousarray(scores.T)


class _MeanTest:
    """Hotelling's test of `means`, whose errors are the sums of these series."""

    def __init__(self, series: Floats, means: Floats) -> None:
        self.means, count = means, series.shape[1]
        shocks, evenness, freedoms = zip(*map(_shocks, series), strict=True)
        self.freedom = max(min(*evenness, *freedoms, count - len(means)), _LEAST_FREEDOM)
        self.covariance = np.einsum("it,jt->ij", shocks, shocks) * count / (count - len(means))
        # Errors that wander, or share a day, leave more in the slowest waves than that foretells.
        waves = dct(series, norm="ortho")
        uneven = min(evenness) <= _UNEVEN * count
        for most, level in _SLOW_WAVES.items():
            slow = waves[:, 1 : most + 1]
            hurdle = (
                chdtri(most, _SLOW_LEVEL_IF_UNEVEN if uneven else level)
                * self.covariance.diagonal()
                / count
            )
            if 2 * most < count and (np.square(slow).sum(axis=1) > hurdle).any():
                self.covariance, self.freedom = (
                    slow @ slow.T * count / most,
                    min(most, self.freedom),
                )

    @property
    def p_value(self) -> float:
        return self._p_value(self.means, self.covariance)

    def estimate(self, which: int, unit: float = 1.0) -> Estimate:
        value, at = self.means[which], slice(which, which + 1)
        margin = stdtrit(self.freedom, 0.975) * np.sqrt(self.covariance[which, which])
        size, low, high = (
            float(unit * figure) for figure in (value, value - margin, value + margin)
        )
        return Estimate(size, low, high, self._p_value(self.means[at], self.covariance[at, at]))

    def _p_value(self, means: Floats, covariance: Floats) -> float:
        size, k = np.abs(means).max(), len(means)
        if not size:
            return 1.0
        scaled = covariance / size / size + _ROUNDING**2 * np.eye(k)
        square = means / size @ np.linalg.pinv(scaled, 0.0, hermitian=True) @ (means / size)
        freedom = self.freedom - k + 1
        return max(float(fdtrc(k, freedom, abs(square) * freedom / self.freedom / k)), SMALLEST_P)


def _shocks(series: Floats) -> tuple[Floats, float, float]:
    """Uncorrelated terms with the same sum in the long run.

    With them come the degrees of freedom that their uneven sizes leave, and their persistence.
    """
    count, size = len(series), np.abs(series).max()
    if not size:
        return series, np.inf, np.inf
    scaled = series / size
    whiten = max(fit_filter(scaled), fit_filter(scaled, np.array([1])), key=lambda f: -f.gain)
    shocks, lags = whiten(scaled), len(whiten.lags)
    # An estimated autoregression understates persistence, by about this much.
    gain = max(whiten.gain - max(4 - 3 * whiten.gain, 0.0) / count, _LEAST_GAIN)
    squares = np.square(shocks)
    evenly = 3 * squares.sum() ** 2 / dot(squares, squares)
    persistent = count * gain / (2 * max(2 - gain, gain)) / max(lags, 1) ** 0.5
    return shocks * size / gain, evenly, persistent
