"""Observations in memory: what sources produce, the store keeps and formulas read."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Ints, Mask

if TYPE_CHECKING:
    from betawatch.monitor.support.timeaxis import TimeAxis

# float64 with NaN for missing, or objects that are each a finite float, a str or None.
# A cell's meaning never depends on which of the two holds it.
Column = NDArray[Any]

Place = tuple[int, str]  # a row's time and key

# A log's rows have no key of their own. Those that share a time are told apart by keys that begin
# with this mark, and name no unit.
SERIAL_MARK = "\x1e"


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

    def take(self, which: Ints | Mask | slice) -> Rows:
        columns = {name: column[which] for name, column in self.columns.items()}
        return Rows(self.times[which], self.keys[which], columns)

    def place(self, row: int) -> Place:
        return int(self.times[row]), self.keys[row]

    def order(self) -> Ints:
        """The positions that sort the rows as `rank` does."""
        if not self.keys.any():
            return np.argsort(self.times, kind="stable")
        ranks = list(map(rank, zip(self.times.tolist(), self.keys.tolist(), strict=True)))
        return np.array(sorted(range(len(ranks)), key=ranks.__getitem__), dtype=np.int64)

    def count_before(self, place: Place) -> int:
        """How many of these rows, which are in order, come before that place."""
        return bisect_left(range(len(self)), rank(place), key=lambda row: rank(self.place(row)))

    def cells(self, row: int) -> dict[str, float | str]:
        """The row's values, without the missing ones."""
        values = {name: column.item(row) for name, column in self.columns.items()}
        return {name: v for name, v in values.items() if v is not None and v == v}

    def describe(self, row: int) -> str:
        return ", ".join(f"{name} = {value}" for name, value in self.cells(row).items())[:500]


@dataclass(frozen=True)
class Unusable:
    """A row of a source that could not become an observation."""

    where: str
    reason: str
    content: str


@dataclass(frozen=True, eq=False)
class Batch:
    """Rows read in one piece, oldest first. Repeats are left for the store to settle.

    `cursor` is the source's JSON state once these rows are stored; both commit together.
    `groups` gives each row's `group_by` value as text. In a `partial` batch (a push, a file's
    appended tail) an empty cell says nothing; otherwise it withdraws the stored value.
    """

    rows: Rows
    axis: TimeAxis
    groups: NDArray[np.object_] | None = None
    unusable: tuple[Unusable, ...] = ()
    notices: tuple[str, ...] = ()
    cursor: Mapping[str, Any] = field(default_factory=dict)
    partial: bool = False

    def by_group(self) -> dict[str | None, Ints]:
        """Each group's positions among the rows, in the order of the groups' names."""
        if self.groups is None:
            return {None: np.arange(len(self.rows))}
        positions: dict[str, list[int]] = {}
        for row, group in enumerate(self.groups.tolist()):
            positions.setdefault(group, []).append(row)
        return {group: np.array(positions[group]) for group in sorted(positions)}
