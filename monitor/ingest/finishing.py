"""What is stored only with a batch's last rows, so that a crash before then has it read again."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.data import repeats
from betawatch.monitor.data.origins import Read
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.held import by_period
from betawatch.monitor.ingest.planning import Plan
from betawatch.monitor.ingest.retracting import remove
from betawatch.storage import observations, origins, set_aside
from betawatch.storage.monitors import Monitor

LEFT = (
    'Rows have left the source, and still count. To have them withdrawn, add mode = "parts" to '
    "the source."
)


def withdraw_the_rest(
    desk: Desk, name: str, members: Mapping[str | None, Monitor], batch: Batch, plan: Plan
) -> None:
    """The rows of the times and groups that the batch stands for, but has no row of."""
    if not (plan.withdraws and len(batch.rows)):
        return
    times, known = set(np.unique(batch.rows.times).tolist()), plan.record
    only_its_times = plan.everything or batch.origin.read is Read.PERIODS
    if only_its_times and batch.groups is None:
        return
    first, last = (
        (min(times), max(times)) if only_its_times else (known.first_time, known.last_time)
    )
    if first is None or last is None:
        return
    stored = observations.periods(desk.connection, name, max(first, plan.start), last)
    groups = batch.by_group()
    for group, monitor in members.items():
        read = batch.rows.times[groups[group]].tolist() if group in groups else ()
        absent = set(stored.get(monitor.id, ())).difference(read)
        if absent := absent & times if only_its_times else absent:
            held = by_period(observations.at_times(desk.connection, monitor.id, sorted(absent)))
            gone = [
                (time, row.key)
                for time in absent
                for row in held[time]
                if not row.retracted and (plan.everything or row.scope == plan.own)
            ]
            remove(desk, monitor, gone)


def list_unusable(connection: Connection, own: Monitor, batch: Batch, plan: Plan) -> None:
    """A whole read replaces its origin's list, so that a line which was mended leaves it."""
    origin = batch.origin
    if not (origin.adds_only or origin.read is Read.PERIODS or plan.anew):
        set_aside.forget_unread(connection, own.id, plan.scope, origin.place)
        if not (origin.name or plan.record.rows_before):  # all of them were its own
            set_aside.forget_unlisted(connection, own.id)
        if batch.log:
            _readmit(connection, own, batch)
    unusable = [set_aside.SetAside(row.where, row.reason, row.content) for row in batch.unusable]
    set_aside.add_unread(connection, own.id, unusable, plan.scope, reread=not batch.partial)


def _readmit(connection: Connection, own: Monitor, batch: Batch) -> None:
    """Rows that were set aside while the log passed for a series have now been stored."""
    if places := set_aside.places(connection, own.id, repeats.CONFLICT):
        labels = set(map(batch.axis.label, np.unique(batch.rows.times).tolist()))
        set_aside.forget_at(connection, own.id, repeats.CONFLICT, sorted(places & labels))


def record(
    connection: Connection,
    name: str,
    batch: Batch,
    plan: Plan,
    span: Sequence[int],
    read: int | None,
    *,
    shared: bool = False,
) -> None:
    """Save the origin with the rows that were `read`, or with None as one that is half stored."""
    origin, known = batch.origin, plan.record
    if read == 0 and origin.adds_only:
        return
    if origin.read is Read.PUSHED:  # no version guards a push against another
        known = origins.get(connection, name, known.label) or known
        if batch.log:
            origins.add_push(connection, name, origin.piece)
    times = [time for time in (known.first_time, known.last_time, *span) if time is not None]
    before, total = known.rows_read if plan.anew else known.rows_before, known.rows_read
    if origin.total is not None:
        total = before + origin.total
    elif read is not None:
        total = read + (total if origin.adds_only else before)
    saved = replace(
        known,
        first_time=min(times, default=None),
        last_time=max(times, default=None),
        rows_read=total,
        rows_before=before,
        storing=origin.piece if read is None and not origin.adds_only else None,
        shared=known.shared or shared,
    )
    origins.save(connection, name, saved)
    for scope in plan.copied:
        if not plan.others[scope].shared:
            origins.save(connection, name, replace(plan.others[scope], shared=True))
