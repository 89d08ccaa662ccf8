"""Simulated regressions with a known truth, modelled on what monitored data does.

`NULLS` and `LIMITS` have constant coefficients and `BREAKS` do not. Each design draws
`(y, X)`, at its own length or at any other: `NULLS["weekly errors"].draw(rng, n=5000)`.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter

from betawatch.core.arrays import Floats

Rng = np.random.Generator
Model = Callable[[Rng, int], tuple[Floats, Floats]]
Series = Callable[[Rng, int], Floats]


@dataclass(frozen=True)
class Design:
    """Each move is (share of the rows before it, column, amount added to its coefficient)."""

    model: Model
    n: int
    moves: tuple[tuple[float, int, float], ...] = ()

    def draw(self, rng: Rng, n: int | None = None) -> tuple[Floats, Floats]:
        y, X = self.model(rng, n or self.n)
        for share, column, amount in self.moves:
            row = round(share * len(y))
            y[row:] += amount * X[row:, column]
        return y, X

    def moved(self, *moves: tuple[float, int, float]) -> "Design":
        return replace(self, moves=moves)


def normal(rng: Rng, n: int) -> Floats:
    return rng.standard_normal(n)


def autoregression(shocks: Series = normal, **lags: float) -> Series:
    """`autoregression(lag1=0.5, lag7=0.3)` multiplies the factors, and has unit variance."""
    polynomial = np.ones(1)
    for name, weight in lags.items():
        polynomial = np.convolve(polynomial, np.r_[1, np.zeros(int(name[3:]) - 1), -weight])
    spread = np.linalg.norm(lfilter([1], polynomial, np.r_[1, np.zeros(5000)]))
    burn = 200 + 10 * len(polynomial)
    return lambda rng, n: lfilter([1], polynomial, shocks(rng, n + burn))[burn:] / spread


def arma(lags: list[float], echoes: list[float]) -> Series:
    poles = np.r_[1, -np.array(lags)]
    return lambda rng, n: lfilter([1, *echoes], poles, normal(rng, n + 200))[200:]


def moving_average(*weights: float) -> Series:
    kernel = np.array(weights) / np.linalg.norm(weights)
    return lambda rng, n: np.convolve(normal(rng, n + len(kernel) - 1), kernel, "valid")


def garch(shocks: Series = normal, *, up: float = 0.12, down: float = 0.12) -> Series:
    """`up` and `down` are the reactions to a positive and to a negative error."""

    def series(rng: Rng, n: int) -> Floats:
        errors, variance = shocks(rng, n + 100).tolist(), 1.0
        for i, shock in enumerate(errors):
            error = errors[i] = shock * variance**0.5
            variance = 0.03 + (up if error > 0 else down) * error * error + 0.85 * variance
        return np.array(errors[100:])

    return series


def scaled(series: Series, *knots: tuple[float, float]) -> Series:
    """The standard deviation runs through the (share of the rows, value) knots."""
    return lambda rng, n: series(rng, n) * np.interp(np.arange(n) / n, *zip(*knots, strict=True))


def student(freedom: float) -> Series:
    return lambda rng, n: rng.standard_t(freedom, n) * np.sqrt(1 - 2 / freedom)


def lognormal(rng: Rng, n: int) -> Floats:
    return (rng.lognormal(size=n) - np.exp(0.5)) / np.sqrt(np.e * (np.e - 1))


def gamma(rng: Rng, n: int) -> Floats:
    return (rng.gamma(2.0, size=n) - 2) / np.sqrt(2)


def walk(rng: Rng, n: int) -> Floats:
    return np.cumsum(normal(rng, n))


def trend(rng: Rng, n: int) -> Floats:
    return np.linspace(-1.7, 1.7, n)


def typos(rng: Rng, n: int) -> Floats:
    return normal(rng, n) * np.where(rng.random(n) < 0.005, 300, 1)


def linear(errors: Series = normal, *regressors: Series, intercept: bool = True) -> Model:
    """Every coefficient is 1."""

    def model(rng: Rng, n: int) -> tuple[Floats, Floats]:
        X = np.column_stack([np.ones(n)] * intercept + [x(rng, n) for x in regressors])
        return X.sum(axis=1) + errors(rng, n), X

    return model


def forecast(rng: Rng, n: int) -> tuple[Floats, Floats]:
    """A seasonal load near 10,000, forecast with sticky errors in proportion to it."""
    load = 1e4 + 2e3 * np.sin(np.arange(n) / 58.1) + 400 * PERSISTENT(rng, n)
    return load * (1 + 0.02 * STICKY(rng, n)), np.column_stack([np.ones(n), load])


def predictive(rng: Rng, n: int) -> tuple[Floats, Floats]:
    """Returns on a persistent lagged ratio whose shocks mirror them."""
    shocks = normal(rng, n + 201)
    ratio = lfilter([0.2], [1, -0.98], -0.9 * shocks + 0.436 * normal(rng, n + 201))
    return shocks[201:], np.column_stack([np.ones(n), ratio[200:-1]])


def own_lag(series: Series) -> Model:
    def model(rng: Rng, n: int) -> tuple[Floats, Floats]:
        y = series(rng, n + 1)
        return y[1:], np.column_stack([np.ones(n), y[:-1]])

    return model


def outcomes(rate: float) -> Model:
    """Events against their predicted probability."""

    def model(rng: Rng, n: int) -> tuple[Floats, Floats]:
        chance = rng.beta(2, 2 / rate - 2, n)
        return (rng.random(n) < chance).astype(float), np.column_stack([np.ones(n), chance])

    return model


def counts(rng: Rng, n: int) -> tuple[Floats, Floats]:
    rate = rng.lognormal(0.3, 0.7, n)
    return rng.poisson(rate).astype(float), np.column_stack([np.ones(n), rate])


def weekdays(rng: Rng, n: int) -> tuple[Floats, Floats]:
    """A dummy for each day; weekends are three times as noisy."""
    day = np.arange(n) % 7
    X = np.column_stack([np.ones(n), *(day == k for k in range(1, 7))])
    return X.sum(axis=1) + normal(rng, n) * np.where(day >= 5, 3, 1), X


def daily(rng: Rng, n: int) -> Floats:
    return np.repeat(normal(rng, n // 20 + 1), 20)[:n]


def shared_level(rng: Rng, n: int) -> Floats:
    return normal(rng, n) + 0.4 * daily(rng, n)


def shared_slope(rng: Rng, n: int) -> tuple[Floats, Floats]:
    y, X = linear(normal, normal)(rng, n)
    return y + 0.4 * daily(rng, n) * X[:, 1], X


def launch(rng: Rng, n: int) -> Floats:
    return (np.arange(n) >= 0.7 * n) * (rng.random(n) < 0.5)


def one_off(rng: Rng, n: int) -> Floats:
    return (np.arange(n) == n // 3).astype(float)


PERSISTENT = autoregression(lag1=0.95)
STICKY = autoregression(lag1=0.6)
TRIPLING = ((0.6, 1.0), (0.6001, 3.0))

NULLS = {
    "independent normal errors": Design(linear(normal, normal), 300),
    "mean only, 40 rows": Design(linear(), 40),
    "no intercept": Design(linear(normal, normal, intercept=False), 200),
    "10 coefficients": Design(linear(normal, *[normal] * 9), 300),
    "noise triples": Design(linear(scaled(normal, *TRIPLING), normal), 300),
    "burst of noise": Design(
        linear(scaled(normal, (0.5, 1), (0.501, 6), (0.55, 6), (0.551, 1)), normal), 400
    ),
    "noise vanishes": Design(linear(scaled(normal, (0.7, 1), (0.7001, 0)), normal), 300),
    "GARCH with t(5) shocks": Design(linear(garch(student(5)), normal), 500),
    "GARCH with leverage and skew": Design(linear(garch(gamma, up=0.2, down=0.02), normal), 1000),
    "t(2.5) errors": Design(linear(student(2.5), normal), 300),
    "lognormal errors": Design(linear(lognormal, normal), 300),
    "skewed errors that triple": Design(linear(scaled(gamma, *TRIPLING), normal), 2000),
    "gross typos": Design(linear(typos, normal), 400),
    "lognormal regressor": Design(linear(normal, lognormal), 300),
    "random-walk regressor": Design(linear(STICKY, walk), 400),
    "trend, AR(0.6) errors": Design(linear(STICKY, trend), 300),
    "AR(0.2) errors": Design(linear(autoregression(lag1=0.2), normal), 200),
    "AR(0.9) errors": Design(linear(autoregression(lag1=0.9), normal), 600),
    "AR(0.6) errors that triple": Design(linear(scaled(STICKY, *TRIPLING), PERSISTENT), 400),
    "AR(2) errors": Design(linear(arma([0.4, 0.25], []), normal), 300),
    "ARMA(1, 1) errors": Design(linear(arma([0.8], [-0.4]), normal), 400),
    "MA(−0.6) errors": Design(linear(moving_average(1, -0.6), normal), 300),
    "12-step overlapping errors": Design(linear(moving_average(*[1] * 12), PERSISTENT), 600),
    "weekly errors": Design(linear(autoregression(lag1=0.3, lag7=0.6), normal), 400),
    "monthly errors": Design(linear(autoregression(lag12=0.5), normal), 240),
    "hourly errors": Design(linear(autoregression(lag1=0.7, lag24=0.5, lag168=0.3), normal), 2000),
    "load forecast": Design(forecast, 730),
    "predictive regression": Design(predictive, 400),
    "lagged response, root 0.95": Design(own_lag(PERSISTENT), 300),
    "lagged response, GARCH": Design(own_lag(autoregression(garch(), lag1=0.5)), 500),
    "binary outcomes": Design(outcomes(0.4), 400),
    "rare events (3%)": Design(outcomes(0.03), 1000),
    "counts": Design(counts, 400),
    "weekday dummies, loud weekends": Design(weekdays, 365),
    "20 rows a day share a shock": Design(linear(shared_level, normal), 4000),
    "20 rows a day share a slope": Design(shared_slope, 4000),
    "late and one-off dummies": Design(linear(normal, normal, launch, one_off), 300),
}

# Constant coefficients too, but beyond what the calibrated test promises.
LIMITS = {
    "random-walk errors": Design(linear(walk, normal), 300),
    "AR(0.97) errors": Design(linear(autoregression(lag1=0.97), normal), 250),
    "AR(0.7) errors, 60 rows": Design(linear(autoregression(lag1=0.7), normal), 60),
    "weak correlation at lag 2 alone": Design(linear(autoregression(lag2=0.2), normal), 200),
    "noise around a slowly wandering level": Design(linear(arma([0.97], [-0.87]), normal), 400),
}

_PLAIN = NULLS["independent normal errors"]
BREAKS = {
    "level +0.5σ": _PLAIN.moved((0.5, 0, 0.5)),
    "slope +0.5σ": _PLAIN.moved((0.5, 1, 0.5)),
    "level +10σ": _PLAIN.moved((0.5, 0, 10)),
    "level +2σ in the last 5%": _PLAIN.moved((0.95, 0, 2)),
    "level +1.5σ for a tenth, then back": _PLAIN.moved((0.4, 0, 1.5), (0.5, 0, -1.5)),
    "slope +0.6σ before the noise triples": NULLS["noise triples"].moved((0.3, 1, 0.6)),
    "slope +0.4σ, GARCH": NULLS["GARCH with t(5) shocks"].moved((0.5, 1, 0.4)),
    "slope +0.2σ, AR(0.9)": NULLS["AR(0.9) errors"].moved((0.5, 1, 0.2)),
    "level +2σ, weekly errors": NULLS["weekly errors"].moved((0.5, 0, 2)),
    "level +0.6σ among gross typos": NULLS["gross typos"].moved((0.5, 0, 0.6)),
    "one of 10 coefficients +0.7σ": NULLS["10 coefficients"].moved((0.5, 3, 0.7)),
    "load forecast 2% low": NULLS["load forecast"].moved((0.7, 1, 0.02)),
}
