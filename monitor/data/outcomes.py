"""Outcomes in a table of their own: which rows each belongs to, and the two tables as one."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch, Rows, column_of
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.timeaxis import TimeAxis

Identity = tuple[int, str, str]  # an outcome's time, group and key; either may be empty
Values = dict[str, float | str | None]

_PART = re.compile(r"((?:\\.|[^\\|])*)\|", re.DOTALL)


def without_outcomes(layout: Layout, outcomes: Sequence[str]) -> Layout:
    """For the table of predictions."""
    return replace(layout, needed=tuple(name for name in layout.needed if name not in outcomes))


@dataclass(frozen=True)
class Join:
    """The predictions are read by `layout`. The outcomes have the columns `on` of it too."""

    layout: Layout
    outcomes: tuple[str, ...]
    on: tuple[str, ...] = ()

    def __str__(self) -> str:
        return " and ".join(["the time", *self.on])

    @property
    def key(self) -> tuple[str, ...]:
        return tuple(name for name in self.layout.key if name in self.on)

    @property
    def by_group(self) -> bool:
        return self.layout.group_by in self.on

    @property
    def own_layout(self) -> Layout:
        """Of the outcomes. A response such as `y - pred` may have a column in each table."""
        needed = self.outcomes if len(self.outcomes) == 1 else ()
        group_by = self.layout.group_by if self.by_group else None
        return replace(self.layout, key=self.key, group_by=group_by, needed=needed)

    def fitted_to(self, batch: Batch) -> "Join":
        """On all the columns that these outcomes share with the predictions."""
        named = filter(None, (*self.layout.key, self.layout.group_by))
        on = [n for n in named if n in self.on or find_column(batch.rows.columns, n)]
        return replace(self, on=tuple(on)) if len(batch.rows) else self

    def identity(self, time: int, key: str, group: str | None) -> Identity:
        """Of the outcome that a prediction is waiting for."""
        shared, names = self.key, self.layout.key
        if not shared:
            key = ""
        elif shared != names:
            parts = dict(zip(names, _PART.findall(key + "|"), strict=True))
            key = "|".join(parts[name] for name in shared)
            key = re.sub(r"\\(.)", r"\1", key) if len(shared) == 1 else key
        return time, (group or "") if self.by_group else "", key

    def values(self, batch: Batch) -> dict[Identity, Values]:
        """The outcomes of one read. A repeat may fill in a blank, but contradict nothing."""
        rows, found = batch.rows, dict[Identity, Values]()
        names = {name: at for name in self.outcomes if (at := find_column(rows.columns, name))}
        if len(rows) and not (names or batch.partial):
            wanted = self.outcomes[0]
            raise UserError(f"It has no column {wanted!r}. {suggest(wanted, rows.columns)}")
        groups = [""] * len(rows) if batch.groups is None else batch.groups.tolist()
        identities = zip(rows.times.tolist(), groups, rows.keys.tolist(), strict=True)
        cells = [rows.columns[at].tolist() for at in names.values()]
        for identity, *row in zip(identities, *cells, strict=True):
            values = found.setdefault(identity, {})
            for name, cell in zip(names, row, strict=True):
                if values.get(name) is None:
                    values[name] = cell if cell == cell else None
                elif cell is not None and cell == cell and cell != values[name]:
                    raise UserError(self._twice(batch.axis, identity, name, values[name], cell))
        return found

    def _twice(self, axis: TimeAxis, identity: Identity, name: str, *values: object) -> str:
        where = ", ".join(filter(None, [axis.label(identity[0]), *identity[1:]]))
        return (
            f"Two rows give {name} for {where}, as {values[0]} and {values[1]}. Outcomes are "
            f"joined on {self}. Keep one of the rows, or name a "
            "column of both tables that tells them apart as `key` (--key)."
        )


def check_times(own: TimeAxis, predictions: TimeAxis) -> None:
    if len({(axis.grain == "counter", axis.decimals) for axis in (own, predictions)}) > 1:
        raise UserError(
            "Its times and those of the predictions differ in being dates, counts or decimals. "
            "Write them alike in both tables."
        )


def check_columns(outcomes: Sequence[str], present: Sequence[str]) -> None:
    for name in outcomes:
        if not find_column(present, name):
            raise UserError(f"Neither table has a column {name!r}. {suggest(name, present)}")


def remarks(batch: Batch) -> list[str]:
    """On the reading of some outcomes."""
    found = list(batch.notices)
    if unusable := batch.unusable:
        count, first = wording.count(len(unusable), "row"), unusable[0]
        found.append(f"{count} of the outcomes cannot be used. At {first.where}: {first.reason}.")
    return found


def joined(batch: Batch, join: Join, reads: Iterable[Batch]) -> Batch:
    """The predictions with their outcomes, of which a later read revises an earlier."""
    table, notices = dict[Identity, Values](), list[str]()
    for read in reads:
        if len(read.rows) and len(batch.rows):
            check_times(read.axis, batch.axis)
        table |= join.values(read)
        notices += remarks(read)
    rows, columns = batch.rows, dict(batch.rows.columns)
    groups = [None] * len(rows) if batch.groups is None else batch.groups.tolist()
    wanted = list(map(join.identity, rows.times.tolist(), rows.keys.tolist(), groups))
    given = {name for values in table.values() for name in values}
    for name in given if table else [n for n in join.outcomes if not find_column(columns, n)]:
        cells = [table.get(identity, {}).get(name) for identity in wanted]
        if own := find_column(columns, name):
            former = np.where(columns[own] == columns[own], columns.pop(own), None).tolist()  # type: ignore[call-overload]
            cells = [old if new is None else new for old, new in zip(former, cells, strict=True)]
        columns[name] = column_of(cells)
    check_columns(join.outcomes, list(columns))
    if spare := table.keys() - set(wanted):
        first = ", ".join(filter(None, [batch.axis.label(min(spare)[0]), *min(spare)[1:]]))
        notices.append(
            f"No prediction matches {wording.count(len(spare), 'outcome')}, the first at {first}."
        )
    return replace(
        batch, rows=Rows(rows.times, rows.keys, columns), notices=(*batch.notices, *notices)
    )
