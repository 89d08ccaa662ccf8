"""Monitors, each read together with its watch: the live statistic's state."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, fields, replace
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import monitors, watches

# Two times are kept among a monitor's `changes`, under numbers that no revision has.
PRUNED = -1  # rows before it are gone for good
RETRACTED = -2  # the latest at which a row was retracted
# Among its `problems` while its source fails without an alert: the time at which that began.
UNHEARD_SINCE = "unheard since"


@dataclass(frozen=True, slots=True)
class Monitor:
    id: int
    name: str
    definition: str
    group_value: str | None
    revision: int
    changes: list[list[Any]]
    observations: int
    revised: int
    last_time: int | None
    problems: dict[str, str]
    trouble: str | None
    silenced_until: int
    next_audit_at: int
    audit_lease_until: int
    last_audit_id: int | None
    p_value: float | None
    last_break: int | None
    version: int
    taken_revision: int
    phase: str
    statistic: float | None
    threshold: float | None
    fresh_at: int
    progress: dict[str, Any]

    @property
    def pruned_before(self) -> int | None:
        return self._mark(PRUNED)

    @property
    def last_held(self) -> int | None:
        """The latest time of any stored row, be it retracted."""
        times = (self.last_time, self._mark(RETRACTED))
        return max((time for time in times if time is not None), default=None)

    def marked(self, mark: int, time: int) -> list[list[Any]]:
        """Its `changes`, with that mark moved up to this time."""
        others = [change for change in self.changes if change[0] != mark]
        old = self._mark(mark)
        return [[mark, time if old is None else max(old, time), ""], *others]

    def _mark(self, mark: int) -> int | None:
        return next((time for revision, time, _ in self.changes if revision == mark), None)


_COLUMNS = {column.name: column for column in (*monitors.c, *watches.c)}
SELECT = sa.select(*(_COLUMNS[f.name] for f in fields(Monitor))).join_from(monitors, watches)

_OF_DEFINITION = SELECT.where(monitors.c.definition == sa.bindparam("of")).order_by(monitors.c.id)
_NAMED = SELECT.where(monitors.c.name == sa.bindparam("named"))
_WATCH = watches.c.monitor_id == sa.bindparam("monitor")
_TRACES = sa.select(watches.c.monitor_id, watches.c.version, watches.c.trace).where(
    watches.c.monitor_id.in_(sa.bindparam("among", expanding=True))
)
_UPDATE = sa.update(monitors).where(monitors.c.id == sa.bindparam("monitor"))
_UPDATE_WATCH = sa.update(watches).where(_WATCH, watches.c.version == sa.bindparam("expected"))


def get(connection: Connection, name: str) -> Monitor | None:
    row = connection.execute(_NAMED, {"named": name}).first()
    return None if row is None else Monitor(*row)


def reread(connection: Connection, monitor: Monitor) -> Monitor:
    return Monitor(*connection.execute(_NAMED, {"named": monitor.name}).one())


def of_definition(connection: Connection, definition: str) -> list[Monitor]:
    """The definition's own monitor, then those of its groups."""
    return [Monitor(*row) for row in connection.execute(_OF_DEFINITION, {"of": definition})]


def count_watched(connection: Connection, definitions: Collection[str]) -> dict[str, int]:
    """How many monitors hold rows, for each of these definitions that has any."""
    query = (
        sa.select(monitors.c.definition, sa.func.count())
        .where(monitors.c.definition.in_(definitions), monitors.c.observations > 0)
        .group_by(monitors.c.definition)
    )
    return dict(connection.execute(query).all())


def count_waiting(connection: Connection, definition: str) -> int:
    """Its rows that wait for outcomes, as its watches last counted them."""
    kinds = ("unripe", "absent", "incomplete")
    counts = [sa.func.sum(watches.c.progress["position", "waiting", k].as_integer()) for k in kinds]
    query = sa.select(*counts).join_from(watches, monitors)
    found = connection.execute(query.where(monitors.c.definition == definition)).one()
    return sum(int(count or 0) for count in found)


def count_observations(connection: Connection, definition: str) -> int:
    total = sa.select(sa.func.sum(monitors.c.observations))
    return int(connection.scalar(total.where(monitors.c.definition == definition)) or 0)


def failing_definitions(connection: Connection) -> set[str]:
    failing = monitors.c.trouble == "failing", monitors.c.group_value.is_(None)
    return set(connection.scalars(sa.select(monitors.c.name).where(*failing)))


def failing_problems(connection: Connection) -> dict[str, dict[str, str]]:
    """The problems of each failing definition."""
    failing = monitors.c.trouble == "failing", monitors.c.group_value.is_(None)
    query = sa.select(monitors.c.name, monitors.c.problems).where(*failing)
    return dict(connection.execute(query).all())


def unstarted(name: str) -> Monitor:
    """Stands in for one that is configured but not yet stored."""
    blank: dict[str, Any] = {f.name: 0 if f.type is int else None for f in fields(Monitor)}
    blank |= {"changes": [], "problems": {}, "progress": {}, "phase": "warming-up"}
    return replace(Monitor(**blank), name=name, definition=name)


def definitions_behind(connection: Connection, now: int) -> dict[str, tuple[int, int]]:
    """For each that has any: its monitors whose audit is due, and those with rows to take in."""
    due = sa.and_(
        watches.c.statistic.is_not(None),
        monitors.c.next_audit_at <= now,
        monitors.c.audit_lease_until <= now,
    )
    waiting, count = watches.c.taken_revision < monitors.c.revision, sa.func.count()
    query = (
        sa.select(monitors.c.definition, count.filter(due), count.filter(waiting))
        .join_from(monitors, watches)
        .where(monitors.c.trouble.is_distinct_from("failing"), due | waiting)
        .group_by(monitors.c.definition)
    )
    found, failing = connection.execute(query).all(), failing_definitions(connection)
    return {name: (audits, rows) for name, audits, rows in found if name not in failing}


def create(
    connection: Connection,
    definition: str,
    groups: Mapping[str, str | None],
    now: int,
    silenced_until: int = 0,
) -> None:
    """Add a monitor for each name in `groups`, which maps it to its group's value."""
    zeros = ("revision", "observations", "revised", "next_audit_at", "audit_lease_until")
    blank = {"changes": [], "problems": {}, "silenced_until": silenced_until}
    blank |= dict.fromkeys(zeros, 0)
    ids = connection.scalars(
        sa.insert(monitors).returning(monitors.c.id),
        [
            {"name": n, "definition": definition, "group_value": g, **blank}
            for n, g in groups.items()
        ],
    ).all()
    watch = {"version": 0, "taken_revision": 0, "phase": "warming-up", "progress": {}}
    connection.execute(
        sa.insert(watches), [{"monitor_id": i, "fresh_at": now, **watch} for i in ids]
    )


def update(connection: Connection, monitor_id: int, **values: object) -> None:
    update_many(connection, [(monitor_id, values)])


def save(connection: Connection, monitor: Monitor, **values: Any) -> Monitor:
    """As `update`, and returns the monitor with those values, so that it need not be reread."""
    update(connection, monitor.id, **values)
    return replace(monitor, **values)


def update_many(
    connection: Connection, changes: Sequence[tuple[int, Mapping[str, object]]]
) -> None:
    """Set the same columns on several monitors."""
    if changes:
        connection.execute(_UPDATE, [{"monitor": number, **values} for number, values in changes])


def current_traces(connection: Connection, wanted: Sequence[Monitor]) -> dict[int, bytes | None]:
    """By id, for those whose watch nobody has saved since they were read."""
    versions = {monitor.id: monitor.version for monitor in wanted}
    found = connection.execute(_TRACES, {"among": list(versions)})
    return {number: trace for number, version, trace in found if version == versions[number]}


def update_watch(connection: Connection, monitor: Monitor, **values: Any) -> Monitor | None:
    """The monitor as saved, or None if someone else has saved its watch since it was read."""
    values["version"] = monitor.version + 1
    guard = {"monitor": monitor.id, "expected": monitor.version}
    if not connection.execute(_UPDATE_WATCH, guard | values).rowcount:
        return None
    return replace(monitor, **{key: v for key, v in values.items() if hasattr(monitor, key)})
