"""An audit's coefficients by regime, with their intervals."""

from collections.abc import Mapping
from dataclasses import dataclass
from math import ceil, log10
from typing import Any

from betawatch.monitor.support import wording
from betawatch.monitor.support.consequences import visible

_Z_95 = 1.959964


@dataclass(frozen=True)
class Estimate:
    """None where the regime does not identify it. `moved` is as against the regime before."""

    value: float | None
    error: float | None
    moved: bool

    @property
    def low(self) -> float | None:
        return self._bound(-_Z_95)

    @property
    def high(self) -> float | None:
        return self._bound(_Z_95)

    def text(self, value: float | None) -> str:
        """With enough digits to tell the interval's ends apart."""
        precision = abs(self.value / self.error) if self.value and self.error else 1
        return wording.number(value, min(12, max(3, 1 + ceil(log10(precision)))))

    def _bound(self, errors: float) -> float | None:
        if self.value is None or self.error is None:
            return None
        return self.value + errors * self.error


def estimates(audit: Mapping[str, Any]) -> dict[str, list[Estimate]]:
    """For each coefficient, its estimate in each regime."""
    by_name: dict[str, list[Estimate]] = {}
    for number, regime in enumerate(audit["regimes"]):
        moved = [c["name"] for c in visible(audit["breaks"][number - 1])] if number else []
        for name, value in regime["coefficients"].items():
            estimate = Estimate(value, regime["standard_errors"][name], name in moved)
            by_name.setdefault(name, []).append(estimate)
    return by_name


def moved_names(audit: Mapping[str, Any]) -> list[str]:
    """Those of the latest break first."""
    return [change["name"] for found in audit["breaks"][::-1] for change in visible(found)]
