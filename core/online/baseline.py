"""Turns each row into a surprise and a direction whose product a healthy model keeps at mean 0.

The surprise is the row's prediction error, with serial correlation filtered out, in units of the
volatility that earlier rows foretold. The direction is the row's regressors, whitened and scaled
to length 1. Only earlier errors go into either, so sums of their product are martingales.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel
from betawatch.core.online.factor import absorb, eliminate, packed_size, reweigh
from betawatch.core.online.noise import NOISE, Noise, follow_correlation, follow_size, foretell
from betawatch.core.online.primer import without_outliers
from betawatch.core.online.serial import LAGS, fit_filter

# The columns of a row of scores, counted from its end. The direction comes before them.
SURPRISE, BASELINE_EXCESS, SERIAL_INFLATION, OUTLIER = range(-4, 0)
# What a refit settles: the row of the next one; the errors' variance over the innovations'; their
# correlation at lag 1; the squared sum of the taps under which `filtered` grew; how many
# standard deviations away a level must stay after a leap to count as moved; and `_feedback_factor`.
_NEXT_REFIT, _GAIN, _CORRELATION, _CLAIMED, _ALOOF, _FEEDBACK = range(6)
_MEMORY = 16384  # rows from which the filter learns
_RING = 64  # holds a row and its LAGS; a power of two makes the remainder cheap
_LEAST_SHARE = 0.1
_CLIP, _LEAP = 3.0, 4.5  # standard deviations


class Baseline:
    """Two weighted fits: `plain`, whose errors teach the filter, and `filtered`, which is tested.

    `ring` holds row t at t % _RING, with its error under `plain`. `products` are sums of those
    errors' lagged products, then their count. The filter is fitted to `settled`, the same as of
    the refit before, so that it does not learn a break before the break is found. `feedback` sums
    each direction times the error before it.
    """

    def __init__(self, d: int) -> None:
        self.plain, self.filtered = np.zeros(packed_size(d + 1)), np.zeros(packed_size(d + 1))
        self.ring = np.zeros((_RING, d + 2))
        self.products: Floats = np.zeros(LAGS + 2)
        self.settled: Floats = np.zeros(LAGS + 2)
        self.feedback = np.zeros(d)
        self.taps: Floats = np.zeros(LAGS + 1)
        self.plan = np.zeros(6)
        self.noise = np.zeros(NOISE.itemsize // 8)

    def saved(self, n: int) -> dict[str, Floats]:
        return {
            "plain": self.plain,
            "filtered": self.filtered,
            "lagged": self._lagged(n) if self.next_refit else self.ring[:0],
            "products": self.products,
            "settled": self.settled,
            "feedback": self.feedback,
            "taps": self.taps,
            "plan": self.plan,
            "noise": self.noise,
        }

    def restore(self, arrays: Iterator[Floats], n: int) -> None:
        for name, array in self.saved(n).items():
            if name == "lagged":
                lagged = next(arrays).reshape(-1, self.ring.shape[1])
                self.ring[np.arange(n - len(lagged), n) % _RING] = lagged
            else:
                array[:] = next(arrays)

    def arguments(self) -> tuple[Any, ...]:
        """The last arguments of `score_rows`. They hold until the next refit."""
        # An array of one record is passed many times faster than the record itself.
        return (
            self.plain, self.filtered, self.ring, self.products, self.feedback, self.taps,
            self.taps.nonzero()[0], self.plan, self.noise.view(NOISE),
            np.empty((3, len(self.feedback) + 1)),
        )  # fmt: skip

    def empty_scores(self, count: int) -> Floats:
        return np.empty((count, len(self.feedback) - SURPRISE))

    @property
    def next_refit(self) -> int:
        return int(self.plan[_NEXT_REFIT])

    @property
    def correlation(self) -> float:
        return min(max(float(self.plan[_CORRELATION]), 0.0), 0.98)

    def start(self, rows: Floats, caution: float) -> Floats:
        """Learn the noise from the first rows together, then take them in. Marks outliers."""
        rows, errors, outliers = without_outliers(rows)
        n, variance = len(rows), np.mean(errors**2)
        self.ring[:] = np.append(rows.mean(axis=0), 0.0)
        scaled = np.clip(errors / np.sqrt(variance or 1.0), -_CLIP, _CLIP)
        products = np.correlate(np.pad(scaled, (0, LAGS)), scaled)
        count = np.count_nonzero(errors)  # rows fitted exactly say nothing about correlation
        self.settled = np.append(products, count)
        self.refit(n, caution)
        noise, gain = self.noise.view(NOISE)[0], self.plan[_GAIN]
        noise.fast = noise.slow = noise.typical = variance / gain
        noise.near[:], noise.far[:], noise.load = 2.0, 2.0, 1.0
        score_rows(rows, 0, n, self.empty_scores(n), *self.arguments())
        self.plan[_FEEDBACK] = _feedback_factor(self._lagged(n))
        self.products = np.append(gain * products, count)
        self.settled = self.products.copy()
        return outliers

    def refit(self, n: int, caution: float) -> None:
        products, count = self.settled[:-1], self.settled[-1]
        taps, gain = fit_filter(products, count, caution)
        passed = taps.sum() ** 2
        claimed = self.plan[_CLAIMED] or passed
        # `filtered` knows less than it claims if the errors wander more than was thought, and if
        # the regressors follow past errors, for then each filter estimates something else.
        drift = np.sum((taps - self.taps) ** 2) * np.sum(self.feedback**2) * len(self.feedback) / n
        trust = max(passed / max(claimed, passed, 1e-12), 0.05) / (1 + drift)
        reweigh(self.filtered, trust)
        self.noise.view(NOISE)[0].precision *= trust
        self.plan[_NEXT_REFIT], self.plan[_GAIN] = _next_refit(n), gain
        self.plan[_CORRELATION] = products[1] / (products[0] or 1.0)
        self.plan[_CLAIMED] = min(passed, 0.8 * claimed + 0.2 * passed)
        self.plan[_ALOOF] = np.sqrt(caution)
        self.plan[_FEEDBACK] = _feedback_factor(self._lagged(n))
        self.products *= _MEMORY / max(self.products[-1], _MEMORY)
        self.taps, self.settled = taps, self.products.copy()

    def postpone(self, n: int) -> None:
        """In place of a refit, forget the rows since the last: they hold a change, not noise."""
        self.plan[_NEXT_REFIT], self.products = _next_refit(n), self.settled.copy()

    def _lagged(self, n: int) -> Floats:
        """The latest rows, oldest first."""
        return self.ring[np.arange(n - LAGS, n) % _RING]


def _feedback_factor(lagged: Floats) -> float:
    """Allows for a slow regressor that the errors drive, as in a Dickey-Fuller regression."""
    X, errors = lagged[:, :-2], lagged[:-1, -1]
    steps = np.diff(X, axis=0)
    squares = np.square(steps).sum(axis=0) + 1e-200
    driven = (errors @ steps) ** 2 / (squares * (errors @ errors + 1e-9))
    slow = 1 - squares / np.maximum(2 * len(X) * X.var(axis=0), squares)
    return float(1 + 0.4 * np.max(np.where(driven > 0.4, driven * slow**2, 0.0)))


def _next_refit(n: int) -> int:
    return n + min(max(n // 5, 32), _MEMORY // 4)


@lean_kernel
def _share(precision: float, leverage: float, variance: float, d: int) -> float:
    """Weighs rows as scaling their directions to length 1 does; a typical row gets about 1.

    Otherwise, where the true relation is curved, the fit and the scores would aim at different
    lines, and the scores' mean would not be 0.
    """
    if leverage == np.inf:  # a new column's first row must not outweigh its next ones
        return min(max(d / (precision * variance), _LEAST_SHARE), 1.0)
    return max(float(np.sqrt(d / (precision * leverage))), _LEAST_SHARE) if leverage else 1.0


@lean_kernel
def _weight(share: float, error: float, leverage: float, variance: float, d: int, t: int) -> float:
    """share / variance, unless the row would dominate the fit or is an outlier that moves it."""
    if not 0.0 < leverage < np.inf:
        return share / variance
    weight = min(share / variance, (0.25 + 8.0 * d / (t + 1)) / leverage)
    if error * error > 16.0 * (variance + leverage):
        weight = min(weight, 0.5 * np.sqrt(d / leverage) / abs(error))
    return weight


@lean_kernel
def _end_exact_fit(noise: Noise, plain: Floats, filtered: Floats, variance: float) -> None:
    noise.fast = noise.slow = noise.typical = variance
    noise.precision /= variance
    reweigh(plain, 1.0 / variance)
    reweigh(filtered, 1.0 / variance)


@lean_kernel
def _learn(products: Floats, ring: Floats, now: int) -> None:
    last = ring.shape[1] - 1
    for lag in range(LAGS + 1):
        products[lag] += ring[now, last] * ring[(now - lag) % _RING, last]
    products[LAGS + 1] += 1.0


@lean_kernel
def _filter(ring: Floats, now: int, taps: Floats, lags: Ints, row: Floats) -> None:
    for j in range(len(row)):
        total = 0.0
        for k in range(len(lags)):
            total += taps[lags[k]] * ring[(now - lags[k]) % _RING, j]
        row[j] = total


@lean_kernel
def _direction(factor: Floats, rest: Floats, leverage: float, scores: Floats, i: int) -> None:
    at, d = 0, len(rest) - 1
    for j in range(d):
        usable = rest[j] != 0.0 and leverage < np.inf
        scores[i, j] = rest[j] / np.sqrt(factor[at] * leverage) if usable else 0.0
        at += d + 1 - j


@lean_kernel
def score_rows(
    rows: Floats,
    seen: int,
    known: int,
    scores: Floats,
    plain: Floats,
    filtered: Floats,
    ring: Floats,
    products: Floats,
    feedback: Floats,
    taps: Floats,
    lags: Ints,
    plan: Floats,
    noises: NDArray[Noise],
    work: Floats,
) -> None:
    """Set the rows' `scores`. `known` is the number of rows from which the noise was started."""
    d, gain, noise = len(feedback), plan[_GAIN], noises[0]
    row, rest, terms = work[0], work[1], work[2]
    for i in range(len(rows)):
        t = seen + i
        now, before = t % _RING, (t - 1) % _RING
        n = float(max(t + 1, known))
        # Growing with n, the limit on a surprise leaves skewed errors their mean in the long run.
        limit = max(6.0, 0.5 * np.sqrt(n))

        for j in range(d + 1):
            row[j] = ring[now, j] = rows[i, j]
        leverage = eliminate(plain, row, rest, terms)
        if noise.typical == 0.0 and rest[d] != 0.0 and leverage < np.inf:
            _end_exact_fit(noise, plain, filtered, rest[d] ** 2 / (n * (1.0 + leverage)))
            leverage *= noise.typical
        variance = foretell(noise, n)
        error = rest[d] / np.sqrt(gain * variance + leverage)
        absorb(plain, row, rest, _weight(1.0, rest[d], leverage, gain * variance, d, t))
        ring[now, d + 1] = min(max(error, -_CLIP), _CLIP) * np.sqrt(gain)
        if noise.leap * error < 1.0 and error != 0.0:
            noise.leap = 0.0
            _learn(products, ring, now)

        _filter(ring, now, taps, lags, row)
        leverage = eliminate(filtered, row, rest, terms)
        surprise = rest[d] / np.sqrt(variance + leverage)
        _direction(filtered, rest, leverage, scores, i)
        scores[i, SURPRISE] = min(max(surprise, -limit), limit)
        scores[i, BASELINE_EXCESS] = 2.0 * max(noise.load - 1.15, 0.0)
        scores[i, SERIAL_INFLATION] = follow_correlation(noise, surprise) * plan[_FEEDBACK]
        scores[i, OUTLIER] = abs(error) > limit
        for j in range(d):
            feedback[j] += scores[i, j] * ring[before, d + 1]

        noise.precision += 1.0 / variance
        share = _share(noise.precision, leverage, variance, d)
        weight = _weight(share, rest[d], leverage, variance, d, t)
        absorb(filtered, row, rest, weight)
        if leverage < np.inf and noise.typical > 0.0:
            follow_size(noise, surprise * np.sqrt(variance), variance, limit, n)
            kept = 1.0 / (1.0 + weight * leverage)
            square = min(weight * kept * rest[d] ** 2, limit * limit)
            noise.load += (1.0 - kept) / d * (square - noise.load)

        # The filter must not echo an outlier, nor explain away a level that leapt and stayed.
        if noise.leap == 0.0 and abs(surprise) > _LEAP:
            noise.leap = np.sign(surprise)
        if abs(error) > limit or noise.leap * error > plan[_ALOOF]:
            for j in range(d + 1):
                ring[now, j] = ring[before, j]
