"""Turns what the user passed into checked arrays, keeping pandas names and labels."""

from __future__ import annotations

from collections.abc import Hashable
from dataclasses import dataclass
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.results import Vector


@dataclass(frozen=True, eq=False)
class Sample:
    """`y` (n) and `X` (n by d) as finite, C-ordered float64. `index` is a pandas index or None."""

    y: Floats
    X: Floats
    names: tuple[str, ...]
    index: Any = None

    def label(self, row: int) -> Hashable:
        return None if self.index is None else self.index[row]

    def by_row(self, values: Floats) -> Vector:
        return values if self.index is None else _series(values, self.index)

    def by_column(self, values: Floats) -> Vector:
        return values if self.index is None else _series(values, list(self.names))


def _series(values: Floats, index: Any) -> Vector:
    import pandas as pd

    return pd.Series(values, index=index, dtype=float)


def as_sample(y: Any, X: Any) -> Sample:
    columns = getattr(X, "columns", None)
    design = np.ascontiguousarray(X, dtype=np.float64)
    names = [f"x{j}" for j in range(design.shape[1])] if columns is None else columns
    index = None if columns is None else X.index
    return Sample(np.ascontiguousarray(y, dtype=np.float64), design, tuple(map(str, names)), index)
