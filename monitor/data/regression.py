"""Rows as a formula sees them: the usable ones, numbered from 0, with their times."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.formula import Design, Formula
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.settling import UNITS
from betawatch.monitor.data.formula.units import NONE
from betawatch.monitor.data.missing import emptied
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.timeaxis import TimeAxis

if TYPE_CHECKING:
    from betawatch.core.regression.sample import Sample

Levels = dict[str, list[str]]
_ROUNDING = 1e-12
_GLANCE = 1000  # rows within which nearly every column shows that it varies


@dataclass(frozen=True, eq=False)
class Regression:
    formula: Formula
    levels: Levels
    rows: Rows
    design: Design
    axis: TimeAxis
    remarks: tuple[str, ...] = ()  # from a check of the rows, for `notices`

    @classmethod
    def of(
        cls, formula: Formula, rows: Rows, axis: TimeAxis, levels: Levels | None = None
    ) -> Regression:
        rows = emptied(rows, formula.given.missing)
        levels = formula.levels(rows, axis) if levels is None else levels
        return cls(formula, levels, rows, formula.design(rows, levels, axis), axis)

    def __len__(self) -> int:
        return len(self.design.kept)

    @cached_property
    def times(self) -> Ints:
        every = len(self) == len(self.rows)
        return self.rows.times if every else self.rows.times[self.design.kept]

    @property
    def frame(self) -> Frame:
        return Frame(self.rows, self.axis, self.levels)

    def notices(self) -> list[str]:
        """What people should hear about the way in which the formula read the rows."""
        return [*self.formula.notices(self.frame), *self.remarks]

    def context(self, through: int) -> int:
        """The time from which lags need rows, for whatever follows the first `through` of all."""
        return int(self.rows.times[self.frame.succession.context(through, self.formula.memory)])

    def has_lags_from(self, row: int) -> bool:
        """Whether that one of all the rows, and those after it, need none before the first."""
        earlier = self.frame.succession.earlier(self.formula.memory)[row:]
        return bool(self.context(row) > self.rows.times[0] and NONE not in earlier)

    @property
    def lead_in(self) -> int:
        """How many of all the rows are too early for the formula's lags."""
        if UNITS not in self.levels:
            return self.formula.memory
        return int(np.count_nonzero(self.frame.succession.earlier(self.formula.memory) < 0))

    @cached_property
    def regressors(self) -> Floats:
        """`X` without its intercept."""
        return self.design.X[:, [name != "Intercept" for name in self.design.names]]

    def arrays(self, start: int, stop: int) -> tuple[Floats, Floats, Ints]:
        """The response, regressors and times of these rows."""
        return self.design.y[start:stop], self.regressors[start:stop], self.times[start:stop]

    def only(self, which: Ints) -> Regression:
        """With these of the usable rows alone."""
        design = self.design
        fewer = replace(design, y=design.y[which], X=design.X[which], kept=design.kept[which])
        return replace(self, design=fewer)

    def data_hash(self, also: Sequence[str] = ()) -> str:
        """SHA-256 of the times, the formula's columns and those `also`, in a fixed byte order."""
        digest = sha256(np.ascontiguousarray(self.rows.times, "<i8").data)
        for name in sorted({*self.formula.columns, *also}, key=str.casefold):
            column = self.frame.written(name)
            words = {}
            if column.dtype == object:
                words = {row: cell for row, cell in enumerate(column) if isinstance(cell, str)}
                column = np.array([None if i in words else cell for i, cell in enumerate(column)])
            numbers = np.ascontiguousarray(column, "<f8")
            missing = np.isnan(numbers)
            digest.update((np.where(missing, np.inf, numbers) if missing.any() else numbers).data)
            digest.update(ascii(words).encode())
        return digest.hexdigest()

    def sample(self, rows_needed: Callable[[int], int], *, strict: bool = False) -> Sample:
        """For `core`, labelled so that its messages name columns and dates.

        Columns that these rows leave all zero or collinear are left out: a running monitor must
        outlast a dummy not yet seen or a rate that has not yet moved. If `strict`, only constant
        ones are, so that `core` refuses any other collinearity.
        """
        from betawatch.core.regression.checks import as_arrays, independent_columns
        from betawatch.core.regression.sample import named_sample

        X, names = self.design.X, self.design.names
        kept = without_constants(X) if strict else independent_columns(X)
        if 0 < len(kept) < len(names):
            X, names = X[:, kept], tuple(names[j] for j in kept)
        labels = _Labels(self.times, self.axis)
        return named_sample(*as_arrays(self.design.y, X), names, labels, rows_needed, self.times)


@dataclass(frozen=True, eq=False)
class _Labels:
    """A row's time as people read it, worked out only for the few that are named."""

    times: Ints
    axis: TimeAxis

    def __getitem__(self, at: int | slice | Ints) -> str | _Labels:
        times = self.times[at]
        return (
            _Labels(times, self.axis) if isinstance(times, np.ndarray) else self.axis.label(times)
        )


def without_constants(X: Floats) -> list[int]:
    """All columns but the constant ones that add nothing. One may serve as the intercept."""
    from betawatch.core.regression.checks import independent_columns

    def is_constant(column: Floats) -> bool:
        return bool(np.ptp(column) <= _ROUNDING * abs(column[0]))

    every = range(X.shape[1])
    if len(X) <= X.shape[1]:
        return list(every)
    constant = [j for j in every if is_constant(X[:_GLANCE, j]) and is_constant(X[:, j])]
    varying = [j for j in every if j not in constant]
    level = [j for j in constant if X[0, j]][:1]
    if (
        level
        and X[0, level[0]] != 1
        and len(varying) not in independent_columns(X[:, varying + level])
    ):
        level = []  # a full set of dummies stands in for it
    return sorted(varying + level)
