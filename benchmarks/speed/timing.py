"""What the speed cases share: a warm timer and one row of the table."""

import time
from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Ratio:
    """Our cost beside a reference's. The target is `ours <= at_most * reference`."""

    work: str
    against: str
    ours: float
    reference: float
    at_most: float
    unit: str = "s"

    @property
    def holds(self) -> bool:
        return self.ours <= self.at_most * self.reference

    def __str__(self) -> str:
        cells = [
            self.work,
            f"{self.ours:.3g} {self.unit}",
            f"{self.against}: {self.reference:.3g} {self.unit}",
            _times(self.ours / self.reference),
            _times(self.at_most),
            "yes" if self.holds else "**no**",
        ]
        return f"| {' | '.join(cells)} |"


def _times(ratio: float) -> str:
    return f"{ratio:.3g}×" if ratio >= 0.2 else f"1/{1 / ratio:.0f}"


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The fastest of several runs, after one that warms caches and compiles."""
    work()
    return min(seconds(work) for _ in range(repeats))


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start
