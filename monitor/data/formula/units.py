"""Which row comes before which: within a unit, if the rows' keys name units."""

import re
from collections.abc import Sequence
from functools import cached_property

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.timeparts import is_clock, names_a_time_of_day
from betawatch.monitor.data.rows import SERIAL_MARK, Rows

NONE, AMBIGUOUS = -1, -2  # in place of an earlier row
WHOLE_KEY = "key"
_RECURRING = 0.05  # of the rows: an id that is given twice by mistake is rarer
_ROWS_TO_SEE_UNITS = 500  # read again with new rows, to notice keys that begin to recur
_KEY_PART = re.compile(r"((?:\\.|[^\\|])+)")


def has_keys(rows: Rows) -> bool:
    return bool(len(rows) and rows.keys[0] and not rows.keys[0].startswith(SERIAL_MARK))


def find_units(rows: Rows, key: Sequence[str]) -> list[str]:
    """The positions of the key's parts that name a unit, or `WHOLE_KEY`, or nothing.

    A part names units if its values recur, and are no times of day. Without the names of the
    `key` columns, they are looked for among the rows' own.
    """
    if not has_keys(rows):
        return []
    keys, codes = _distinct(rows.keys.tolist())
    parts = [_KEY_PART.findall(each) for each in keys]
    columns: list[Sequence[str]] = [keys]
    if len(set(map(len, parts))) == 1 and len(parts[0]) > 1:
        columns = list(zip(*parts, strict=True))
    first_period = int(np.searchsorted(rows.times, rows.times[0], side="right"))
    naming = []
    for at, values in enumerate(columns):
        new = len(set(values)) - len({values[code] for code in codes[:first_period].tolist()})
        later = len(rows) - first_period
        names = key[at : at + 1] or _holding(rows, values[codes[0]], values[codes[-1]])
        timely = all(map(is_clock, set(values))) or any(map(names_a_time_of_day, names))
        if later - new >= _RECURRING * later and not timely:
            naming.append(str(at))
    return [WHOLE_KEY] if len(naming) == len(columns) else naming


def _holding(rows: Rows, first: str, last: str) -> list[str]:
    """The columns that begin and end with these values."""
    ends = [first.lstrip("0"), last.lstrip("0")]
    return [
        name
        for name, cells in rows.columns.items()
        if [cell_text(cells[row]).lstrip("0") for row in (0, -1)] == ends
    ]


def _distinct(labels: list[str]) -> tuple[list[str], Ints]:
    places = {label: place for place, label in enumerate(dict.fromkeys(labels))}
    return list(places), np.fromiter(map(places.__getitem__, labels), np.int64, len(labels))


class Succession:
    """`units` is what `find_units` gave, on these rows or on all that they are part of."""

    def __init__(self, rows: Rows, units: Sequence[str]) -> None:
        self._rows, self._units = rows, units
        self._earlier: dict[int, Ints] = {}

    def earlier(self, steps: int) -> Ints:
        """For each row, the one that many before it, or `NONE`, or `AMBIGUOUS`."""
        if steps not in self._earlier:
            self._earlier[steps] = self._find(steps)
        return self._earlier[steps]

    def context(self, through: int, memory: int) -> int:
        """The first row that is needed by any that may follow the first `through`."""
        last = through - 1
        if not memory:
            return last
        if self._units:
            order = self._order[self._order < through]
            is_newest = np.diff(self._unit[order], append=-1) != 0
            reached = np.maximum(
                np.flatnonzero(is_newest) - (memory - 1),
                np.flatnonzero(np.diff(self._unit[order], prepend=-1)),
            )
            return int(order[reached].min())
        if has_keys(self._rows):
            return max(0, last - max(memory, _ROWS_TO_SEE_UNITS))
        period = int(np.searchsorted(self._starts, last, side="right")) - 1
        return int(self._starts[max(0, period - memory)])

    def _find(self, steps: int) -> Ints:
        count = len(self._rows)
        if self._units:
            later, before = self._order[steps:], self._order[: max(count - steps, 0)]
            found = np.full(count, NONE)
            found[later] = np.where(self._unit[later] == self._unit[before], before, NONE)
            return found
        if has_keys(self._rows) or len(self._starts) == count:
            return np.maximum(np.arange(count) - steps, NONE)
        sizes = np.diff(self._starts, append=count)
        only_rows = np.where(sizes == 1, self._starts, AMBIGUOUS)
        return np.repeat(np.append(np.full(steps, NONE), only_rows)[: len(sizes)], sizes)

    @cached_property
    def _starts(self) -> Ints:
        """The first row of each time."""
        times = self._rows.times
        return np.flatnonzero(np.diff(times, prepend=times[:1] - 1))

    @cached_property
    def _unit(self) -> Ints:
        keys, codes = _distinct(self._rows.keys.tolist())
        if WHOLE_KEY in self._units:
            return codes
        parts = (enumerate(_KEY_PART.findall(key)) for key in keys)
        names = ["|".join(part for at, part in each if str(at) in self._units) for each in parts]
        return _distinct(names)[1][codes]

    @cached_property
    def _order(self) -> Ints:
        return np.argsort(self._unit, kind="stable")
