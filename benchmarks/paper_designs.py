"""The simulation designs of Horváth, Rice and Zhao: y = (1 + x)(1 + δ after the break) + error."""

from dataclasses import dataclass

import numpy as np

_BURN_IN = 100


@dataclass(frozen=True)
class Design:
    """`noise` is the shocks' standard deviation, or GARCH's constant, before and after `switch`.

    `spreads` pairs the end of each stretch, as a share of the sample, with x's standard deviation.
    """

    noise: tuple[float, float]
    switch: float
    spreads: tuple[tuple[float, float], ...]
    ar: float
    garch: float
    ratio: float = 1.0

    def draw(self, errors: str, n: int, rng: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
        """The response with no break, and the regressors."""
        ends, spreads = zip(*self.spreads, strict=True)
        stretch = np.searchsorted(np.floor(np.multiply(ends, n)), np.arange(1, n + 1))
        X = np.column_stack([np.ones(n), rng.standard_normal(n) * np.take(spreads, stretch)])
        return X.sum(axis=1) + self._errors(errors, n, rng), X

    def _errors(self, kind: str, n: int, rng: np.random.Generator) -> np.ndarray:
        rows = np.arange(1 - _BURN_IN, n + 1)
        shocks = rng.standard_normal(len(rows))
        level = self.ratio * np.where(rows <= int(self.switch * n), *self.noise)
        if kind == "Normal":
            return (level * shocks)[-n:]
        if kind == "Smooth":
            return ((1 + 2 / (1 + np.exp(-10 * (rows / n - 0.5)))) * shocks)[-n:]
        errors, error, variance = [], 0.0, 0.0
        for scale, shock in zip(level.tolist(), shocks.tolist(), strict=True):
            if kind == "AR":
                error = self.ar * error + scale * shock
            else:
                variance = scale + 0.01 * error**2 + self.garch * variance
                error = variance**0.5 * shock
            errors.append(error)
        return np.array(errors[-n:])


def with_break(y: np.ndarray, X: np.ndarray, delta: float, at: float) -> np.ndarray:
    return y + delta * X.sum(axis=1) * (np.arange(len(y)) >= int(at * len(y)))


MAIN = Design((3, 0.5), 0.45, ((0.45, 3), (1, 0.5)), ar=0.3, garch=0.8)
HOMOSCEDASTIC = Design((1, 1), 0.5, ((1, 1),), ar=0.5, garch=0.9)
HOMOSCEDASTIC_GARCH = Design((0.1, 0.1), 0.5, ((1, 1),), ar=0.5, garch=0.9)
HETEROSCEDASTIC = Design((0.5, 2), 0.5, ((1 / 3, 0.3), (2 / 3, 2), (1, 1)), ar=0.5, garch=0.9)
