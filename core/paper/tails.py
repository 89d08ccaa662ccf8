"""Closed-form null laws of the standardised statistics (kappa = 1/2)."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

from betawatch.core.paper.options import Statistic


@dataclass(frozen=True)
class Tail:
    """A law given by its chance of exceeding each value."""

    p_value: Callable[[float], float]

    @lru_cache(maxsize=256)  # noqa: B019 (the laws themselves are cached)
    def critical_value(self, alpha: float) -> float:
        low, high = 0.0, 1.0
        while self.p_value(high) > alpha:
            low, high = high, 2 * high
        while high - low > 1e-13 * max(high, 1.0):
            middle = (low + high) / 2
            low, high = (middle, high) if self.p_value(middle) > alpha else (low, middle)
        return high


@lru_cache(maxsize=256)
def vostrikova(statistic: Statistic, n: int, d: int) -> Tail:
    span = 2 * math.log(n)

    def any_of_d(x: float) -> float:
        each = _excursion(x, 1, span)
        return 1.0 if each == 1 else -math.expm1(d * math.log1p(-each))

    return Tail(any_of_d if statistic == "Q" else lambda x: _excursion(x, d, span))


def _excursion(x: float, r: int, span: float) -> float:
    """The chance that the norm of r Ornstein–Uhlenbeck processes passes x within `span`."""
    offset = 4 - r * span
    # The expansion holds in the tail only, and falls again to the left of its peak.
    middle = r * span - offset
    peak = (middle + math.sqrt(max(middle**2 + 4 * span * (r - 2) * offset, 0))) / (2 * span)
    if x * x <= peak:
        return 1.0
    log_density = r * math.log(x / math.sqrt(2)) - x * x / 2 - math.lgamma(r / 2)
    return min(math.exp(log_density) * (span + offset / (x * x)), 1.0)


def darling_erdos(statistic: Statistic, n: int, d: int, growth: float) -> Tail:
    """`growth` is the power of time with which the errors' standard deviation grows."""
    r, copies = (d, 1) if statistic == "V" else (1, d)
    loglog = math.log(math.log(n))
    scale = math.sqrt(2 * loglog)
    shift = 2 * loglog + r / 2 * math.log(loglog) - math.lgamma(r / 2)
    ends = (2 * growth + 2) / (2 * growth + 1)
    return Tail(lambda x: -math.expm1(-copies * ends * math.exp(shift - scale * x)))


def too_low(critical_value: float, d: int, alpha: float) -> bool:
    """Whether V at any one row already exceeds this too often, as Darling–Erdős' does for big d."""
    from scipy.special import chdtrc

    return bool(chdtrc(d, critical_value**2) > alpha)
