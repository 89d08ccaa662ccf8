"""Withdraws stored rows by a further revision, so that past audits still find them."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.root import Config
from betawatch.monitor.data.files import parse_time
from betawatch.monitor.data.rows import SERIAL_MARK, Place, rank
from betawatch.monitor.ingest.held import by_period
from betawatch.monitor.registry.retiring import blank_watch, stand_down
from betawatch.monitor.store import codec
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis, stored_axis
from betawatch.storage import definitions, journal, monitors, observations, set_aside
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

_MOST_CHANGES = 50
_LONGEST_CONTENT = 500
_MOST_KEYS_NAMED = 20


def retract(
    service: Service, name: str, at: str, act: Act, until: str | None = None, key: str | None = None
) -> int:
    """Withdraw the rows of a time or a span, in a monitor or all its groups. Returns how many."""
    with service.database.write() as connection:
        member = service.member(connection, name)
        named, grain = member.monitor, member.grain
        definitions.lock(connection, named.definition)
        definition = service.config.monitors[named.definition]
        axis = stored_axis(grain, definition.timezone)
        first, last = (parse_time(t, axis, definition.date_format) for t in (at, until or at))
        if last < first:
            raise UserError(f"{until} is before {at}. Give the earlier time as --at.")
        members = monitors.of_definition(connection, named.definition)
        chosen = [m for m in members if named.group_value in (None, m.group_value)]
        gone = withdraw(connection, service.config, chosen, axis, (first, last), act, key)
        if not gone:
            when = " to ".join(dict.fromkeys(map(axis.label, (first, last))))
            which = "" if key is None else f" with the key {key!r}"
            raise UserError(f"{name!r} has no row at {when}{which}. Give a row's exact time.")
    return len(gone)


def withdraw(
    connection: Connection,
    config: Config,
    members: Sequence[Monitor],
    axis: TimeAxis,
    span: tuple[int, int],
    act: Act,
    key: str | None = None,
) -> list[str]:
    """Returns each withdrawn row's content. The caller holds the definition's lock."""
    contents: list[str] = []
    for monitor in members:
        periods = by_period(observations.read(connection, monitor.id, monitor.revision, *span))
        rows = [
            (time, row)
            for time, held in periods.items()
            for row in held
            if not row.retracted and key in (None, row.key)
        ]
        if not rows:
            continue
        revision = monitor.revision + 1
        marked = [(t, row.key, codec.retracted(codec.tag(row.cells, row.tag))) for t, row in rows]
        observations.add(
            connection, [(monitor.id, t, k, revision, act.at, cells) for t, k, cells in marked]
        )
        places = [(time, row.key) for time, row in rows]
        _after(Desk(connection, config, act), monitor, places)
        keys = sorted({k for _, k in places if k and not k.startswith(SERIAL_MARK)})
        details = {"from": axis.iso(rows[0][0]), "to": axis.iso(rows[-1][0]), "rows": len(rows)}
        named = {"keys": keys[:_MOST_KEYS_NAMED]} if keys else {}
        journal.record(connection, monitor.name, "retracted", act, {**details, **named})
        contents += [row.cells[:_LONGEST_CONTENT] for _, row in rows]
    return contents


def remove(desk: Desk, monitor: Monitor, places: Sequence[Place]) -> None:
    """Withdraw rows that their source no longer has. Unlike retracted ones, they may come again."""
    if places:
        monitor = monitors.reread(desk.connection, monitor)
        number, revision, now = monitor.id, monitor.revision + 1, desk.act.at
        rows = [(number, time, key, revision, now, codec.REMOVED) for time, key in places]
        observations.add(desk.connection, rows)
        _after(desk, monitor, sorted(places))


def changes_with(monitor: Monitor, place: Place) -> list[list[int | str]]:
    """Its `changes` once the next revision has written from this place on."""
    marks = [change for change in monitor.changes if change[0] < 0]
    changes = [change for change in monitor.changes if change[0] > monitor.taken_revision]
    changes.append([monitor.revision + 1, *place])
    if len(changes) > _MOST_CHANGES:
        earliest = min(((time, key) for _, time, key in changes), key=rank)
        changes = [[monitor.revision + 1, *earliest]]
    return [*marks, *changes]


def _after(desk: Desk, monitor: Monitor, gone: list[Place]) -> None:
    connection, revision = desk.connection, monitor.revision + 1
    last = monitor.last_time
    while last is not None and gone[-1][0] >= last and _is_empty(connection, monitor, last):
        last = observations.time_before(connection, monitor.id, last)
    marked = replace(monitor, changes=monitor.marked(monitors.RETRACTED, gone[-1][0]))
    monitor = monitors.save(
        connection,
        monitor,
        revision=revision,
        changes=changes_with(marked, min(gone, key=rank)),
        observations=monitor.observations - len(gone),
        last_time=last,
        next_audit_at=0,
    )
    if not monitor.observations:
        set_aside.forget_from(connection, monitor.id)
        stand_down(desk, [monitor], "Every row was retracted.")
        blank_watch(connection, monitor)


def _is_empty(connection: Connection, monitor: Monitor, time: int) -> bool:
    held = by_period(observations.at_times(connection, monitor.id, [time]))
    return all(row.retracted for row in held.get(time, ()))
