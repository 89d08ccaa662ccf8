"""Compares arrived rows with stored ones by time and key, as in a series or a panel."""

from collections import defaultdict
from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch.monitor.ingest.held import by_period
from betawatch.monitor.ingest.log_rows import Writes
from betawatch.monitor.ingest.planning import Plan
from betawatch.monitor.store import codec
from betawatch.storage import observations
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow


def compared(
    connection: Connection,
    monitor: Monitor,
    arrived: list[StoredRow],
    plan: Plan,
    partial: bool,
    columns: Sequence[str],
) -> Writes:
    last = monitor.last_held
    if last is None or arrived[0][0] > last:
        tagged = plan.tag and [(t, key, codec.tag(cells, plan.tag)) for t, key, cells in arrived]
        return Writes(tagged or arrived, len(arrived))
    places = defaultdict(list)
    for time, key, _ in arrived:
        if time <= last:
            places[time].append(key)
    held = by_period(
        observations.at_times(connection, monitor.id, list(places))
        if plan.withdraws
        else observations.with_keys(connection, monitor.id, places)
    )
    current = {(time, row.key): row for time in places for row in held.get(time, ())}
    writes = Writes()
    for time, key, cells in arrived:
        old = current.pop((time, key), None)
        if old is None or old.removed:
            writes.rows.append((time, key, codec.tag(cells, plan.tag)))
            writes.added += 1
            continue
        revised = codec.revise(old.cells, cells, partial=partial)
        if not old.retracted or (revised and codec.corrects(old.cells, revised, columns)):
            writes.restate(time, old, revised, plan.tag or old.tag)
        if plan.others and (other := plan.others.get(old.scope)):
            writes.shared |= other.status == "live"
    if plan.withdraws:
        writes.gone = [
            place
            for place, row in current.items()
            if place[0] >= plan.start and not row.retracted
            if plan.everything or row.scope == plan.own
        ]
    return writes
