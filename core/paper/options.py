"""The settings of the paper's test: their checks, their defaults and which go together."""

import math
from dataclasses import dataclass
from numbers import Integral, Real
from typing import Any, Literal, get_args

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError
from betawatch.core.regression.longrun import Kernel

Statistic = Literal["V", "Q"]
Covariance = Literal["plugin", "design", "uncorrelated", "homoscedastic"]
Critical = Literal["vostrikova", "darling-erdos", "simulated", "karhunen-loeve", "time-changed"]

DRAWS = 10_000


@dataclass(frozen=True)
class Options:
    """`kappa` holds the powers of t and of 1 - t in the weight."""

    statistic: Statistic = "V"
    kappa: tuple[float, float] = (0.5, 0.5)
    covariance: Covariance = "plugin"
    critical: Critical | None = None
    kernel: Kernel = "bartlett"
    bandwidth: float | None = None
    trim: int | None = None
    seed: int = 0
    growth: float = 0.0
    terms: int | None = None
    draws: int = DRAWS

    def __post_init__(self) -> None:
        _check_choice("statistic", self.statistic, get_args(Statistic))
        _check_choice("covariance", self.covariance, get_args(Covariance))
        _check_choice("critical", self.critical, (*get_args(Critical), None))
        _check_choice("kernel", self.kernel, get_args(Kernel))
        _check_at_least("growth", self.growth, Real, 0)
        _check_at_least("seed", self.seed, Integral, 0)
        _check_at_least("draws", self.draws, Integral, 99)
        optional = ("bandwidth", Real, 0), ("trim", Integral, 1), ("terms", Integral, 1)
        for name, kind, least in optional:
            if (value := getattr(self, name)) is not None:
                _check_at_least(name, value, kind, least)
        self._check_together()

    @property
    def standardised(self) -> bool:
        return self.kappa == (0.5, 0.5)

    @property
    def law(self) -> Critical:
        """Where the critical value comes from."""
        if self.critical is not None:
            return self.critical
        if self.standardised:
            return "darling-erdos" if self.growth else "vostrikova"
        return "simulated" if self.covariance == "homoscedastic" else "karhunen-loeve"

    @property
    def raw(self) -> bool:
        """Whether the CUSUM is measured in the data's own units, with no matrix to scale it."""
        scaled = self.standardised or self.covariance == "homoscedastic"
        return not scaled and self.law != "time-changed"

    def weight(self, t: Floats) -> Floats:
        return t ** self.kappa[0] * (1 - t) ** self.kappa[1]

    def trim_for(self, n: int, d: int) -> int:
        if self.trim is not None:
            return int(self.trim)
        # Closer to the ends M_k is often nearly singular, and rejects stable samples.
        return max(n // 20, int(math.log(n) ** 1.5), 2 * d) if self.standardised else 1

    def rows_needed(self, d: int) -> int:
        return max(10, 4 * d) if self.trim is None else max(10, d + 2, 2 * int(self.trim))

    def _check_together(self) -> None:
        law = self.law
        if self.growth and (law != "darling-erdos" or not self.standardised):
            raise InputError(
                "growth needs kappa=0.5 and critical='darling-erdos'; set them or drop it."
            )
        if law in ("vostrikova", "darling-erdos") and not self.standardised:
            raise InputError(f"critical={law!r} needs kappa=0.5; leave critical unset for others.")
        if law in ("karhunen-loeve", "time-changed") and self.standardised:
            raise InputError(f"critical={law!r} needs kappa below 0.5; pass one such as kappa=0.3.")
        if law == "time-changed" and self.covariance != "uncorrelated":
            raise InputError(
                "critical='time-changed' holds for uncorrelated errors only; pass "
                "covariance='uncorrelated'."
            )
        if self.terms is not None and law != "karhunen-loeve":
            raise InputError("terms needs critical='karhunen-loeve'; set it or drop terms.")
        if self.bandwidth is not None and self.covariance == "uncorrelated":
            raise InputError("covariance='uncorrelated' uses no lags; drop bandwidth.")


def as_kappa(kappa: Any) -> tuple[float, float]:
    pair = tuple(kappa) if isinstance(kappa, tuple | list) else (kappa, kappa)
    if len(pair) != 2 or not all(isinstance(k, Real) and 0 <= float(k) <= 0.5 for k in pair):
        raise InputError(
            f"kappa is {kappa!r}; give a number from 0 to 0.5, or a pair for the start and the end."
        )
    if pair.count(0.5) == 1:
        raise InputError(
            f"kappa is {kappa!r}, and no limit is known with 0.5 at one end only; use 0.5 at both "
            "ends or less at both."
        )
    return float(pair[0]), float(pair[1])


def _check_choice(name: str, value: Any, choices: tuple[str | None, ...]) -> None:
    if value not in choices:
        raise InputError(f"{name} is {value!r}; choose from {', '.join(map(repr, choices))}.")


def _check_at_least(name: str, value: Any, kind: type, least: int) -> None:
    number: Any = value
    if not isinstance(value, kind) or not least <= number < math.inf:
        wanted = "a whole number" if kind is Integral else "a finite number"
        raise InputError(f"{name} is {value!r}; give {wanted}, {least} or more.")
