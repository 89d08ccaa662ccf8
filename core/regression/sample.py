"""Turns what the user passed into a checked, fitted sample, keeping pandas names and labels."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.errors import InputError
from betawatch.core.regression.basis import Basis, basis_of
from betawatch.core.regression.checks import (
    as_arrays,
    check_finite,
    check_independent,
    check_rows,
    default_names,
)
from betawatch.core.regression.collinearity import ROUNDOFF, structure_of
from betawatch.core.regression.moments import moments_of
from betawatch.core.regression.periods import edges_of
from betawatch.core.results import Vector

_MOST_EVENTS = 5  # in a row, for a count's quiet runs to be chance as those of a yes or no are
_DUST = 1e-8  # of the residuals' size; the test itself takes a tenth of this for no noise at all
_GLANCE = 100  # rows that rule out most other responses, and spare a pass over all


@dataclass(frozen=True, eq=False)
class Sample:
    """`y` (n) and `X` (n by d) as finite, C-ordered float64. `index` labels the rows, if anything.

    `y` and `X` may be the caller's own arrays: never write to them. `edges` bound its periods, if
    rows share any. A response of `events` is a yes or no, or a count that is mostly zero. When its
    rows stand for periods, `firsts` are the user's rows at which those begin. A `plain`
    sample is tested as version 0.1 did, so that its audits can be verified.
    """

    y: Floats
    X: Floats
    names: tuple[str, ...]
    index: Any
    basis: Basis
    events: bool = False
    plain: bool = False
    edges: Ints | None = None
    firsts: Ints | None = None

    @property
    def unit(self) -> str:
        return "row" if self.firsts is None else "period"

    def place(self, row: int) -> str:
        if self.index is not None:
            return str(self.index[row])
        return f"row {row if self.firsts is None else self.firsts[row]}"

    def standing_for(self, periods: Sample, firsts: Ints) -> Sample:
        """That sample, labelled as the periods which begin at these rows of this one."""
        index = None if self.index is None else self.index[firsts]
        return replace(periods, index=index, firsts=firsts)

    @property
    def dust(self) -> float:
        """In the response's units, the most that rounding can leave in a fit to part of it."""
        if self.plain:
            return 0.0
        return _DUST * self.basis.noise + ROUNDOFF * float(
            np.hypot.reduce(self.basis.fit, initial=0.0)
        )

    def swept(self, values: Floats, columns: Any = slice(None)) -> Floats:
        """These coefficients, with zero for any that moves the fit by no more than `dust`."""
        sizes = np.hypot.reduce(self.basis.from_user, axis=0, initial=0.0)[columns]
        return np.where(np.abs(values) * sizes > self.dust, values, 0.0)

    def label(self, row: int) -> Hashable:
        return None if self.index is None else self.index[row]

    @property
    def _is_pandas(self) -> bool:
        return hasattr(self.index, "dtype")

    def by_row(self, values: Floats) -> Vector:
        return _series(values, self.index) if self._is_pandas else values

    def by_column(self, values: Floats) -> Vector:
        return _series(values, list(self.names)) if self._is_pandas else values

    def part(self, start: int, stop: int) -> Sample:
        """These rows refitted on the columns they identify; InputError if that cannot be done."""
        y, X = self.y[start:stop], self.X[start:stop]
        kept = structure_of(X, moments_of(y, X)).kept
        y, X = as_arrays(y, X if len(kept) == X.shape[1] else X[:, kept])
        index = None if self.index is None else self.index[start:stop]
        return _fitted(y, X, tuple(self.names[j] for j in kept), index)


def _series(values: Floats, index: Any) -> Vector:
    import pandas as pd

    return pd.Series(values, index=index, dtype=float)


def as_sample(
    y: Any, X: Any, rows_needed: Callable[[int], int] = lambda d: d + 2, periods: Any = None
) -> Sample:
    """Check and fit. `rows_needed(d)` is the shortest sample that the caller can work with."""
    response, design = as_arrays(y, X)
    names, index = _names(X, design.shape[1]), shared_index(y, X)
    return named_sample(response, design, names, index, rows_needed, periods)


def named_sample(
    y: Floats,
    X: Floats,
    names: tuple[str, ...],
    index: Any,
    rows_needed: Callable[[int], int],
    periods: Any,
) -> Sample:
    """Of arrays as `as_arrays` gives them. Only a pandas `index` makes results into Series."""
    n, d = X.shape
    check_rows(n, d, rows_needed(d))
    sample = _fitted(y, X, names, index)
    return replace(sample, events=_are_events(y), edges=edges_of(periods, n))


def _are_events(y: Floats) -> bool:
    """A series that only steps from one value to another is none."""
    if len(np.unique(y[:_GLANCE])) > _MOST_EVENTS + 1:
        return False
    low, high = y.min(), y.max()
    if not ((y == low) | (y == high)).all():
        counts = low == 0 and high <= _MOST_EVENTS and (y == y.round()).all()
        if not counts or 2 * np.count_nonzero(y) > len(y):
            return False
    return bool(((y[1:-1] != y[:-2]) & (y[1:-1] != y[2:])).any())


def _fitted(y: Floats, X: Floats, names: tuple[str, ...], index: Any) -> Sample:
    moments = moments_of(y, X)
    if not np.isfinite(moments.largest).all():
        check_finite(y, X, names, index)
    structure = structure_of(X, moments)
    check_independent(structure, names)
    return Sample(y, X, names, index, basis_of(y, X, moments, structure))


def _names(X: Any, d: int) -> tuple[str, ...]:
    if hasattr(X, "columns"):
        return tuple(map(str, X.columns))
    name = getattr(X, "name", None)
    return default_names(d) if name is None else (str(name),)


def shared_index(y: Any, X: Any) -> Any:
    indexes = [table.index for table in (y, X) if hasattr(table, "iloc")]
    if len(indexes) == 2 and not indexes[0].equals(indexes[1]):
        pairs = enumerate(zip(*indexes, strict=True))
        row = next((i for i, (left, right) in pairs if left != right), 0)
        raise InputError(
            f"y and X have different indexes: row {row} is {indexes[0][row]!r} in y and "
            f"{indexes[1][row]!r} in X. Align them, as in y.loc[X.index], or pass plain arrays."
        )
    return indexes[0] if indexes else None
