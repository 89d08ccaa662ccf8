"""What a formula settles from all the rows, besides its categories.

It is kept among the levels, so that a few new rows, or an old audit's, are read the same way.
Levels without such an entry mean what they did before there were any.
"""

from collections.abc import Mapping, Sequence

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.data.files.timeshapes import looks_like_time
from betawatch.monitor.data.formula.clock import SETTLING_TIMES, Clock
from betawatch.monitor.data.rows import Column

Levels = dict[str, list[str]]

_MARK = "`"  # which no term's name holds
UNITS = f"{_MARK}units"  # the parts of the key that lags stay within
SPACING = f"{_MARK}spacing"
TRENDS = f"{_MARK}trends"  # the columns that hold the time itself
TRUTHS = f"{_MARK}truths"  # the columns of yes and no
EARLY = f"{_MARK}early"  # there were too few times to settle the spacing for good
BLANKS = f"{_MARK}blanks"  # the columns of labels in which an empty cell is a level
SENTINELS = f"{_MARK}sentinels"  # the values that are codes for a missing one, each as an `entry`
ORDINARY = f"{_MARK}ordinary"  # those that only look like codes
GIVEN = f"{_MARK}given"  # the edition of the settings that the rows were coded under

_NEARLY_ALL = 0.9
_ROWS_COMPARED = 2000
_PACKED = ("%Y%m", "%Y.%m", "%G%V", "%Y%m%d", "%Y%m%d%H", "%Y%m%d%H%M", "%Y%m%d%H%M%S")


def categories_in(levels: Mapping[str, Sequence[str]]) -> Levels:
    return {key: list(values) for key, values in levels.items() if not key.startswith(_MARK)}


def entry(column: str, value: float) -> str:
    return f"{value!r} {column}"


def values_of(entries: Sequence[str], column: str) -> list[float]:
    pairs = (each.split(" ", 1) for each in entries)
    return [float(value) for value, name in pairs if name == column]


def first_periods(times: Ints) -> Ints:
    """The first row of each of the times that settle the spacing."""
    reach = 4 * SETTLING_TIMES
    while True:
        starts = np.flatnonzero(np.diff(times[:reach], prepend=times[:1] - 1))
        if len(starts) >= SETTLING_TIMES or reach >= len(times):
            return starts[:SETTLING_TIMES]
        reach *= 16


def holds_the_time(cells: Column, clock: Clock, starts: Ints) -> bool:
    """Whether it has the rows' own times, in a form that is no steadily rising number."""
    if clock.counts or not len(starts):
        return False
    first = cells[0]
    if not isinstance(first, str):
        return any(
            all(
                cells[row] == float(f"{clock.axis.moment(clock.times[row]):{form}}")
                for row in starts
            )
            for form in _PACKED
        )
    if not looks_like_time(first):
        return False
    rows = np.union1d(starts, np.arange(min(starts[-1] + 1, _ROWS_COMPARED)))
    texts = cells[rows].tolist()
    pairs = set(zip(clock.times[rows].tolist(), texts, strict=True))
    return min(len(starts), len(set(texts))) >= _NEARLY_ALL * len(pairs)
