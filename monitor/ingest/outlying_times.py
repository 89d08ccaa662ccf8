"""Keeps times far outside a stream's run out of its monitors: arriving ones, and stored ones."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from weakref import WeakKeyDictionary

import numpy as np
from sqlalchemy import Connection

from betawatch.monitor.data import repeats
from betawatch.monitor.data.far_times import FEWEST_TIMES, NEVER_FAR, REASON, far_times
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.notices import with_notices
from betawatch.monitor.ingest.retracting import withdraw
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.timeaxis import TimeAxis, stored_axis
from betawatch.storage import definitions, monitors, observations, set_aside
from betawatch.storage.definitions import Definition
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

_swept: WeakKeyDictionary[Service, set[str]] = WeakKeyDictionary()


def without_strays(
    connection: Connection, members: Sequence[Monitor], batch: Batch, now: int
) -> Batch:
    if batch.axis.grain == "counter" or not len(batch.rows):
        return batch
    times = np.unique(batch.rows.times)
    last = max((m.last_time for m in members if m.last_time is not None), default=None)
    joined = times if last is None else np.sort(np.append(times, last))
    if np.diff(joined).max(initial=0) <= NEVER_FAR:
        return batch
    stored = np.array(observations.times(connection, members[0].definition), dtype=np.int64)
    far = np.intersect1d(far_times(np.union1d(times, stored), now), times)
    batch = repeats.without_times(batch, far)
    return replace(batch, notices=(*batch.notices, *_notices(batch.axis, far.tolist())))


def sweep(service: Service, stored: Definition, now: int) -> None:
    """Retract those that got in: under an older version, or before there was a run to judge by.

    Arrivals are judged as they come, so each process needs to look only once.
    """
    name, swept = stored.name, _swept.setdefault(service, set())
    axis = stored_axis(stored.grain, service.config.monitors[name].timezone)
    if name in swept or stored.grain is None or axis.grain == "counter":
        return
    with service.database.read() as connection:
        times = np.sort(np.array(observations.times(connection, name), dtype=np.int64))
    for time in far_times(times, now).tolist():
        with definitions.locked(service.database, name) as connection:
            act, members = Act(now, comment=REASON), monitors.of_definition(connection, name)
            if gone := withdraw(connection, service.config, members, axis, (time, time), act):
                listed = [set_aside.SetAside(axis.label(time), REASON, row) for row in gone]
                set_aside.add_unread(connection, members[0].id, listed)
                notices = with_notices(definitions.lock(connection, name), _notices(axis, [time]))
                definitions.update(connection, name, notices=notices)
    if len(times) >= FEWEST_TIMES:
        swept.add(name)


def _notices(axis: TimeAxis, times: Iterable[int]) -> list[str]:
    return [f"A row dated {axis.label(time)} was set aside: {REASON}." for time in times]
