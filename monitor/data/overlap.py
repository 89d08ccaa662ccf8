"""Whether two reads of the same times hold the same rows, beyond what chance would give."""

import math
from collections import Counter
from collections.abc import Collection, Hashable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum, auto
from functools import cached_property
from itertools import pairwise
from operator import eq
from typing import Any, NamedTuple

Cells = Mapping[str, Any]
Values = list[Hashable]

SAMPLE_ROWS = 5_000  # of the later read, in whole periods
_BY_CHANCE = 1e-4  # agreement that is less likely than this is no accident
MOST = 0.75  # a restatement may correct or drop the rest
_MANY = 20
_IN_ORDER = 0.9
_LONG_NUMBER = 8  # characters: two such numbers are hardly ever equal by chance


class Period(NamedTuple):
    """The rows of one time and group, in each of the two reads. Neither side is empty."""

    time: int
    earlier: Sequence[Cells]
    later: Sequence[Cells]


class Likeness(Enum):
    SAME = auto()
    DIFFERENT = auto()
    UNCLEAR = auto()  # the rows are too much alike to tell


@dataclass(frozen=True)
class _View:
    """Both sides of each period, in some of their columns."""

    sides: Sequence[tuple[Values, Values]]

    @cached_property
    def counts(self) -> list[tuple[Counter[Hashable], Counter[Hashable]]]:
        return [(Counter(earlier), Counter(later)) for earlier, later in self.sides]

    @cached_property
    def matches(self) -> int:
        return sum((earlier & later).total() for earlier, later in self.counts)

    @property
    def agrees(self) -> bool:
        if not self.matches:
            return False
        backwards = [(later, earlier) for earlier, later in self.counts]
        return _share_rare_rows(self.counts) or _share_rare_rows(backwards) or self._in_order()

    def _in_order(self) -> bool:
        """Rows of few values, such as 0 and 1, tell only by their sequence."""
        hits = sum(max(_agreeing(a, b), _agreeing(a[::-1], b[::-1])) for a, b in self.sides)
        trials = sum(min(len(a), len(b)) for a, b in self.sides)
        if hits < _IN_ORDER * trials:
            return False
        # What agrees between other times, or with itself when shifted, is a pattern and no copy.
        laters = [later for _, later in self.sides]
        controls = [list(pairwise(laters)), *([(b, b[n:]) for b in laters] for n in (1, 2))]
        chance = max(
            (sum(_agreeing(a, b) for a, b in pairs) + 1)
            / (sum(min(len(a), len(b)) for a, b in pairs) + 2)
            for pairs in controls
        )
        return _is_no_accident(hits, trials, chance)


def _agreeing(first: Values, second: Values) -> int:
    return sum(map(eq, first, second))


def _share_rare_rows(counts: Sequence[tuple[Counter[Hashable], Counter[Hashable]]]) -> bool:
    """Of the rows that one side has once, whether the other has more than it would by chance."""
    everywhere = Counter[Hashable]()
    for own, _ in counts:
        everywhere.update(own)
    total, trials, hits, twins, elsewhere, long = everywhere.total(), 0, 0, 0.0, 0.0, set()
    for own, other in counts:
        once, size, others = [row for row, n in own.items() if n == 1], own.total(), other.total()
        trials += len(once)
        hits += sum(row in other for row in once)
        # Good and Turing: rows that come twice show how often a rare one would come again.
        twins += 2 * sum(n == 2 for n in own.values()) * max(1, others / size)
        elsewhere += others * sum(everywhere[row] - 1 for row in once) / max(1, total - size)
        long |= {_has_long_number(row) for row in once[:20]}
    larger = max(1, sum(other.total() for _, other in counts) / total)
    unseen = larger * (_BY_CHANCE**2 if True in long else 2)
    return trials > 0 and _is_no_accident(hits, trials, (max(twins, elsewhere) + unseen) / trials)


def _has_long_number(row: Any) -> bool:
    return any(type(cell) is float and len(repr(cell)) >= _LONG_NUMBER for cell in row)


def _is_no_accident(hits: int, trials: int, chance: float) -> bool:
    """By Chernoff's bound. Rates drift from time to time, so a slight excess never counts."""
    rate = hits / trials
    if chance >= 1 or rate < min(3 * chance, (1 + chance) / 2):
        return False
    misses = (1 - rate) * math.log((1 - rate) / (1 - chance)) if rate < 1 else 0
    return trials * (rate * math.log(rate / chance) + misses) > -math.log(_BY_CHANCE)


class Overlap:
    """`used` are the columns that the monitor reads, and `outcomes` some of them."""

    def __init__(
        self, periods: Sequence[Period], used: Collection[str], outcomes: Collection[str]
    ) -> None:
        self.periods = periods
        self._used, self._outcomes = ({n.casefold() for n in names} for names in (used, outcomes))
        self.earlier = sum(len(period.earlier) for period in periods)
        self.later = sum(len(period.later) for period in periods)
        self._possible = sum(min(len(period.earlier), len(period.later)) for period in periods)

    def at(self, times: Collection[int]) -> "Overlap":
        periods = [period for period in self.periods if period.time in times]
        return Overlap(periods, self._used, self._outcomes)

    @cached_property
    def likeness(self) -> Likeness:
        if self._agreeing_view:
            return Likeness.SAME
        # An older snapshot lacks outcomes, and so may other rows with the same forecasts.
        if self._full.matches >= MOST * self._possible or self._view(self._used, both=True).agrees:
            return Likeness.UNCLEAR
        return Likeness.DIFFERENT

    @property
    def matches(self) -> int:
        return (self._agreeing_view or self._full).matches

    @property
    def share(self) -> float:
        """Of the rows that could match."""
        return self.matches / self._possible

    @property
    def shows_shards(self) -> bool:
        """Whether many rows were compared, and far more differ than corrections would explain."""
        return self._possible >= _MANY and self.likeness is Likeness.DIFFERENT and self.share < 0.25

    @property
    def has_same_outcomes(self) -> bool:
        view = self._view(self._outcomes, both=True)
        if view.agrees or any(earlier != later for earlier, later in view.counts):
            return view.agrees
        # Two periods of n zeros and ones have equally many ones about once in √n times.
        sizes = (earlier.total() for earlier, _ in view.counts if len(earlier) > 1)
        return sum(map(math.log, sizes)) / 2 > -math.log(_BY_CHANCE)

    @property
    def is_prefix(self) -> bool:
        """Whether in each period one side is the start of the other."""
        return all(_agreeing(a, b) == min(len(a), len(b)) for a, b in self._full.sides)

    @property
    def is_suffix(self) -> bool:
        """Whether the later read begins with rows that end the earlier one's same period."""
        earlier, later = self._full.sides[0]
        return earlier[-len(later) :] == later

    @property
    def is_contained(self) -> bool:
        return self._full.matches == self.earlier

    @cached_property
    def sizes(self) -> list[tuple[int, int]]:
        """Each time's number of rows, earlier and later."""
        earlier, later = Counter[int](), Counter[int]()
        for period in self.periods:
            earlier[period.time] += len(period.earlier)
            later[period.time] += len(period.later)
        return [(earlier[time], later[time]) for time in sorted(earlier)]

    @property
    def has_same_sizes(self) -> bool:
        """The last time may have gone on."""
        *others, (earlier, later) = self.sizes
        return all(a == b for a, b in others) and (later >= earlier if others else later == earlier)

    @cached_property
    def _agreeing_view(self) -> _View | None:
        if self._full.agrees and self._full.matches >= MOST * self._possible:
            return self._full
        used = self._view(self._used)  # other columns may number the rows, or stamp each one
        return next((view for view in (used, self._full) if view.agrees), None)

    @cached_property
    def _full(self) -> _View:
        """Without what stamps a whole read, such as the date of the export."""
        rows = [row for period in self.periods for row in period.later]
        first = rows[0]
        stamps = {
            name
            for name, value in first.items()
            if any(map(str.isdigit, str(value))) and all(row.get(name) == value for row in rows)
        }
        return self._view(set[str]().union(*rows[:100]) - (stamps - self._used))

    def _view(self, names: Iterable[str], *, both: bool = False) -> _View:
        """A column counts in a period where the earlier rows, or `both` sides, all have a value."""
        sides: list[tuple[Values, Values]] = []
        wanted = sorted(names)
        for _, earlier, later in self.periods:
            full = [*earlier, *later] if both else earlier
            given = [name for name in wanted if all(row.get(name) is not None for row in full)]
            sides.append((_values(earlier, given), _values(later, given)))
        return _View(sides)


def _values(rows: Iterable[Cells], names: Sequence[str]) -> Values:
    return [tuple(map(row.get, names)) for row in rows]
