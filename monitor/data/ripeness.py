"""Which outcomes may be judged: those of periods that are old enough, and complete enough.

A row whose outcome is held back waits, just as one that has none.
"""

from calendar import monthrange
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.rows import Column, Rows
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis, to_stamp

COMPLETE = 0.8  # of the usual share of rows that have their outcome
_SPREADS = 4.5  # median deviations of that share, or three standard deviations
_MONTH = timedelta(days=365.25 / 12)


def later_by(axis: TimeAxis, time: int, span: timedelta) -> int:
    """Months and days are those of the calendar, so 12 months after 1 March is 1 March."""
    if axis.grain == "counter":
        raise UserError(
            "`outcome_after` needs dates, and these times are counts. "
            "Name a column of dates as `time`, or leave `outcome_after` out."
        )
    moment, (months, rest) = axis.moment(time), divmod(span, _MONTH)
    try:
        if rest:
            return to_stamp(moment + span)
        year, month = divmod(12 * moment.year + moment.month - 1 + months, 12)
        day = min(moment.day, monthrange(year, month + 1)[1])
        return to_stamp(moment.replace(year=year, month=month + 1, day=day))
    except (OverflowError, ValueError):
        raise UserError("`outcome_after` reaches beyond the calendar. Shorten it.") from None


def lacking(rows: Rows, outcomes: Sequence[str]) -> Mask:
    """The rows that have no outcome yet."""
    found = np.zeros(len(rows), bool)
    for column in _columns(rows, outcomes).values():
        found |= np.equal(column, None) if column.dtype == object else np.isnan(column)  # type: ignore[call-overload]
    return found


def blanked(rows: Rows, outcomes: Sequence[str], which: Mask) -> Rows:
    """With the outcomes of those rows held back."""
    if not which.any():
        return rows
    empty: Any = {True: None, False: np.nan}
    hidden = {
        name: np.where(which, empty[column.dtype == object], column)
        for name, column in _columns(rows, outcomes).items()
    }
    return replace(rows, columns={**rows.columns, **hidden})


def _columns(rows: Rows, outcomes: Sequence[str]) -> dict[str, Column]:
    names = (find_column(list(rows.columns), outcome) for outcome in outcomes)
    return {name: rows.columns[name] for name in names if name}


def census(rows: Rows, outcomes: Sequence[str]) -> tuple[Ints, Ints, Ints]:
    """Each time, its number of rows, and how many of those have their outcome."""
    if not len(rows):
        return rows.times, rows.times, rows.times
    starts = np.append(0, np.flatnonzero(np.diff(rows.times)) + 1)
    known = np.add.reduceat(~lacking(rows, outcomes), starts, dtype=np.int64)
    return rows.times[starts], np.diff(starts, append=len(rows)), known


@dataclass(frozen=True)
class Ripeness:
    """Periods are ripe `through` that time. They need the `least` share of their outcomes."""

    through: int | None = None
    least: float = COMPLETE

    @staticmethod
    def of(rows: Rows, outcomes: Sequence[str], through: int | None) -> "Ripeness":
        """What is usual is what the typical outcome's period has, so sparse ones count little."""
        _, counts, known = census(Ripeness(through).ripe(rows), outcomes)
        if not known.any() or (known == counts).all():
            return Ripeness(through)
        usual = _median(shares := known / counts, known)
        spread = _SPREADS * _median(np.abs(shares - usual), known)
        return Ripeness(through, max(min(COMPLETE * usual, usual - spread), 0.0))

    def count_ripe(self, rows: Rows) -> int:
        if self.through is None:
            return len(rows)
        return int(rows.times.searchsorted(self.through, "right"))

    def ripe(self, rows: Rows) -> Rows:
        count = self.count_ripe(rows)
        return rows if count == len(rows) else rows.take(slice(count))

    def is_short(self, counts: Ints, known: Ints) -> Mask:
        """Of periods that have some of their outcomes. One missing outcome is never too many."""
        return (known > 0) & (known + 1 < self.least * counts)

    def held(self, rows: Rows, outcomes: Sequence[str]) -> Mask:
        """The rows of unripe and incomplete periods. `rows` has all the rows of its times."""
        found = np.zeros(len(rows), bool)
        if lacking(rows, outcomes).any():
            _, counts, known = census(rows, outcomes)
            found = np.repeat(self.is_short(counts, known), counts)
        found[self.count_ripe(rows) :] = True
        return found

    def judged(self, rows: Rows, outcomes: Sequence[str]) -> Rows:
        """The ripe rows, without the outcomes of incomplete periods."""
        rows = self.ripe(rows)
        return blanked(rows, outcomes, self.held(rows, outcomes))


def _median(values: Floats, weights: Ints) -> float:
    order = np.argsort(values)
    return float(values[order][np.cumsum(weights[order]).searchsorted(weights.sum() / 2, "right")])
