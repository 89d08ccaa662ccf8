"""The rows under evaluation: each column read once, as numbers or as categories."""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.formula.clock import Clock, Spacing
from betawatch.monitor.data.formula.settling import (
    BLANKS,
    SENTINELS,
    SPACING,
    TRENDS,
    TRUTHS,
    UNITS,
    values_of,
)
from betawatch.monitor.data.formula.truths import as_truths
from betawatch.monitor.data.formula.units import Succession
from betawatch.monitor.data.rows import Column, Rows
from betawatch.monitor.support.timeaxis import TimeAxis

BLANK = "(blank)"


class Frame:
    def __init__(self, rows: Rows, axis: TimeAxis, levels: Mapping[str, Sequence[str]]) -> None:
        self.rows, self.levels = rows, levels
        self.clock = Clock(rows.times, axis)
        self.succession = Succession(rows, levels.get(UNITS, ()))
        self.length = len(rows)
        self.values: dict[str, Floats] = {}  # expressions already evaluated, by their code
        self._cells: dict[str, Column] = {}
        self._categories: dict[str, tuple[list[str], Ints]] = {}

    @property
    def spacing(self) -> Spacing:
        return Spacing.load(self.levels[SPACING])

    def written(self, name: str) -> Column:
        columns = self.rows.columns
        found = name if name in columns else find_column(columns, name)
        return np.full(self.length, np.nan) if found is None else columns[found]

    def cells(self, name: str) -> Column:
        """With the time as a trend, and yes and no as 1 and 0, where the levels say so."""
        if name not in self._cells:
            cells = self.written(name)
            if name in self.levels.get(TRENDS, ()):
                cells = self.spacing.steps(self.clock)
            self._cells[name] = as_truths(cells) if name in self.levels.get(TRUTHS, ()) else cells
        return self._cells[name]

    def codes(self, name: str) -> list[float]:
        """The values that the levels settled as codes for a missing one."""
        return values_of(self.levels.get(SENTINELS, ()), name)

    def numbers(self, name: str) -> Floats:
        values, codes = self.as_numbers(name), self.codes(name)
        return np.where(np.isin(values, codes), np.nan, values) if codes else values

    def as_numbers(self, name: str) -> Floats:
        """Codes included."""
        cells = self.cells(name)
        if cells.dtype != object:
            # Strided input may take another code path in numpy, and round otherwise.
            return np.ascontiguousarray(cells, dtype=np.float64)
        nan = np.nan
        return np.array([c if isinstance(c, float) else nan for c in cells.tolist()], dtype=float)

    def is_text(self, name: str, at: Ints | slice = slice(None)) -> Mask:
        cells = self.cells(name)[at]
        if cells.dtype != object:
            return np.zeros(len(cells), dtype=bool)
        return np.array([isinstance(c, str) for c in cells.tolist()], dtype=bool)

    def categories(self, name: str) -> tuple[list[str], Ints]:
        """The distinct cells as text, and each row's place among them, or -1 if it is missing."""
        if name not in self._categories:
            labels, codes = _factorise(self.written(name))
            if name in self.levels.get(BLANKS, ()):
                labels, codes = [*labels, BLANK], np.where(codes < 0, len(labels), codes)
            self._categories[name] = labels, codes
        return self._categories[name]


def _factorise(cells: Column) -> tuple[list[str], Ints]:
    if cells.dtype != object:
        distinct, codes = np.unique(cells, return_inverse=True)
        codes[np.isnan(cells)] = -1
        return [number_text(value) for value in distinct.tolist()], codes
    items = cells.tolist()
    seen = [cell for cell in dict.fromkeys(items) if cell is not None]
    places: dict[Any, int] = {None: -1} | {cell: place for place, cell in enumerate(seen)}
    codes = np.fromiter(map(places.__getitem__, items), np.int64, len(items))
    return [cell if isinstance(cell, str) else number_text(cell) for cell in seen], codes


def number_text(value: float) -> str:
    return repr(float(value) + 0.0).removesuffix(".0")  # adding zero drops the sign of -0.0


def sorted_levels(labels: Iterable[str]) -> list[str]:
    """Blank first, numbers by value, so that 2 comes before 10, and then words."""

    def order(label: str) -> tuple[float, str]:
        try:
            value = float(label)
        except ValueError:
            value = -np.inf if label == BLANK else np.nan
        return (np.inf if np.isnan(value) else value), label

    return sorted(set(labels), key=order)
