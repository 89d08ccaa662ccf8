"""Lists and counts monitors: one light scan of all, then the full rows of those wanted."""

from collections import Counter
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.monitors import SELECT, Monitor
from betawatch.storage.schema import definitions, monitors, watches

# Those that need attention come first.
STATES = ("unstable", "failing", "stale", "warming-up", "stable")
# Pages put one more among them: a monitor that seems well, but whose source is not being read.
OVERDUE = "overdue"
SHOWN_STATES = (*STATES[:3], OVERDUE, *STATES[3:])


@dataclass(frozen=True, slots=True)
class Member:
    """A monitor with its overall state. The next two are of its definition's own monitor."""

    monitor: Monitor
    state: str
    own_id: int
    shared_problems: dict[str, str]
    grain: str | None
    polled_at: int | None


_own = monitors.alias("own")
_group = monitors.alias("grouped")
_STATE = sa.func.coalesce(_own.c.trouble, monitors.c.trouble, watches.c.phase)
_HAS_GROUPS = sa.exists().where(
    _group.c.definition == monitors.c.name, _group.c.id != monitors.c.id
)
_URGENCY = sa.case({name: rank for rank, name in enumerate(STATES)}, value=_STATE)
_WITH_OWN = SELECT.join(_own, _own.c.name == monitors.c.definition)
_MEMBERS = _WITH_OWN.add_columns(
    _STATE, _own.c.id, _own.c.problems, definitions.c.grain, definitions.c.polled_at
).join(definitions, definitions.c.name == monitors.c.definition)
# One that holds rows has no groups, which spares most monitors the search for them.
_IS_LISTED = (monitors.c.observations > 0) | monitors.c.group_value.is_not(None) | ~_HAS_GROUPS
_MOST_BOUND = 10_000  # parameters in one statement


def _member(row: sa.Row[*tuple[Any, ...]]) -> Member:
    return Member(Monitor(*row[:-5]), *row[-5:])


def get(connection: Connection, name: str) -> Member | None:
    row = connection.execute(_MEMBERS.where(monitors.c.name == name)).first()
    return None if row is None else _member(row)


@dataclass(frozen=True, slots=True)
class Roster:
    """Each monitor's id, state and p-value, those that need attention first."""

    entries: list[tuple[int, str, float | None]]
    definitions: dict[int, str]

    def ids(self, state: str | None = None) -> list[int]:
        return [number for number, its, _ in self.entries if state in (None, its)]

    def counts(self) -> dict[str, int]:
        return dict.fromkeys(SHOWN_STATES, 0) | Counter(state for _, state, _ in self.entries)

    def p_values(self) -> dict[int, float]:
        return {number: p for number, _, p in self.entries if p is not None}


def shown_state(state: str, *, overdue: bool) -> str:
    return min(state, OVERDUE, key=SHOWN_STATES.index) if overdue else state


def roster(
    connection: Connection,
    configured: Collection[str],
    search: str = "",
    overdue: Collection[str] = (),
) -> Roster:
    """The monitors of the `configured` definitions whose names hold `search`."""
    columns = monitors.c.definition, monitors.c.id, _STATE, monitors.c.p_value
    query = _WITH_OWN.with_only_columns(*columns).where(_IS_LISTED)
    if search:
        query = query.where(monitors.c.name.icontains(search, autoescape=True))
    rows = connection.execute(query.order_by(_URGENCY, monitors.c.name)).all()
    # Binding a thousand names would cost more than the scan does.
    entries = [
        (number, shown_state(state, overdue=name in overdue), p)
        for name, number, state, p in rows
        if name in configured
    ]
    if overdue:
        entries.sort(key=lambda entry: SHOWN_STATES.index(entry[1]))
    return Roster(entries, {number: name for name, number, _, _ in rows})


def with_ids(connection: Connection, ids: Sequence[int]) -> list[Member]:
    found = {
        row.id: _member(row)
        for start in range(0, len(ids), _MOST_BOUND)
        for row in connection.execute(
            _MEMBERS.where(monitors.c.id.in_(ids[start : start + _MOST_BOUND]))
        )
    }
    return [found[number] for number in ids]


def members(connection: Connection, configured: Collection[str]) -> list[Member]:
    return with_ids(connection, roster(connection, configured).ids())
