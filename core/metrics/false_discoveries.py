"""P-values adjusted for looking at many monitors at once."""

from collections.abc import Mapping
from typing import TypeVar

Key = TypeVar("Key")


def adjust_p_values(p_values: Mapping[Key, float]) -> dict[Key, float]:
    """Benjamini–Hochberg. scipy.stats has it too, but takes a second to import."""
    adjusted, lowest = {}, 1.0
    ranked = sorted(p_values, key=p_values.__getitem__)
    for rank, key in reversed(list(enumerate(ranked, start=1))):
        adjusted[key] = lowest = min(lowest, p_values[key] * len(ranked) / rank)
    return adjusted
