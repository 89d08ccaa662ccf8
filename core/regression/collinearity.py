"""Finds the columns that add nothing to those before them, and whether X spans a constant."""

from dataclasses import dataclass, field

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.regression.moments import Moments

# What earlier columns leave of a column, as a share of its standard deviation:
_SUSPECT = 1e-3  # above this it is independent however coarsely it was rounded
_NEGLIGIBLE = 5e-7  # below this it is dependent, even if it once went through float32
ROUNDOFF = 4 * float(np.finfo(np.float64).eps)


@dataclass
class Structure:
    """`redundant` maps each column to drop to the earlier columns that determine it.

    `constant` is the column that completes an intercept: the intercept itself, or the last of a
    full set of dummies. `ones` then holds the weights on the scaled columns that add up to 1,
    unless they do so only up to rounding.
    """

    kept: list[int] = field(default_factory=list)
    redundant: dict[int, list[int]] = field(default_factory=dict)
    constant: int | None = None
    ones: Floats | None = None


def structure_of(X: Floats, moments: Moments) -> Structure:
    found = Structure()
    varying: list[int] = []
    constant_columns: list[int] = []
    directions = np.zeros((len(moments.centred), 0))
    spread = moments.spread
    for j in range(X.shape[1]):
        rest = moments.centred[:, j]
        for _ in range(2):  # twice is enough to keep Gram-Schmidt orthogonal
            rest = rest - directions @ (directions.T @ rest)
        left = float(np.linalg.norm(rest))
        suspect = left <= max(_SUSPECT * spread[j], ROUNDOFF)
        relation = _Relation(X, moments, j, varying) if suspect else None
        if relation is None or left > relation.tolerance:
            varying.append(j)
            directions = np.column_stack([directions, rest / left])
        elif not relation.needs_constant():
            found.redundant[j] = relation.others
            continue
        elif found.constant is not None:
            found.redundant[j] = sorted({*constant_columns, *relation.others})
            continue
        else:
            found.constant, constant_columns = j, [*relation.others, j]
            if left <= 100 * relation.roundoff:
                found.ones = relation.weights / (relation.weights @ moments.mean[:-1])
        found.kept.append(j)
    return found


class _Relation:
    """Column j as a constant plus a combination of earlier columns: X @ weights is flat."""

    def __init__(self, X: Floats, moments: Moments, j: int, earlier: list[int]) -> None:
        self.moments, self.j = moments, j
        spread = moments.spread
        slopes, left = _regress(moments.centred, j, earlier)
        floor = max(10 * left, _NEGLIGIBLE * spread[j])
        self.others = [
            k for k, slope in zip(earlier, slopes, strict=True) if abs(slope) * spread[k] > floor
        ]
        self.weights = np.zeros(X.shape[1])
        self.weights[j] = 1.0
        self.weights[self.others] = -_regress(moments.centred, j, self.others)[0]
        self.roundoff = ROUNDOFF * float(np.abs(self.weights).sum())
        printed = min(self._rounding(X), _SUSPECT * spread[j])
        self.tolerance = max(self.roundoff, _NEGLIGIBLE * spread[j], printed)

    def needs_constant(self) -> bool:
        return _regress(self.moments.raw, self.j, self.others)[1] > 2 * self.tolerance

    def _rounding(self, X: Floats) -> float:
        """The error that writing these columns with few decimals can leave in the relation."""
        steps = [
            abs(self.weights[k]) * _last_decimal(X[:, k]) / self.moments.scale[k]
            for k in (self.j, *self.others)
        ]
        # A short number such as 2001.25 may be exact, so none counts for much more than j's.
        return float(np.minimum(steps, 10 * steps[0]).sum() / 2)


def _regress(columns: Floats, j: int, on: list[int]) -> tuple[Floats, float]:
    """The slopes of column j on some others, and the norm of what is left."""
    norms = np.linalg.norm(columns[:, on], axis=0)
    slopes = np.linalg.lstsq(columns[:, on] / norms, columns[:, j], rcond=1e-15)[0] / norms
    return slopes, float(np.linalg.norm(columns[:, j] - columns[:, on] @ slopes))


def _last_decimal(column: Floats) -> float:
    """The last decimal place that the largest values use. Whole numbers count as exact."""
    sizes = np.unique(np.abs(column[:: max(1, len(column) // 1000)]))[-8:]
    places = max(len(np.format_float_positional(size).partition(".")[2]) for size in sizes)
    return 10.0**-places if places else 0.0
