"""Gives predictions their outcomes from a second source, whichever of the two comes first.

Each outcome is kept, for predictions yet to come. One that arrives or changes revises the stored
rows in the same transaction, which also moves its source's cursor.
"""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import astuple, replace
from typing import Any

import orjson
from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data import sources
from betawatch.monitor.data.origins import digest
from betawatch.monitor.data.outcomes import Identity, Join, check_columns, check_times, remarks
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.held import by_period
from betawatch.monitor.ingest.log_rows import Writes
from betawatch.monitor.ingest.notices import with_notices
from betawatch.monitor.store import codec
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import SourceError, UserError
from betawatch.monitor.support.timeaxis import stored_axis
from betawatch.storage import definitions, monitors, observations, outcomes
from betawatch.storage.definitions import Definition
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow

ByGroup = dict[str | None, list[StoredRow]]


def with_outcomes(
    connection: Connection, name: str, definition: MonitorConfig, arrived: ByGroup
) -> ByGroup:
    """Arrived rows with the outcomes that came before them. The caller holds the lock."""
    if not (definition.outcomes and arrived and (reading := outcomes.reading(connection, name))):
        return arrived
    join = _join(definition, reading)
    wanted = {g: [join.identity(t, key, g) for t, key, _ in rows] for g, rows in arrived.items()}
    known = outcomes.find(connection, name, set().union(*wanted.values()))
    return {
        group: [
            (
                time,
                key,
                (each in known and codec.revise(cells, known[each], partial=False)) or cells,
            )
            for (time, key, cells), each in zip(rows, wanted[group], strict=True)
        ]
        for group, rows in arrived.items()
    }


def pull_outcomes(service: Service, name: str, now: int) -> None:
    definition = service.config.monitors[name]
    if definition.outcomes is None:
        return
    with service.database.read() as connection:
        reading = outcomes.reading(connection, name)
    join, settings = _join(definition, reading), _settings(definition)
    cursor = reading["cursor"] if reading.get("settings") == settings else {}
    try:
        for join, batch in sources.pull_outcomes(definition.outcomes, join, cursor):  # noqa: B020
            values = join.values(batch)
            with service.database.write() as connection:
                stored = definitions.lock(connection, name)
                if outcomes.reading(connection, name) != reading:
                    return  # another process is storing the same outcomes
                if reading and reading["on"] != list(join.on):
                    outcomes.delete(connection, name)  # all are read again, under other names
                _check(definition, stored, batch)
                _store(connection, name, join, _changed(connection, name, values, batch), now)
                if notices := remarks(batch):
                    definitions.update(connection, name, notices=with_notices(stored, notices))
                state = {"settings": settings, "on": join.on, "cursor": batch.cursor}
                outcomes.save_reading(connection, name, state)
                reading = outcomes.reading(connection, name)
    except UserError as error:
        raise SourceError(secrets.scrub(f"`outcomes`: {error}")) from None


def _join(definition: MonitorConfig, reading: Mapping[str, Any]) -> Join:
    layout = definition.layout
    on = [name for name in reading.get("on", ()) if name in (*layout.key, layout.group_by)]
    return Join(layout, definition.model.outcomes, tuple(on))


def _settings(definition: MonitorConfig) -> str:
    """Those under which a cursor holds."""
    assert definition.outcomes
    source = secrets.hide_known(definition.outcomes.model_dump_json())
    layout = replace(definition.layout, needed=definition.model.outcomes)
    return digest(orjson.dumps([source, astuple(layout)]))


def _check(definition: MonitorConfig, stored: Definition, batch: Batch) -> None:
    if stored.grain is not None and len(batch.rows):
        check_times(batch.axis, stored_axis(stored.grain, definition.timezone))
        if not batch.partial and definition.source.kind != "push":
            check_columns(definition.model.outcomes, [*stored.columns, *batch.rows.columns])


def _changed(
    connection: Connection, name: str, values: Mapping[Identity, Mapping[str, Any]], batch: Batch
) -> dict[Identity, str]:
    """Keeps those that are news, and returns their cells."""
    known, changed = outcomes.find(connection, name, values), {}
    for identity, given in values.items():
        cells = orjson.dumps({column.casefold(): v for column, v in given.items()}).decode()
        if revised := codec.revise(known.get(identity, "{}"), cells, partial=batch.partial):
            changed[identity] = revised
    outcomes.save(connection, name, changed, known)
    return changed


def _store(
    connection: Connection, name: str, join: Join, changed: Mapping[Identity, str], now: int
) -> None:
    by_group: dict[str, list[Identity]] = defaultdict(list)
    for identity in sorted(changed):
        by_group[identity[1]].append(identity)
    inserts, updates = list[observations.NewRow](), []
    for monitor in monitors.of_definition(connection, name) if changed else ():
        own = by_group.get(monitor.group_value or "" if join.by_group else "", ())
        writes = _revisions(connection, monitor, join, own, changed)
        if writes.rows:
            inserts += writes.inserts(monitor, now)
            updates.append((monitor.id, writes.counted_in(monitor)))
    observations.add(connection, inserts)
    monitors.update_many(connection, updates)


def _revisions(
    connection: Connection,
    monitor: Monitor,
    join: Join,
    own: Sequence[Identity],
    changed: Mapping[Identity, str],
) -> Writes:
    writes, places = Writes(), defaultdict(list)
    for time, _, key in own:
        if monitor.last_time is not None and time <= monitor.last_time:
            places[time].append(key)
    if not places:
        return writes
    held = by_period(
        observations.with_keys(connection, monitor.id, places)
        if join.key and join.key == join.layout.key
        else observations.at_times(connection, monitor.id, list(places))
    )
    for time in places:
        for row in held.get(time, ()):
            outcome = changed.get(join.identity(time, row.key, monitor.group_value))
            if outcome and not row.retracted:
                writes.restate(time, row, codec.revise(row.cells, outcome, partial=False), row.tag)
    return writes
