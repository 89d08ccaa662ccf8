"""What the deployed model predicted for each row, and what its rival did."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.truths import as_truths, holds_truths
from betawatch.monitor.data.formula.units import AMBIGUOUS, Succession, find_units
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.verdicts import THE_MODEL

NAIVE = "naive"


@dataclass(frozen=True, eq=False)
class Column:
    """A value for each usable row, or NaN."""

    name: str
    values: Floats

    def only(self, which: Ints) -> "Column":
        return Column(self.name, self.values[which])


@dataclass(frozen=True)
class Deployed:
    forecast: str | None = None
    expect: Mapping[str, float] | None = None
    benchmark: str | None = None

    def __post_init__(self) -> None:
        if self.forecast and self.expect:
            raise UserError("Give `forecast` or `expect`, not both: each says what is predicted.")
        if self.benchmark and not self:
            raise UserError(
                "`benchmark` needs a model to compare with. Give `forecast` or `expect`."
            )
        for name, value in (self.expect or {}).items():
            if (
                isinstance(value, bool)
                or not isinstance(value, int | float)
                or not np.isfinite(value)
            ):
                raise UserError(f"`expect` gives {name} the value {value!r}. Give a finite number.")

    def __bool__(self) -> bool:
        return bool(self.forecast or self.expect)

    @property
    def name(self) -> str:
        return self.forecast or THE_MODEL

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it reads, if the rows have them."""
        return tuple(name for name in (self.forecast, self.benchmark) if name)

    @property
    def needed(self) -> tuple[str, ...]:
        return self.columns[: len(self.columns) - (self.benchmark == NAIVE)]

    def pair(self, rows: Regression) -> tuple[Column, Column]:
        """The outcome, and its prediction."""
        response = Column(rows.formula.response, rows.design.y)
        if not self.forecast:
            return response, Column(THE_MODEL, rows.design.X @ self._coefficients(rows))
        prediction = _column(rows, self.forecast)
        # The response may be the outcome's logarithm or the forecast's error.
        others = [name for name in rows.formula.outcomes if not find_column([self.forecast], name)]
        raw = [_column(rows, name) for name in others if name != response.name][: len(others) == 1]
        return min([response, *raw], key=lambda each: _distance(each, prediction)), prediction

    def rival(self, rows: Regression, outcome: Column) -> Column | None:
        if not self.benchmark:
            return None
        column = _column(rows, self.benchmark)
        if self.benchmark != NAIVE or np.isfinite(column.values).any():
            return column
        return Column("the previous outcome", _previous(rows, outcome.values))

    def _coefficients(self, rows: Regression) -> Floats:
        names, given = rows.design.names, dict(self.expect or {})
        coefficients = np.zeros(len(names))
        for name, value in given.items():
            if (found := find_column(names, name)) is None:
                raise UserError(
                    f"`expect` names {name!r}, which is no coefficient. {suggest(name, names)}"
                )
            coefficients[names.index(found)] = value
        return coefficients

    def unnamed(self, rows: Regression) -> list[str]:
        """The coefficients that `expect` leaves at zero."""
        return [n for n in rows.design.names if self.expect and not find_column(self.expect, n)]


def version_at(rows: Regression, column: str, row: int) -> str | None:
    """The one that made most of the predictions at the time of that usable row."""
    first, stop = rows.times.searchsorted([rows.times[row], rows.times[row] + 1])
    some = rows.rows.take(rows.design.kept[first:stop])
    names, codes = Frame(some, rows.axis, {}).categories(column)
    known = codes[codes >= 0]
    return names[int(np.bincount(known).argmax())] if len(known) else None


def _column(rows: Regression, name: str) -> Column:
    frame = rows.frame
    if holds_truths(cells := frame.written(name)):
        frame = Frame(
            Rows(rows.rows.times, rows.rows.keys, {name: as_truths(cells)}), rows.axis, {}
        )
    return Column(name, frame.numbers(name)[rows.design.kept])


def _distance(outcome: Column, prediction: Column) -> float:
    gaps = np.abs(outcome.values - prediction.values)
    return float(np.nanmedian(gaps)) if np.isfinite(gaps).any() else np.inf


def _previous(rows: Regression, outcome: Floats) -> Floats:
    """That of the same unit; in a log with no units, the mean of the period before."""
    kept, every = rows.design.kept, np.full(len(rows.rows), np.nan)
    every[kept] = outcome
    earlier = Succession(rows.rows, find_units(rows.rows, ())).earlier(1)[kept]
    if not (earlier == AMBIGUOUS).any():
        return np.where(earlier >= 0, every[np.maximum(earlier, 0)], np.nan)
    period = np.cumsum(np.diff(rows.times, prepend=rows.times[0]) > 0)
    return np.append(np.nan, np.bincount(period, outcome) / np.bincount(period))[period]
