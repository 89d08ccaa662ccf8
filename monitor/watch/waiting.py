"""Shows a watch only the outcomes that it may judge, and counts the rows that wait.

To the watch, a period that ripens is new rows, and one that becomes complete is revised rows.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.ripeness import COMPLETE, Ripeness, blanked, lacking, later_by
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.timeaxis import SECOND
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.position import Position, Waiting

_MOST_READ_APART = 20  # times. More are read in one piece.
_LARGE, _MOST_TALLIED = 20, 1000  # rows, from which a period is not read just to be counted
_MANY = 50  # absent outcomes, among which some that came early could mislead
# Ripeness moves in steps, lest each poll of a monitor with unripe rows have work to do.
_LONGEST_STEP, _STEPS = timedelta(hours=1), 24


def rows_at(stream: Stream, as_of: int, times: Sequence[int], width: int = 1) -> Rows:
    """All the rows of these times, which are in order, or of the spans that they start."""
    spans = [(time, time + width - 1) for time in times]
    spans = spans if len(spans) <= _MOST_READ_APART else [(spans[0][0], spans[-1][1])]
    rows = Rows.joined([stream.rows(as_of, *span) for span in spans])
    return rows.take(np.isin(Ripeness(width=width).starts(rows.times), times))


def ripe_through(rules: Rules, now: int | None) -> int | None:
    """The latest time that is ripe. Without a clock, all are."""
    after = rules.definition.outcome_after
    if after is None or now is None:
        return None
    step = max(int(min(_LONGEST_STEP, after / _STEPS).total_seconds()), 1) * SECOND
    return later_by(rules.axis, now - now % step, -after)


def span_of(rules: Rules) -> float | None:
    after = rules.definition.outcome_after
    return None if after is None else after.total_seconds()


def may_ripen(rules: Rules, position: Position, now: int) -> bool:
    waiting = position.waiting
    if not waiting.unripe or waiting.through is None:
        return False
    return (ripe_through(rules, now) or 0) > waiting.through


@dataclass(eq=False)
class Judgeable:
    """A stream as its watch may see it. `waiting` and `stored` follow what has been read.

    `now` is None if the rows have no unripe outcomes, as in a replay.
    """

    source: Stream
    rules: Rules
    waiting: Waiting
    stored: int
    now: int | None

    @staticmethod
    def of(source: Stream, rules: Rules, position: Position, now: int | None) -> "Judgeable":
        waiting = position.waiting
        if waiting.newest is None:  # as an older release left it
            waiting = replace(waiting, newest=position.last)
        return Judgeable(source, rules, waiting, position.stored, now)

    @property
    def revision(self) -> int:
        return self.source.revision

    @property
    def taken(self) -> int:
        return self.source.taken

    @property
    def _formula(self) -> Formula:
        return self.rules.definition.model

    @property
    def has_outgrown_the_usual(self) -> bool:
        """Whether the usual share matters, and rests on under half of the outcomes now known."""
        waiting = self.waiting
        matters = waiting.incomplete or waiting.least != COMPLETE or waiting.absent >= _MANY
        return bool(matters) and waiting.known(self.stored) > 2 * waiting.basis

    def periods(
        self, resolution: int, p: int, time: int, before: int, after: int | None = None
    ) -> tuple[int, Periods]:
        return self.source.periods(resolution, p, time, before, after)

    def rows(self, as_of: int, first: int | None = None, last: int | None = None) -> Rows:
        ripeness = self.waiting.ripeness
        start = None if first is None else first - first % ripeness.width
        end = None if last is None else last - last % ripeness.width + ripeness.width - 1
        if first is not None and ripeness.through is not None:
            end = ripeness.through if end is None else min(end, ripeness.through)
        rows = ripeness.judged(self.source.rows(as_of, start, end), self._formula)
        if ripeness.width == 1:
            return rows
        lower = 0 if first is None else rows.times.searchsorted(first)
        return Ripeness(last).ripe(rows.take(slice(lower, None)))

    def whole(self) -> Rows:
        """All the rows, from which everything about waiting is worked out afresh."""
        rows, formula = self.source.rows(self.revision), self._formula
        ripeness = Ripeness.of(rows, formula, self._through())
        ripe = ripeness.ripe(rows)
        times, counts, known = ripeness.census(ripe, formula)
        self.stored = len(rows)
        self.waiting = Waiting(
            after=span_of(self.rules),
            through=ripeness.through,
            least=ripeness.least,
            width=ripeness.width,
            basis=int(known.sum()),
            newest=int(rows.times[-1]) if len(rows) else None,
            unripe=len(rows) - len(ripe),
        )
        self._count(times, (0 * counts, 0 * known), (counts, known))
        return ripeness.judged(ripe, formula)

    def changes(self, stored: int) -> tuple[Rows, Rows]:
        """It moves on to the present, so it is asked once."""
        new, old = self.source.changes(stored)
        was, through = self.waiting, self._through()
        self.stored = stored + len(new) - len(old)
        ripe_new, ripe_old = was.ripeness.ripe(new), was.ripeness.ripe(old)
        unripe = was.unripe + len(new) - len(ripe_new) - len(old) + len(ripe_old)
        newest = [time for time in (was.newest, *new.times[-1:].tolist()) if time is not None]
        new, old = self._of_ripe_periods(ripe_new, ripe_old)
        if unripe and was.through is not None and through != was.through:
            ripened = self.source.rows(self.revision, was.through + 1, through)
            times, counts, known = was.ripeness.census(ripened, self._formula)
            self._count(times, (0 * counts, 0 * known), (counts, known))
            new = Rows.joined([new, Ripeness(least=was.least).judged(ripened, self._formula)])
            unripe -= len(ripened)
        self.waiting = replace(
            self.waiting, through=through, unripe=unripe, newest=max(newest, default=None)
        )
        return new, old

    def _through(self) -> int | None:
        """A clock that is set back makes nothing unripe."""
        through, was = ripe_through(self.rules, self.now), self.waiting
        if through is None or was.through is None or was.after != span_of(self.rules):
            return through
        return max(through, was.through)

    def _of_ripe_periods(self, new: Rows, old: Rows) -> tuple[Rows, Rows]:
        """A period that becomes complete, or ceases to be, changes in all of its rows."""
        formula, ripeness = self._formula, self.waiting.ripeness
        if not (self.waiting.absent or lacking(new, formula).any()) or not len(new) + len(old):
            return new, old
        times = np.unique(ripeness.starts(np.append(new.times, old.times)))
        before = self._counts_before(times)
        after = before + self._counts_at(times, new) - self._counts_at(times, old)
        self._count(times, (before[0], before[1]), (after[0], after[1]))
        was_short, is_short = ripeness.is_short(*before), ripeness.is_short(*after)
        turned = times[(was_short != is_short) & (before[0] > 0)].tolist()
        shown = []
        for rows, as_of, short in ((new, self.revision, is_short), (old, self.taken, was_short)):
            if turned:
                others = rows.take(~np.isin(ripeness.starts(rows.times), turned))
                rows = Rows.joined([others, rows_at(self.source, as_of, turned, ripeness.width)])
                rows = rows.take(rows.order())
            shown.append(blanked(rows, formula, np.isin(ripeness.starts(rows.times), times[short])))
        return shown[0], shown[1]

    def _counts_before(self, times: Ints) -> Ints:
        """The rows and outcomes that those periods had at the last step."""
        newest, tally = self.waiting.newest, {time: rest for time, *rest in self.waiting.tally}
        counts = np.array([tally.get(time, (0, 0)) for time in times.tolist()], np.int64).T
        unknown = (counts[0] == 0) & (newest is None or times <= newest)
        if unknown.any():
            rows = rows_at(self.source, self.taken, times[unknown].tolist(), self.waiting.width)
            counts += self._counts_at(times, rows)
        return counts

    def _count(self, times: Ints, before: tuple[Ints, Ints], after: tuple[Ints, Ints]) -> None:
        """These ripe periods had so many rows and outcomes, and now have so many."""
        waiting, (counts, known) = self.waiting, after
        absent, incomplete = waiting.absent, waiting.incomplete
        for sign, (rows, outcomes) in ((-1, before), (1, after)):
            absent += sign * int(rows.sum() - outcomes.sum())
            incomplete += sign * int(outcomes[waiting.ripeness.is_short(rows, outcomes)].sum())
        touched = set(times.tolist()) if waiting.tally else set()
        tally = [each for each in waiting.tally if each[0] not in touched]
        growing = (counts >= _LARGE) & ((known < counts) | (times >= times[-1:]))
        tally += map(tuple, np.column_stack([times, counts, known])[growing].tolist())
        kept = tuple(sorted(tally)[-_MOST_TALLIED:]) if absent else ()
        self.waiting = replace(waiting, absent=absent, incomplete=incomplete, tally=kept)

    def _counts_at(self, times: Ints, rows: Rows) -> Ints:
        own, *figures = self.waiting.ripeness.census(rows, self._formula)
        counts = np.zeros((2, len(times)), np.int64)
        counts[:, times.searchsorted(own)] = figures
        return counts
