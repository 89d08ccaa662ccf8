"""Turns each row into a surprise and a direction that a healthy model makes unpredictable.

The surprise is the row's prediction error, with serial correlation filtered out, in units of the
volatility that earlier rows foretold. The direction is the row's regressors, whitened and scaled
to length 1. Everything is computed from earlier rows, so sums of their product are martingales.
"""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import kernel
from betawatch.core.online.factor import Fit, absorb, eliminate, factor_of, packed_size
from betawatch.core.online.serial import LAGS, fit_filter, workspace

_RING = 128  # errors kept; holds LAGS + _DELAY
_DELAY = 48  # the filter learns this late, or it would learn a break as autocorrelation
_MEMORY = 4096

# The places in `Baseline.noise`.
_FAST, _SLOW, _TYPICAL, _SIGN, _LAST, _LAST_STEP, _GAIN, _LEARNT, _REFIT = range(9)


@dataclass
class Baseline:
    """`plain` factors the weighted rows, and `filtered` the same rows after the filter `taps`.

    `lagged` and `errors` are rings of the latest rows and of their errors under `plain`;
    `products` are the sums of those errors' lagged products.
    """

    plain: Floats
    filtered: Floats
    lagged: Floats
    errors: Floats
    products: Floats
    taps: Floats
    noise: Floats

    @classmethod
    def empty(cls, d: int) -> "Baseline":
        size = packed_size(d + 1)
        shapes = [size, size, (LAGS, d + 1), _RING, LAGS + 1, LAGS + 1, 9]
        return cls(*map(np.zeros, shapes))

    def start(self, rows: Floats, caution: float) -> Floats:
        """Learn the noise from the first rows together, then take them in. Marks outliers."""
        rows, errors, outliers = _without_outliers(rows)
        n, noise = len(rows), self.noise
        self.lagged[:] = rows.mean(axis=0)
        size = np.sqrt(np.mean(errors**2))
        if size > 0:
            scaled = np.append(errors / size, np.zeros(LAGS))
            self.products[:] = np.correlate(scaled, scaled[:n])
        noise[_GAIN] = fit_filter(self.products, float(n), caution, self.taps, workspace())
        self.products *= noise[_GAIN]
        noise[[_FAST, _SLOW, _TYPICAL]] = size**2 / noise[_GAIN]
        noise[_LEARNT] = noise[_REFIT] = n
        self.take(rows, 0, caution)
        return outliers

    def take(self, rows: Floats, seen: int, caution: float) -> tuple[Floats, Floats]:
        """Each row's direction followed by its surprise, and 1 for each gross outlier."""
        scores, outliers = np.empty_like(rows), np.empty(len(rows))
        _take(
            rows, seen, caution, self.plain, self.filtered, self.lagged, self.errors,
            self.products, self.taps, self.noise, np.empty((3, rows.shape[1])), workspace(),
            scores, outliers,
        )  # fmt: skip
        return scores, outliers


def _without_outliers(rows: Floats) -> tuple[Floats, Floats, Floats]:
    """The rows with each gross outlier replaced by their mean, and the residuals."""
    n = len(rows)
    kept = np.ones(n, dtype=bool)
    while True:
        fit = Fit(factor_of(rows[kept]))
        spare = kept.sum() - fit.identified.sum()
        errors = np.where(kept & (fit.squares > 0), fit.residuals(rows), 0.0)
        room = 1 - np.square(rows[:, :-1] @ fit.whitener).sum(axis=1)
        shares = errors**2 / np.maximum(room, 1e-15)
        worst = int(np.argmax(shares))
        if spare < 8 or kept.sum() < 0.9 * n:
            break
        if shares[worst] * spare <= 50 * (fit.squares - shares[worst]):
            break
        kept[worst] = False
    cleaned = np.where(kept[:, None], rows, rows[kept].mean(axis=0))
    return cleaned, errors * np.sqrt(kept.sum() / spare), 1.0 - kept


@kernel
def _variance(noise: Floats, n: float) -> float:
    """The next innovation's variance, or 1 while the fit has been exact."""
    if noise[_TYPICAL] == 0.0:
        return 1.0
    # Lopsided errors, such as those of a rare event, have calm spells that foretell nothing.
    lopsided = min(max(2.0 * noise[_SIGN] ** 2 - 4.0 / n, 1e-4), 1.0)
    local = 0.35 * noise[_FAST] + 0.65 * noise[_SLOW]
    return float(local + lopsided * (noise[_TYPICAL] - local))


@kernel
def _track(noise: Floats, error: float, variance: float, limit: float, n: float) -> None:
    # Steps from row to row, unlike squares, do not mistake a shifted level for noise.
    step = 0.5 * (error - noise[_LAST]) ** 2
    square = min(step, 12.0 * variance)
    noise[_FAST] += 0.12 * (square - noise[_FAST])
    noise[_SLOW] += 0.025 * (square - noise[_SLOW])
    rate = 1.0 / min(n, _MEMORY)
    noise[_TYPICAL] += rate * (min(error * error, limit * limit * variance) - noise[_TYPICAL])
    noise[_SIGN] += rate * (np.sign(error) - noise[_SIGN])
    noise[_LAST] = error


@kernel
def _weight(error: float, leverage: float, variance: float, d: int) -> float:
    """1 / variance, or less if an outlier would move each coefficient by half a standard error."""
    if error * error <= 16.0 * (variance + leverage):
        return 1.0 / variance
    return float(min(1.0 / variance, 0.5 * np.sqrt(d / leverage) / abs(error)))


@kernel
def _take(
    rows: Floats,
    seen: int,
    caution: float,
    plain: Floats,
    filtered: Floats,
    lagged: Floats,
    errors: Floats,
    products: Floats,
    taps: Floats,
    noise: Floats,
    work: Floats,
    filter_work: Floats,
    scores: Floats,
    outliers: Floats,
) -> None:
    d = rows.shape[1] - 1
    row, rest, terms = work[0], work[1], work[2]
    for i in range(len(rows)):
        t = seen + i
        n = max(t + 1.0, noise[_LEARNT])
        limit = max(6.0, 0.5 * np.sqrt(n))
        for j in range(d + 1):
            row[j] = rows[i, j]
        leverage = eliminate(plain, row, rest, terms)
        if noise[_TYPICAL] == 0.0 and rest[d] != 0.0 and leverage < np.inf:
            first = rest[d] ** 2 / (n * (1.0 + leverage))
            noise[_FAST] = noise[_SLOW] = noise[_TYPICAL] = first
            leverage *= first
            at = 0
            for j in range(d + 1):
                plain[at] /= first
                filtered[at] /= first
                at += d + 1 - j
        variance = _variance(noise, n)
        total = variance * noise[_GAIN]
        error = rest[d] / np.sqrt(total + leverage)
        outliers[i] = abs(error) > limit
        errors[t % _RING] = min(max(error, -4.0), 4.0) * np.sqrt(noise[_GAIN])
        absorb(plain, row, rest, _weight(rest[d], leverage, total, d))

        for j in range(d + 1):
            row[j] = rows[i, j]
        slot = t % LAGS
        for lag in range(1, LAGS + 1):
            if taps[lag] != 0.0:
                back = slot - lag if slot >= lag else slot - lag + LAGS
                for j in range(d + 1):
                    row[j] += taps[lag] * lagged[back, j]
        for j in range(d + 1):
            lagged[slot, j] = lagged[slot - 1, j] if outliers[i] else rows[i, j]

        leverage = eliminate(filtered, row, rest, terms)
        surprise = rest[d] / np.sqrt(variance + leverage)
        at = 0
        for j in range(d):
            usable = rest[j] != 0.0 and leverage < np.inf
            scores[i, j] = rest[j] / np.sqrt(filtered[at] * leverage) if usable else 0.0
            at += d + 1 - j
        scores[i, d] = min(max(surprise, -limit), limit)
        absorb(filtered, row, rest, _weight(rest[d], leverage, variance, d))
        if leverage < np.inf and noise[_TYPICAL] > 0.0:
            _track(noise, surprise * np.sqrt(variance), variance, limit, n)

        learnt = int(noise[_LEARNT])
        if t - learnt >= min(_DELAY, t // 4):
            newest = errors[learnt % _RING]
            for lag in range(LAGS + 1):
                products[lag] += newest * errors[(learnt - lag) & (_RING - 1)]
            noise[_LEARNT] += 1
            if noise[_LEARNT] >= 1.06 * noise[_REFIT]:
                noise[_REFIT] = noise[_LEARNT]
                noise[_GAIN] = fit_filter(products, noise[_LEARNT], caution, taps, filter_work)
