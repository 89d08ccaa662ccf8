"""Which outcomes may be judged: those of periods that are old enough, and complete enough.

A row whose outcome is held back waits, just as one that has none.
"""

from calendar import monthrange
from dataclasses import dataclass, replace
from datetime import timedelta
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.missing import emptied
from betawatch.monitor.data.rows import Column, Rows
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis, to_stamp

COMPLETE = 0.8  # of the usual share of rows that have their outcome
_SPREADS = 4.5  # median deviations of that share, or three standard deviations
_SPAN_ROWS, _WIDTHS = 50, (1, 2, 4, 8, 16, 32)  # a span holds one of these multiples of rows
_SCATTERED = 5  # periods that look complete by chance, from which spans are counted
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


def lacking(rows: Rows, formula: Formula) -> Mask:
    """The rows that have no outcome yet."""
    found = np.zeros(len(rows), bool)
    outcomes = emptied(replace(rows, columns=_columns(rows, formula)), formula.given.missing)
    for column in outcomes.columns.values():
        found |= np.equal(column, None) if column.dtype == object else np.isnan(column)  # type: ignore[call-overload]
    return found


def blanked(rows: Rows, formula: Formula, which: Mask) -> Rows:
    """With the outcomes of those rows held back."""
    if not which.any():
        return rows
    empty: Any = {True: None, False: np.nan}
    hidden = {
        name: np.where(which, empty[column.dtype == object], column)
        for name, column in _columns(rows, formula).items()
    }
    return replace(rows, columns={**rows.columns, **hidden})


def _columns(rows: Rows, formula: Formula) -> dict[str, Column]:
    names = (find_column(list(rows.columns), outcome) for outcome in formula.outcomes)
    return {name: rows.columns[name] for name in names if name}


@dataclass(frozen=True)
class Ripeness:
    """Periods are ripe `through` that time. They need the `least` share of their outcomes.

    Where some would pass by chance, periods are counted together, in spans of that `width`.
    """

    through: int | None = None
    least: float = COMPLETE
    width: int = 1

    @staticmethod
    def of(rows: Rows, formula: Formula, through: int | None) -> "Ripeness":
        plain = Ripeness(through)
        absent = lacking(rows := plain.ripe(rows), formula)
        if absent.all() or not absent.any():
            return plain
        plain = plain._learnt(rows, formula)
        if through is not None:
            return plain
        width = max(int(rows.times[-1] - rows.times[0]) * _SPAN_ROWS // len(rows), 1)
        wide = Ripeness(width=width)._learnt(rows, formula)
        # The rows after the front have, taken together, too few of their outcomes.
        front = int(rows.times[np.cumsum(~absent - wide.least).argmax()])
        if plain._count_islands(rows, formula, front) < _SCATTERED:
            return plain
        wider = (Ripeness(width=width * each)._learnt(rows, formula) for each in _WIDTHS)
        return min(wider, key=lambda each: each._count_islands(rows, formula, front))

    def _count_islands(self, rows: Rows, formula: Formula, front: int) -> int:
        """Periods after that time which would be judged, though the one before would not."""
        starts, counts, known = self.census(rows, formula)
        judged = (known > 0) & ~self.is_short(counts, known)
        return int(np.count_nonzero(judged[1:] & ~judged[:-1] & (starts[1:] > front)))

    def _learnt(self, rows: Rows, formula: Formula) -> "Ripeness":
        """What is usual is what the typical outcome's period has, so sparse ones count little."""
        _, counts, known = self.census(rows, formula)
        usual = _median(shares := known / counts, known)
        spread = _SPREADS * _median(np.abs(shares - usual), known)
        return replace(self, least=max(min(COMPLETE * usual, usual - spread), 0.0))

    def starts(self, times: Ints) -> Ints:
        """Of the periods, or spans, in which these times are counted."""
        return times if self.width == 1 else times - times % self.width

    def census(self, rows: Rows, formula: Formula) -> tuple[Ints, Ints, Ints]:
        """Each start, its number of rows, and how many of those have their outcome."""
        if not len(times := self.starts(rows.times)):
            return times, times, times
        first = np.append(0, np.flatnonzero(np.diff(times)) + 1)
        known = np.add.reduceat(~lacking(rows, formula), first, dtype=np.int64)
        return times[first], np.diff(first, append=len(rows)), known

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

    def held(self, rows: Rows, formula: Formula) -> Mask:
        """The rows of unripe and incomplete periods. `rows` has all that are counted with any."""
        found = np.zeros(len(rows), bool)
        if lacking(rows, formula).any():
            _, counts, known = self.census(rows, formula)
            found = np.repeat(self.is_short(counts, known), counts)
        found[self.count_ripe(rows) :] = True
        return found

    def judged(self, rows: Rows, formula: Formula) -> Rows:
        """The ripe rows, without the outcomes of incomplete periods."""
        rows = self.ripe(rows)
        return blanked(rows, formula, self.held(rows, formula))


def _median(values: Floats, weights: Ints) -> float:
    order = np.argsort(values)
    return float(values[order][np.cumsum(weights[order]).searchsorted(weights.sum() / 2, "right")])
