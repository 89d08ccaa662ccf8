"""Simulated logs and panels with constant coefficients: many rows at each time.

Each design draws a `Log` of some number of periods. Its first regressor is the constant.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.signal import lfilter
from scipy.special import expit

from betawatch.core.arrays import Floats, Ints

Rng = np.random.Generator


@dataclass(frozen=True)
class Log:
    y: Floats
    X: Floats
    periods: Ints

    def moved(self, period: int, column: int, amount: float) -> "Log":
        return replace(self, y=self.y + amount * self.X[:, column] * (self.periods >= period))

    def averages(self) -> tuple[Floats, Floats]:
        starts = np.flatnonzero(np.diff(self.periods, prepend=-1))
        counts = np.diff(starts, append=len(self.y))
        return np.add.reduceat(self.y, starts) / counts, np.add.reduceat(self.X, starts) / counts[
            :, None
        ]


def persistent(rng: Rng, shape: int | tuple[int, int], carried: float) -> Floats:
    """AR(1) along the first axis, with unit variance."""
    shocks = rng.normal(size=shape)
    shocks[1:] *= np.sqrt(1 - carried**2)
    return lfilter([1], [1, -carried], shocks, axis=0)


def _log(periods: Ints, errors: Floats, *regressors: Floats) -> Log:
    X = np.column_stack([np.ones(len(periods)), *regressors])
    return Log(X.sum(axis=1) + errors, X, periods)


def _rows(counts: Ints | int, length: int) -> Ints:
    return np.repeat(np.arange(length), counts)


def shared_shock(rng: Rng, length: int, size: float = 0.5, carried: float = 0.0) -> Log:
    at = _rows(40, length)
    errors = size * persistent(rng, length, carried)[at] + rng.normal(size=len(at))
    return _log(at, errors, rng.normal(size=len(at)))


def shared_slope(rng: Rng, length: int) -> Log:
    at = _rows(40, length)
    x = rng.normal(2, 1, len(at))
    return _log(at, 0.4 * persistent(rng, length, 0.3)[at] * x + rng.normal(size=len(at)), x)


def growing(rng: Rng, length: int) -> Log:
    at = _rows(1 + rng.poisson(np.geomspace(2, 200, length)), length)
    errors = 0.2 * rng.normal(size=length)[at] + rng.normal(size=len(at))
    return _log(at, errors, rng.normal(size=len(at)))


def louder(rng: Rng, length: int) -> Log:
    at = _rows(rng.integers(5, 60, length), length)
    errors = 0.5 * rng.standard_t(4, length)[at] + rng.standard_t(4, len(at))
    x = persistent(rng, length, 0.7)[at] + rng.normal(size=len(at))
    return _log(at, errors * np.where(at < 0.6 * length, 1, 3), x, rng.exponential(size=len(at)))


def horizons(rng: Rng, length: int) -> Log:
    """Seven forecasts of each outcome, whose errors overlap."""
    shocks = rng.normal(size=length + 7)
    outcome = lfilter([1], [1, -0.8], shocks)
    forecasts = np.column_stack([0.8**h * outcome[7 - h : -h] for h in range(1, 8)]).ravel()
    at = _rows(7, length)
    return Log(outcome[7:][at], np.column_stack([np.ones(len(at)), forecasts]), at)


def panel(rng: Rng, length: int, *, dummies: bool) -> Log:
    """Twelve units with levels of their own and AR(0.6) errors. A tenth of the rows are missing."""
    errors = (persistent(rng, (length, 12), 0.6) + rng.normal(size=12)).ravel()
    columns = [persistent(rng, (length, 12), 0.5).ravel()]
    columns += list(np.tile(np.eye(12)[1:], length)) if dummies else []
    kept = rng.random(len(errors)) > 0.1
    return _log(_rows(12, length)[kept], errors[kept], *(column[kept] for column in columns))


def yes_or_no(rng: Rng, length: int) -> Log:
    at = _rows(1 + rng.poisson(8, length), length)
    chance = rng.beta(4, 4, len(at))
    luck = 0.3 * rng.normal(size=length)[at] * chance * (1 - chance)
    y = (rng.random(len(at)) < chance + luck).astype(float)
    return Log(y, np.column_stack([np.ones(len(at)), chance]), at)


def rare_events(rng: Rng, length: int) -> Log:
    at = _rows(30, length)
    y = (rng.random(len(at)) < expit(-4.3 + 0.4 * rng.normal(size=length))[at]).astype(float)
    return Log(y, np.ones((len(at), 1)), at)


def few_ties(rng: Rng, length: int) -> Log:
    at = _rows(rng.integers(1, 4, length), length)
    errors = rng.normal(size=length)[at] + 0.5 * rng.normal(size=len(at))
    return _log(at, errors, rng.normal(size=len(at)))


NULLS: dict[str, Callable[[Rng, int], Log]] = {
    "40 independent rows a period": lambda rng, length: shared_shock(rng, length, 0.0),
    "a shared shock": shared_shock,
    "a shared AR(0.5) shock": lambda rng, length: shared_shock(rng, length, carried=0.5),
    "a shared slope": shared_slope,
    "2 rows growing to 200": growing,
    "t(4) noise that triples": louder,
    "7 horizons, one outcome": horizons,
    "unbalanced AR(0.6) panel": lambda rng, length: panel(rng, length, dummies=False),
    "the same, with unit dummies": lambda rng, length: panel(rng, length, dummies=True),
    "yes or no, about 9 a period": yes_or_no,
    "events in 1.5% of 30 rows": rare_events,
    "1 to 3 rows a period": few_ties,
}
