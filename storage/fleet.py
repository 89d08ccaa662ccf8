"""Queries across all monitors, sorted and paged in SQL so that a big fleet costs no more."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.monitors import SELECT, Monitor
from betawatch.storage.schema import definitions, monitors, watches

# Those that need attention come first.
STATES = ("unstable", "failing", "stale", "warming-up", "stable")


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
_Query = sa.Select[*tuple[Any, ...]]


def _matching(query: _Query, search: str) -> _Query:
    query = query.where(_IS_LISTED)
    return query.where(monitors.c.name.icontains(search, autoescape=True)) if search else query


def _listed(configured: Collection[str], search: str) -> _Query:
    return _matching(_MEMBERS, search).where(monitors.c.definition.in_(configured))


def _member(row: sa.Row[*tuple[Any, ...]]) -> Member:
    return Member(Monitor(*row[:-5]), *row[-5:])


def get(connection: Connection, name: str) -> Member | None:
    row = connection.execute(_MEMBERS.where(monitors.c.name == name)).first()
    return None if row is None else _member(row)


def members(
    connection: Connection,
    configured: Collection[str],
    *,
    search: str = "",
    state: str | None = None,
    limit: int | None = None,
    offset: int = 0,
) -> list[Member]:
    """The monitors of the `configured` definitions, those that need attention first."""
    query = _listed(configured, search)
    if state is not None:
        query = query.where(_STATE.is_not_distinct_from(state))
    query = query.order_by(_URGENCY, monitors.c.name).limit(limit).offset(offset)
    return [_member(row) for row in connection.execute(query)]


def standings(
    connection: Connection, configured: Collection[str], search: str = ""
) -> list[tuple[int, str, float | None]]:
    """Each member's id, state and p-value, in order: one scan, for a page that needs them all."""
    columns = monitors.c.definition, monitors.c.id, _STATE, monitors.c.p_value
    query = _matching(_WITH_OWN.with_only_columns(*columns), search)
    rows = connection.execute(query.order_by(_URGENCY, monitors.c.name)).all()
    # Binding a thousand names would cost more than the scan does.
    return [(number, state, p) for definition, number, state, p in rows if definition in configured]


def with_ids(connection: Connection, ids: Collection[int]) -> list[Member]:
    query = _MEMBERS.where(monitors.c.id.in_(ids)).order_by(_URGENCY, monitors.c.name)
    return [_member(row) for row in connection.execute(query)]


def count_by_state(
    connection: Connection, configured: Collection[str], search: str = ""
) -> dict[str, int]:
    query = _listed(configured, search).with_only_columns(_STATE, sa.func.count()).group_by(_STATE)
    return dict.fromkeys(STATES, 0) | dict(connection.execute(query).all())


def p_values(connection: Connection, configured: Collection[str]) -> dict[int, float]:
    """Each audited monitor's latest p-value, by its id."""
    query = sa.select(monitors.c.id, monitors.c.p_value).where(
        monitors.c.definition.in_(configured), monitors.c.p_value.is_not(None)
    )
    return dict(connection.execute(query).all())
