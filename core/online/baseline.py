"""Turns each row into a surprise and a direction whose product a healthy model keeps at mean 0.

The surprise is the row's prediction error, with serial correlation filtered out, in units of the
volatility that earlier rows foretold. The direction is the row's regressors, whitened and scaled
to length 1. Only earlier errors go into either, so sums of their product are martingales.
"""

from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel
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
_LEAST_SHARE = 0.1
_CLIP, _LEAP = 3.0, 4.5  # standard deviations


@dataclass
class Baseline:
    """Two weighted fits: `plain`, whose errors teach the filter, and `filtered`, which is tested.

    `lagged` holds the latest rows, oldest first, each with its error under `plain`. `products` are
    sums of those errors' lagged products, then their count. The filter is fitted to `settled`, the
    same as of the refit before, so that it does not learn a break before the break is found.
    `feedback` sums each direction times the error before it.
    """

    plain: Floats
    filtered: Floats
    lagged: Floats
    products: Floats
    settled: Floats
    feedback: Floats
    taps: Floats
    plan: Floats
    noise: Floats

    @classmethod
    def empty(cls, d: int) -> "Baseline":
        return cls(
            plain=np.zeros(packed_size(d + 1)),
            filtered=np.zeros(packed_size(d + 1)),
            lagged=np.zeros((0, d + 2)),
            products=np.zeros(LAGS + 2),
            settled=np.zeros(LAGS + 2),
            feedback=np.zeros(d),
            taps=np.zeros(LAGS + 1),
            plan=np.zeros(6),
            noise=np.zeros(NOISE.itemsize // 8),
        )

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
        self.lagged = np.tile(np.append(rows.mean(axis=0), 0.0), (LAGS, 1))
        scaled = np.clip(errors / np.sqrt(variance or 1.0), -_CLIP, _CLIP)
        products = np.correlate(np.pad(scaled, (0, LAGS)), scaled)
        count = np.count_nonzero(errors)  # rows fitted exactly say nothing about correlation
        self.settled = np.append(products, count)
        self.refit(n, caution)
        noise, gain = self.noise.view(NOISE)[0], self.plan[_GAIN]
        noise.fast = noise.slow = noise.typical = variance / gain
        noise.near[:], noise.far[:], noise.load = 2.0, 2.0, 1.0
        self.take(rows, 0, known=n)
        self.plan[_FEEDBACK] = _feedback_factor(self.lagged)
        self.products = np.append(gain * products, count)
        self.settled = self.products.copy()
        return outliers

    def take(self, rows: Floats, seen: int, known: int = 0) -> Floats:
        """The rows' scores. `known` is the number of rows from which the noise was started."""
        table = np.empty((LAGS + len(rows), self.lagged.shape[1]))
        table[:LAGS] = self.lagged
        scores = np.empty((len(rows), len(self.feedback) - SURPRISE))
        _take(
            rows, seen, known, self.plain, self.filtered, table, self.products, self.feedback,
            self.taps, self.taps.nonzero()[0], self.plan, self.noise.view(NOISE)[0],
            np.empty((3, rows.shape[1])), scores,
        )  # fmt: skip
        self.lagged = table[-LAGS:]
        return scores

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
        self.plan[_ALOOF], self.plan[_FEEDBACK] = np.sqrt(caution), _feedback_factor(self.lagged)
        self.products *= _MEMORY / max(self.products[-1], _MEMORY)
        self.taps, self.settled = taps, self.products.copy()

    def postpone(self, n: int) -> None:
        """In place of a refit, forget the rows since the last: they hold a change, not noise."""
        self.plan[_NEXT_REFIT], self.products = _next_refit(n), self.settled.copy()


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


@kernel
def _share(precision: float, leverage: float, variance: float, d: int) -> float:
    """Weighs rows as scaling their directions to length 1 does; a typical row gets about 1.

    Otherwise, where the true relation is curved, the fit and the scores would aim at different
    lines, and the scores' mean would not be 0.
    """
    if leverage == np.inf:  # a new column's first row must not outweigh its next ones
        return min(max(d / (precision * variance), _LEAST_SHARE), 1.0)
    return max(float(np.sqrt(d / (precision * leverage))), _LEAST_SHARE) if leverage else 1.0


@kernel
def _weight(share: float, error: float, leverage: float, variance: float, d: int, t: int) -> float:
    """share / variance, unless the row would dominate the fit or is an outlier that moves it."""
    if not 0.0 < leverage < np.inf:
        return share / variance
    weight = min(share / variance, (0.25 + 8.0 * d / (t + 1)) / leverage)
    if error * error > 16.0 * (variance + leverage):
        weight = min(weight, 0.5 * np.sqrt(d / leverage) / abs(error))
    return weight


@kernel
def _end_exact_fit(noise: Noise, plain: Floats, filtered: Floats, variance: float) -> None:
    noise.fast = noise.slow = noise.typical = variance
    noise.precision /= variance
    reweigh(plain, 1.0 / variance)
    reweigh(filtered, 1.0 / variance)


@kernel
def _learn(products: Floats, lagged: Floats, now: int) -> None:
    last = lagged.shape[1] - 1
    for lag in range(LAGS + 1):
        products[lag] += lagged[now, last] * lagged[now - lag, last]
    products[LAGS + 1] += 1.0


@kernel
def _filter(lagged: Floats, now: int, taps: Floats, lags: Ints, row: Floats) -> None:
    for j in range(len(row)):
        total = 0.0
        for k in range(len(lags)):
            total += taps[lags[k]] * lagged[now - lags[k], j]
        row[j] = total


@kernel
def _direction(factor: Floats, rest: Floats, leverage: float, scores: Floats, i: int) -> None:
    at, d = 0, len(rest) - 1
    for j in range(d):
        usable = rest[j] != 0.0 and leverage < np.inf
        scores[i, j] = rest[j] / np.sqrt(factor[at] * leverage) if usable else 0.0
        at += d + 1 - j


@kernel
def _take(
    rows: Floats,
    seen: int,
    known: int,
    plain: Floats,
    filtered: Floats,
    lagged: Floats,
    products: Floats,
    feedback: Floats,
    taps: Floats,
    lags: Ints,
    plan: Floats,
    noise: Noise,
    work: Floats,
    scores: Floats,
) -> None:
    d, gain = len(feedback), plan[_GAIN]
    row, rest, terms = work[0], work[1], work[2]
    for i in range(len(rows)):
        t, now = seen + i, LAGS + i
        n = float(max(t + 1, known))
        # Growing with n, the limit on a surprise leaves skewed errors their mean in the long run.
        limit = max(6.0, 0.5 * np.sqrt(n))

        for j in range(d + 1):
            row[j] = lagged[now, j] = rows[i, j]
        leverage = eliminate(plain, row, rest, terms)
        if noise.typical == 0.0 and rest[d] != 0.0 and leverage < np.inf:
            _end_exact_fit(noise, plain, filtered, rest[d] ** 2 / (n * (1.0 + leverage)))
            leverage *= noise.typical
        variance = foretell(noise, n)
        error = rest[d] / np.sqrt(gain * variance + leverage)
        absorb(plain, row, rest, _weight(1.0, rest[d], leverage, gain * variance, d, t))
        lagged[now, d + 1] = min(max(error, -_CLIP), _CLIP) * np.sqrt(gain)
        if noise.leap * error < 1.0 and error != 0.0:
            noise.leap = 0.0
            _learn(products, lagged, now)

        _filter(lagged, now, taps, lags, row)
        leverage = eliminate(filtered, row, rest, terms)
        surprise = rest[d] / np.sqrt(variance + leverage)
        _direction(filtered, rest, leverage, scores, i)
        scores[i, SURPRISE] = min(max(surprise, -limit), limit)
        scores[i, BASELINE_EXCESS] = 2.0 * max(noise.load - 1.15, 0.0)
        scores[i, SERIAL_INFLATION] = follow_correlation(noise, surprise) * plan[_FEEDBACK]
        scores[i, OUTLIER] = abs(error) > limit
        for j in range(d):
            feedback[j] += scores[i, j] * lagged[now - 1, d + 1]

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
                lagged[now, j] = lagged[now - 1, j]
