"""Tells a log, whose times repeat as a rule, from a series with some rows restated or pasted."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Self

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.rows import Batch, Column, Rows, coded

_SLIPS = 2  # so many extra rows prove nothing, even in a source of one time
_MOST_RESTATEMENTS = 10  # of one time; or of all times, where they keep no rhythm
_AS_A_RULE = 0.5  # extra rows for each time
_COINCIDING = 0.01  # the same among events, which share a time only by chance
_RHYTHMIC = 2 / 3  # the share of steps of the usual length; working days have 4 in 5
_USUAL_STEP = 0.15  # months differ in length by a tenth
_FIRST_LOOK = 100_000  # rows, which spare a large log the look at all of them
_MOST_GATHERED = 5_000_000  # rows of partitions, held in memory at once


@dataclass(frozen=True)
class Crowding:
    """How rows share their times within groups. Copies and rows that fill in blanks are not extra.

    `most` are the extra rows of the fullest time. `offbeat` counts the times that do not follow
    the one before by the usual step.
    """

    times: int = 0
    extra: float = 0
    most: float = 0
    offbeat: int = 0

    @classmethod
    def of(cls, batch: Batch) -> Self:
        """Of a batch without keys."""
        if len(batch.rows) > _FIRST_LOOK:
            first = cls._of(batch, slice(_FIRST_LOOK))
            if first.extra > _MOST_RESTATEMENTS * first.times:
                return first
        return cls._of(batch, slice(None))

    @classmethod
    def of_source(cls, batches: Iterable[Batch]) -> "Crowding":
        """Partitions are judged as one table. Other files may restate each other."""
        total, parts, gathered = Crowding(), [], 0
        for batch in batches:
            if batch.origin.part and len(batch.rows) and gathered < _MOST_GATHERED:
                parts.append(batch)
                gathered += len(batch.rows)
            else:
                total += cls.of(batch)
        if not parts:
            return total
        rows = Rows.joined([part.rows for part in parts])
        order, named = rows.order(), [part.groups for part in parts if part.groups is not None]
        groups = np.concatenate(named)[order] if named else None
        return total + cls.of(Batch(rows.take(order), parts[0].axis, groups))

    @classmethod
    def _of(cls, batch: Batch, part: slice) -> Self:
        rows = batch.rows.take(part)
        same_group = np.ones(max(len(rows) - 1, 0), dtype=bool)
        if batch.groups is not None:
            codes = coded(batch.groups[part])[1]
            order = np.argsort(codes, kind="stable")
            rows, same_group = rows.take(order), np.diff(codes[order]) == 0
        steps = np.diff(rows.times)
        within, between = same_group & (steps == 0), same_group & (steps != 0)
        if not within.any():
            return cls(len(rows), offbeat=_count_offbeat(steps[between]))
        sizes = np.diff(np.flatnonzero(np.concatenate([[True], ~within, [True]])))
        real = _real_share(rows, within, between)
        extra, most = real * int(within.sum()), real * int(sizes.max() - 1)
        return cls(len(sizes), extra, most, _count_offbeat(steps[between]))

    def __add__(self, other: "Crowding") -> "Crowding":
        times, extra = self.times + other.times, self.extra + other.extra
        return Crowding(times, extra, max(self.most, other.most), self.offbeat + other.offbeat)

    def is_a_log(self, known_times: int = 0) -> bool:
        """`known_times` are those of the whole source, of which these rows may be a small part."""
        times = max(self.times, known_times)
        events = self.offbeat > (1 - _RHYTHMIC) * times
        return (
            self.extra > max(_SLIPS, _AS_A_RULE * times)
            or self.most > _MOST_RESTATEMENTS
            or (events and self.extra > max(_MOST_RESTATEMENTS, _COINCIDING * times))
        )


def _real_share(rows: Rows, within: Mask, between: Mask) -> float:
    """The share of repeats that are rows of their own.

    Such rows contradict each other as often as rows of different times do, which for a rare
    event is seldom. Copies never do.
    """
    contradicts, completes = _compare_with_next(rows)
    # The last row of each time is the fullest, where outcomes follow their forecasts.
    lasts = np.append(~within, True)
    across = _compare_with_next(rows.take(lasts))[0][between[lasts[:-1]]]
    if not across.any():
        return float((contradicts | ~completes)[within].mean())
    return min(1.0, float(contradicts[within].mean() / across.mean()))


def _compare_with_next(rows: Rows) -> tuple[Mask, Mask]:
    """Whether each row and the next differ in a value, and whether in which cells are blank."""
    contradicts, completes = np.zeros((2, len(rows) - 1), dtype=bool)
    for column in rows.columns.values():
        given = _is_given(column)
        contradicts |= (column[1:] != column[:-1]) & given[1:] & given[:-1]
        completes |= given[1:] != given[:-1]
    return contradicts, completes


def _is_given(column: Column) -> Mask:
    return np.not_equal(column, np.array(None)) if column.dtype == object else ~np.isnan(column)


def _count_offbeat(steps: Ints) -> int:
    usual = np.median(steps) if len(steps) else 0
    return int(np.count_nonzero(np.abs(steps - usual) > _USUAL_STEP * usual))
