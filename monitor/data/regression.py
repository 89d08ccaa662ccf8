"""Rows as a formula sees them: the usable ones, numbered from 0, with their times."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property
from hashlib import sha256
from typing import TYPE_CHECKING, Any

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.formula import Design, Formula
from betawatch.monitor.data.rows import Place, Rows
from betawatch.monitor.support.timeaxis import TimeAxis

if TYPE_CHECKING:
    import pandas as pd

Levels = dict[str, list[str]]
_PERIODS = {"year": "Y", "quarter": "Q", "month": "M", "day": "D"}


@dataclass(frozen=True, eq=False)
class Regression:
    formula: Formula
    levels: Levels
    rows: Rows
    design: Design
    axis: TimeAxis

    @classmethod
    def of(
        cls, formula: Formula, rows: Rows, axis: TimeAxis, levels: Levels | None = None
    ) -> Regression:
        levels = formula.levels(rows) if levels is None else levels
        return cls(formula, levels, rows, formula.design(rows, levels), axis)

    def __len__(self) -> int:
        return len(self.design.kept)

    @cached_property
    def times(self) -> Ints:
        return self.rows.times[self.design.kept]

    def place(self, row: int) -> Place:
        return self.rows.place(int(self.design.kept[row]))

    def count_before(self, place: Place | None) -> int:
        """The number of the first usable row at or after that place; 0 for None."""
        if place is None:
            return 0
        return int(np.searchsorted(self.design.kept, self.rows.count_before(place)))

    def count_through(self, place: Place) -> int:
        """How many usable rows lie at or before that place."""
        row = self.count_before(place)
        return row + (row < len(self) and self.place(row) == place)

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

    def data_hash(self) -> str:
        """SHA-256 of the times and the values that the formula reads, in a fixed byte order."""
        digest = sha256(self.rows.times.astype("<i8").tobytes())
        for name in sorted(self.formula.columns, key=str.casefold):
            column = self.rows.columns[find_column(self.rows.columns, name) or name]
            words = {}
            if column.dtype == object:
                words = {row: cell for row, cell in enumerate(column) if isinstance(cell, str)}
                column = np.array([None if i in words else cell for i, cell in enumerate(column)])
            numbers = column.astype("<f8")
            digest.update(np.where(np.isnan(numbers), np.inf, numbers).astype("<f8").tobytes())
            digest.update(ascii(words).encode())
        return digest.hexdigest()

    def labelled(
        self, start: int = 0, stop: int | None = None, *, identified: bool = True
    ) -> tuple[pd.Series[float], pd.DataFrame]:
        """`y` and `X` for `core`, labelled so that its messages name columns and dates.

        With `identified`, columns that these rows leave all zero or collinear are left out: a
        running monitor must outlast a dummy not yet seen or a rate that has not yet moved.
        """
        import pandas as pd

        from betawatch.core.checks import independent_columns

        X, names = self.design.X[start:stop], self.design.names
        if identified and 0 < len(kept := independent_columns(X)) < len(names):
            X, names = X[:, kept], tuple(names[j] for j in kept)
        index = self._index(self.times[start:stop])
        y = pd.Series(self.design.y[start:stop], index, name=self.formula.response, copy=False)
        return y, pd.DataFrame(X, index, list(names), copy=False)

    def _index(self, times: Ints) -> pd.Index[Any]:
        import pandas as pd

        if self.axis.grain == "counter":
            return pd.Index(times)
        moments = pd.DatetimeIndex(times.astype("datetime64[us]"), tz="UTC")
        local = moments.tz_convert(self.axis.zone)
        if self.axis.grain == "instant":
            return local
        return local.tz_localize(None).to_period(_PERIODS[self.axis.grain])
