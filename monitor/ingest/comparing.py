"""Compares arrived rows with stored ones: by time and key, or in a log by content."""

from collections.abc import Callable, Sequence
from functools import partial

from sqlalchemy import Connection

from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest import log_rows
from betawatch.monitor.ingest.copies import copied_scopes
from betawatch.monitor.ingest.log_rows import Writes
from betawatch.monitor.store import codec
from betawatch.monitor.store.service import Service
from betawatch.storage import observations
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow

Comparison = Callable[[Connection, Monitor, list[StoredRow]], Writes]


def comparison(service: Service, name: str, batch: Batch) -> Comparison:
    columns = service.config.monitors[name].columns
    if not (batch.log and len(batch.rows)):
        return partial(_what_is_new, partial=batch.partial, columns=columns)
    with service.database.read() as connection:
        copied = copied_scopes(connection, name, batch)
    arrival = log_rows.Arrival(batch.origin, int(batch.rows.times[0]), copied)
    return partial(log_rows.what_is_new, arrival=arrival, columns=columns)


def _what_is_new(
    connection: Connection,
    monitor: Monitor,
    arrived: list[StoredRow],
    partial: bool,
    columns: Sequence[str],
) -> Writes:
    held = monitor.last_held
    if held is None or arrived[0][0] > held:
        return Writes(arrived, len(arrived))
    last = max(time for time, _, _ in arrived if time <= held)
    chunks = observations.read(connection, monitor.id, monitor.revision, arrived[0][0], last)
    current = {(time, key): cells for chunk in chunks for time, key, cells in chunk}
    rows, revised = [], 0
    for time, key, cells in arrived:
        if (stored := current.get((time, key))) is None:
            rows.append((time, key, cells))
        elif stored != cells:
            stored, retracted = codec.unmarked(stored)
            merged = codec.revise(stored, cells, partial=partial)
            if merged and (not retracted or codec.corrects(stored, merged, columns)):
                rows.append((time, key, merged))
                revised += not retracted
    return Writes(rows, len(rows) - revised, revised)
