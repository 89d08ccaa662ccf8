"""Observations in memory: what sources produce, the store keeps and formulas read."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.origins import Origin

if TYPE_CHECKING:
    from betawatch.monitor.support.timeaxis import TimeAxis

# float64 with NaN for missing, or objects that are each a finite float, a str or None.
# A cell's meaning never depends on which of the two holds it.
Column = NDArray[Any]

Place = tuple[int, str]  # a row's time and key

# A log's rows have no key of their own. Those that share a time are told apart by keys that begin
# with this mark, and name no unit.
SERIAL_MARK = "\x1e"


def serial_key(number: int) -> str:
    """The key of a period's row, counted from 0. Of one width, so that a database sorts it too."""
    return f"{SERIAL_MARK}{number:010d}" if number else ""


def serial_number(key: str) -> int:
    return int(key.removeprefix(SERIAL_MARK) or 0)


def coded(labels: NDArray[np.object_], order: Callable[[str], Any] = str) -> tuple[list[str], Ints]:
    """The distinct labels in that order, and each row's place among them."""
    texts = labels.tolist()
    distinct = sorted(set(texts), key=order)
    places = dict(zip(distinct, range(len(distinct)), strict=True))
    # A narrow type lets numpy sort by radix.
    narrow = np.min_scalar_type(len(distinct))
    return distinct, np.fromiter(map(places.__getitem__, texts), narrow, len(texts))


def rank(place: Place) -> tuple[int, int, str]:
    """Rows go by time, then by key. Shorter keys come first, so that 9 comes before 10."""
    time, key = place
    return time, len(key), key


@dataclass(frozen=True, eq=False)
class Rows:
    """`times` are stamps of a `TimeAxis`. `keys` are str objects, empty when there is no key."""

    times: Ints
    keys: NDArray[np.object_]
    columns: Mapping[str, Column]

    def __len__(self) -> int:
        return len(self.times)

    @classmethod
    def joined(cls, parts: Sequence[Rows]) -> Rows:
        """One after another, with the columns that all of them have."""
        if len(parts) == 1:
            return parts[0]
        shared = [name for name in parts[0].columns if all(name in p.columns for p in parts)]
        columns = {name: _joined([part.columns[name] for part in parts]) for name in shared}
        times, keys = [part.times for part in parts], [part.keys for part in parts]
        return cls(np.concatenate(times), np.concatenate(keys), columns)

    def take(self, which: Ints | Mask | slice) -> Rows:
        columns = {name: column[which] for name, column in self.columns.items()}
        return Rows(self.times[which], self.keys[which], columns)

    def place(self, row: int) -> Place:
        return int(self.times[row]), self.keys[row]

    def order(self) -> Ints:
        """The positions that sort the rows as `rank` does."""
        if not self.keys.any():
            return np.argsort(self.times, kind="stable")
        return np.lexsort((coded(self.keys, lambda key: rank((0, key)))[1], self.times))

    def numbered(self) -> Rows:
        """A log's rows, which are in order of time, with the keys that a store would give them."""
        within = np.arange(len(self)) - np.searchsorted(self.times, self.times)
        keys = np.array(list(map(serial_key, range(within.max(initial=0) + 1))), dtype=object)
        return replace(self, keys=keys[within])

    def cells(self, row: int) -> dict[str, float | str]:
        """The row's values, without the missing ones."""
        values = {name: column.item(row) for name, column in self.columns.items()}
        return {name: v for name, v in values.items() if v is not None and v == v}

    def describe(self, row: int) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.cells(row).items())[:500]


def column_of(values: list[float | str | None]) -> Column:
    return np.array(values, dtype=object if str in set(map(type, values)) else np.float64)


def _joined(pieces: Sequence[Column]) -> Column:
    joined = np.concatenate(pieces)
    if joined.dtype == object:
        joined[joined != joined] = None  # among objects, missing is None and never NaN
    return joined


@dataclass(frozen=True)
class Unusable:
    """A row of a source that could not become an observation."""

    where: str
    reason: str
    content: str
    group: str | None = None


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows read in one piece, oldest first. Repeats are left for the store to settle.

    `cursor` is the source's JSON state once these rows are stored; both commit together.
    `groups` gives each row's `group_by` value as text. In a `partial` batch (a push, a file's
    appended tail) an empty cell says nothing; otherwise it withdraws the stored value.

    Once it is settled, `log` says that every row counts, whatever its time, and `repeated` counts
    the rows of each group that were merged into another which they did not contradict.
    """

    rows: Rows
    axis: TimeAxis
    groups: NDArray[np.object_] | None = None
    unusable: tuple[Unusable, ...] = ()
    notices: tuple[str, ...] = ()
    cursor: Mapping[str, Any] = field(default_factory=dict)
    partial: bool = False
    origin: Origin = field(default_factory=Origin)
    listing: Mapping[str, bool] | None = (
        None  # a glob's files, once changed: whether each is in a lake
    )
    log: bool = False
    repeated: Mapping[str | None, int] = field(default_factory=dict)

    def only(self, which: Ints | Mask) -> Batch:
        groups = None if self.groups is None else self.groups[which]
        return replace(self, rows=self.rows.take(which), groups=groups)

    def by_group(self) -> dict[str | None, Ints]:
        """Each group's positions among the rows, in the order of the groups' names."""
        if self.groups is None:
            return {None: np.arange(len(self.rows))}
        names, codes = coded(self.groups)
        ends = np.cumsum(np.bincount(codes))
        return dict(zip(names, np.split(np.argsort(codes, kind="stable"), ends)[:-1], strict=True))

    def left_out(self) -> Counter[str | None]:
        """How many of the source's rows are not among `rows`: by group, or under None."""
        return Counter(row.group for row in self.unusable) + Counter(self.repeated)
