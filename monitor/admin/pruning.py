"""Deletes the rows that are older than `keep`, and that no watch needs."""

from dataclasses import dataclass, replace
from datetime import timedelta

import numpy as np
from sqlalchemy import Connection

from betawatch.monitor.pipeline.context import Context, rules_for
from betawatch.monitor.pipeline.streams import StoredStream
from betawatch.monitor.store.service import Service
from betawatch.monitor.watch import forgetting
from betawatch.monitor.watch.state import Watch
from betawatch.storage import definitions, journal, monitors, observations
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

# Each pruning has the periods summed again, so the service lets this share of `keep` gather first.
SLACK = 0.1


@dataclass(frozen=True)
class Pruned:
    """`spared` rows are older than `keep`, but the watch needs them or has yet to take them in."""

    rows: int = 0
    spared: int = 0


def prune(
    service: Service, name: str, act: Act, *, slack: float = 0, dry_run: bool = False
) -> Pruned:
    keep = service.config.monitors[name].keep
    with service.database.read() as connection:
        stored = definitions.get(connection, name)
        if not (keep and stored):
            return Pruned()
        context = Context(
            service, name, act, rules_for(connection, service.config, name, stored.grain)
        )
        members = monitors.of_definition(connection, name)
    span = keep // timedelta(microseconds=1)
    done = [_prune(context, m, span, int(slack * span), dry_run) for m in members if m.observations]
    return Pruned(sum(each.rows for each in done), sum(each.spared for each in done))


def _prune(context: Context, monitor: Monitor, keep: int, slack: int, dry_run: bool) -> Pruned:
    watch, database, now = Watch.load(monitor.progress), context.service.database, context.act.at
    if watch.position.last is None or not watch.model:
        return Pruned()
    newest, away = watch.position.last, forgetting.episode_start(watch)
    end = newest if away is None else away
    with database.read() as connection:
        first = observations.first_time(connection, monitor.id)
        if context.rules.axis.grain == "counter":  # its rows are as old as their arrival
            wanted = edge = _arrived_since(connection, monitor, now - keep)
            due = _arrived_since(connection, monitor, now - keep - slack)
        else:
            wanted, edge = min(newest, now) - keep, min(end, now) - keep
            due = (edge if slack else wanted) - slack
    if first is None or first >= due:
        return Pruned()
    stored = StoredStream(context, monitor).rows(monitor.revision)
    rows = context.rules.coded(stored, watch.model.levels)
    edge = min(edge, forgetting.needed_from(watch, rows, end)) if len(stored) else first
    old, count = np.searchsorted(stored.times, [wanted, edge]).tolist()
    if not count or (slack and count < SLACK * len(stored) and edge < due):
        return Pruned(0, old)
    if monitor.taken_revision < monitor.revision:
        return Pruned(0, old)
    after = replace(watch, summed=False)
    if not dry_run and not _commit(context, monitor, after, edge, count):
        return Pruned(0, old)
    return Pruned(count, old - count)


def _arrived_since(connection: Connection, monitor: Monitor, moment: int) -> int:
    first = observations.first_time(connection, monitor.id, moment)
    return (monitor.last_time or 0) + 1 if first is None else first


def _commit(context: Context, monitor: Monitor, watch: Watch, edge: int, count: int) -> bool:
    """False if its rows or its watch moved on meanwhile."""
    with definitions.locked(context.service.database, context.name) as connection:
        current = monitors.reread(connection, monitor)
        if (current.revision, current.version) != (monitor.revision, monitor.version):
            return False
        observations.delete(connection, monitor.id, edge)
        monitors.update_watch(connection, current, progress=watch.dump())
        monitors.update(
            connection,
            monitor.id,
            changes=current.marked(monitors.PRUNED, edge),
            observations=current.observations - count,
            next_audit_at=0,
        )
        before, audit = context.rules.axis.iso(edge), current.last_audit_id
        details = {"before": before, "rows": count, "last_audit": audit}
        journal.record(connection, monitor.name, "pruned", context.act, details)
    return True
