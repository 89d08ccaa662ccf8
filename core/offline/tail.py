"""The chance that a scan's maximum passes a threshold, by counting the clumps that cross it.

Each window's statistic is a chi variable. Neighbouring windows cross together, so the expected
number of separate crossings discounts each window's own tail by its step from the one before
(Siegmund's correction for a process seen on a grid).
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import chdtrc, chdtri, gammaln, ndtr

from betawatch.core.arrays import Floats, Ints

SMALLEST_P = 1e-300
_FAR = 10.0  # windows this far apart cross independently, to the last digit


@dataclass(frozen=True, eq=False)
class Tail:
    """For each window: its degrees of freedom, its step, what its chi is divided by, and
    the share of its crossings that no other run of windows counts already."""

    ranks: Floats
    steps: Floats
    divisors: Floats
    counted: Floats

    def p_value(self, threshold: float) -> float:
        return max(float(-np.expm1(-self._crossings(threshold))), SMALLEST_P)

    def critical_value(self, alpha: float) -> float:
        """By the secant method on the squared threshold, in which the log rate is near linear."""
        target = np.log(-np.log1p(-max(alpha, 1e-250)))

        def miss(square: float) -> float:
            return float(np.log(max(self._crossings(np.sqrt(square)), SMALLEST_P)) - target)

        old = float(chdtri(self.ranks.max(), max(alpha / 20, SMALLEST_P)))
        old_miss = miss(old)
        new = max(old + 2 * old_miss, old / 2)
        for _ in range(50):
            new_miss = miss(new)
            if abs(new_miss) < 1e-6 or new_miss == old_miss:
                break
            step = new_miss * (new - old) / (old_miss - new_miss)
            old, old_miss, new = new, new_miss, max(new + step, new / 2)
        return float(np.sqrt(new))

    @cached_property
    def _laws(self) -> tuple[Floats, Floats, Ints]:
        """The distinct ranks and divisors, and which each window has. Most windows share theirs."""
        pairs, which = np.unique(self.ranks + 1j * self.divisors, return_inverse=True)
        return pairs.real, pairs.imag, which

    def _crossings(self, threshold: float) -> float:
        if not threshold > 0:
            return np.inf
        ranks, divisors, which = self._laws
        level = threshold * divisors
        tail = chdtrc(ranks, level * level)
        log_density = (ranks - 1) * np.log(level) - level * level / 2
        density = np.exp(log_density - (ranks / 2 - 1) * np.log(2) - gammaln(ranks / 2))
        hazard = np.where(tail > SMALLEST_P, density / np.maximum(tail, SMALLEST_P), level)
        rate = -np.log1p(-np.minimum(tail, 1 - 1e-16))
        x = np.clip(np.maximum(hazard, 1e-100)[which] * np.sqrt(self.steps) / 2, 1e-9, _FAR)
        below = ndtr(x)
        fresh = 2 * x * (below - 0.5) / (x * below + np.exp(-x * x / 2) / np.sqrt(2 * np.pi))
        return float((self.counted * fresh * rate[which]).sum())
