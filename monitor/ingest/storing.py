"""Stores a batch: each row once, each revision beside the value that it replaces."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from time import monotonic
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.root import GROUP_SEPARATOR
from betawatch.monitor.data.origins import label_of
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest import finishing
from betawatch.monitor.ingest.comparing import compare
from betawatch.monitor.ingest.log_rows import Writes
from betawatch.monitor.ingest.notices import with_notices
from betawatch.monitor.ingest.outlying_times import without_strays
from betawatch.monitor.ingest.planning import plan_for
from betawatch.monitor.ingest.retracting import changes_with, remove
from betawatch.monitor.ingest.source_kind import Nature, recognise
from betawatch.monitor.store import codec
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import SECOND, stored_axis
from betawatch.storage import definitions, monitors, observations, origins
from betawatch.storage.definitions import Definition
from betawatch.storage.errors import ConflictError
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow

MOST_GROUPS = 100_000
_ROWS_PER_TRANSACTION = 25_000
_BUSY_SECONDS = 20  # after that, a half-stored pull is taken to have been killed
_SAME_TIMES = 0.9  # the share that must be, since some may have come late


@dataclass
class Receipt:
    """What became of the rows given. `version` is the definition's after they were stored."""

    version: int | None = None
    added: int = 0
    revised: int = 0
    repeated: int = 0
    set_aside: int = 0
    doubtful: bool = False  # whether the source may have proved to be a log
    too_old: int = 0  # of the repeated: those of a time that was pruned
    left: int = 0  # stored rows that the source has lost, and that stay
    shared: bool = False  # whether the batch in hand has keys that another file has too


def store_batch(
    service: Service,
    name: str,
    batch: Batch,
    now: int,
    receipt: Receipt,
    *,
    last: bool = True,
    progress: Callable[[float], None] | None = None,
) -> Batch:
    """Store the batch, count it on the receipt, and return it with its repeats settled.

    A receipt that comes with a version holds the store to it: if another pull got in first,
    this one may carry older values, and ConflictError is raised. `last` ends a pull.
    """
    guarded, began = receipt.version is not None, monotonic()
    definition = service.config.monitors[name]
    if batch.listing is not None:
        _relist(service, name, batch.listing, receipt.version)
    read = len(batch.rows) + len(batch.unusable)
    with service.database.read() as connection:
        stored = definitions.get(connection, name)
        assert stored is not None
        batch = without_strays(connection, name, batch, now)
        nature, batch = recognise(connection, definition, stored, batch, pushed=not guarded)
        span = batch.rows.times[[0, -1]].tolist() if len(batch.rows) else []
        plan, batch = plan_for(connection, name, definition, batch, stored.version)
    size, pushed_to_a_log = len(batch.rows), batch.log and not guarded
    resumed = size > _ROWS_PER_TRANSACTION
    comparison = partial(
        compare, batch=batch, plan=plan, columns=definition.columns, resumed=resumed
    )
    known_before, left_before = receipt.revised + receipt.repeated, receipt.left
    for part in _parts(batch, whole_periods=batch.log or plan.withdraws):
        by_group = _encode_by_group(batch, part)
        with service.database.write() as connection:
            stored = definitions.lock(connection, name)
            overtaken = guarded and stored.version != receipt.version
            if overtaken or (nature and not nature.log and Nature.of(connection, stored).log):
                raise ConflictError
            if pushed_to_a_log and origins.has_push(connection, name, batch.origin.piece):
                receipt.repeated += size - part.start
                break
            desk = Desk(connection, service.config, Act(now))
            members = _members(connection, name, list(by_group), now)
            known = _store_rows(desk, members, by_group, comparison, receipt)
            if stored.retimed:
                _confirm_times(members, by_group, known)
            ends = last and part.stop >= size
            busy_until = now + round((monotonic() - began + _BUSY_SECONDS) * SECOND)
            values = _shape(stored, batch) | {
                "version": stored.version + 1,
                "settled": ends,
                "busy_until": 0 if ends else busy_until,
                "retimed": stored.retimed and not by_group,
            }
            cursor: Mapping[str, Any] = stored.cursor
            if part.stop >= size:
                finishing.withdraw_the_rest(desk, name, members, batch, plan)
                finishing.list_unusable(connection, members[None], batch, plan)
                finishing.record(connection, name, batch, plan, span, read, shared=receipt.shared)
                notices = [*batch.notices, *[finishing.LEFT] * (receipt.left > left_before)]
                values |= {"notices": with_notices(stored, notices), "polled_at": now}
                cursor, met = batch.cursor, receipt.revised + receipt.repeated - known_before
                nature = nature and nature.doubting(batch, met)
            elif not part.start and guarded:
                finishing.record(connection, name, batch, plan, span, None)
            values["cursor"] = nature.kept_in(cursor) if nature else cursor
            definitions.update(connection, name, **values)
        receipt.doubtful = bool(nature and (nature.wants_survey or nature.reread))
        if guarded:
            receipt.version = stored.version + 1
        if progress:
            progress(min(1.0, part.stop / max(size, 1)))
    receipt.set_aside += len(batch.unusable)
    receipt.repeated += sum(batch.repeated.values())
    receipt.shared = False
    return batch


def _relist(service: Service, name: str, files: frozenset[str], version: int | None) -> None:
    with service.database.write() as connection:
        if definitions.lock(connection, name).version != version:
            raise ConflictError
        origins.relist(connection, name, set(map(label_of, files)))


def _parts(batch: Batch, *, whole_periods: bool) -> Iterator[slice]:
    """The rows of each transaction."""
    times, start, stop = batch.rows.times, 0, -1
    while stop < len(times):
        stop = start + _ROWS_PER_TRANSACTION
        if whole_periods and stop < len(times):
            stop = int(times.searchsorted(times[stop - 1], side="right"))
        yield slice(start, stop)
        start = stop


def _encode_by_group(batch: Batch, part: slice) -> dict[str | None, list[StoredRow]]:
    encoded = codec.stored_rows(batch.rows.take(part))
    if batch.groups is None:
        return {None: encoded} if encoded else {}
    by_group: dict[str | None, list[StoredRow]] = {}
    for group, row in zip(batch.groups[part].tolist(), encoded, strict=True):
        by_group.setdefault(group, []).append(row)
    return by_group


def _shape(stored: Definition, batch: Batch) -> dict[str, object]:
    """The definition's columns and time grain, widened to take in this batch."""
    if not len(batch.rows):
        return {}
    axis = batch.axis
    if stored.grain is not None:
        known = stored_axis(stored.grain, axis.zone)
        if (known.grain == "counter", known.decimals) != (axis.grain == "counter", axis.decimals):
            raise UserError(
                "The source's times and the stored ones do not mix: they differ in being dates, "
                "counts or decimals. Set `date_format`, or rename the monitor to start afresh."
            )
        axis = axis.merged(known)
    columns = list(dict.fromkeys([*stored.columns, *batch.rows.columns]))
    return {"grain": axis.stored, "columns": columns}


def _members(
    connection: Connection, name: str, groups: Sequence[str | None], now: int
) -> dict[str | None, Monitor]:
    """The definition's monitors by group, with one made for each group that is new."""
    members = {m.group_value: m for m in monitors.of_definition(connection, name)}
    new = {f"{name}{GROUP_SEPARATOR}{group}": group for group in groups if group not in members}
    if not new:
        return members
    if len(members) - 1 + len(new) > MOST_GROUPS:
        raise UserError(f"`group_by` makes over {MOST_GROUPS:,} monitors. Use a coarser column.")
    monitors.create(connection, name, new, now, members[None].silenced_until)
    return {m.group_value: m for m in monitors.of_definition(connection, name)}


def _store_rows(
    desk: Desk,
    members: dict[str | None, Monitor],
    by_group: dict[str | None, list[StoredRow]],
    compare: Callable[[Connection, Monitor, list[StoredRow]], Writes],
    receipt: Receipt,
) -> int:
    """Returns how many of the rows were known already."""
    known_before = receipt.revised + receipt.repeated
    inserts: list[observations.NewRow] = []
    connection, now, updates, gone = desk.connection, desk.act.at, [], []
    for group, arrived in by_group.items():
        monitor = members[group]
        edge = monitor.pruned_before
        recent = arrived if edge is None else [row for row in arrived if row[0] >= edge]
        writes = compare(connection, monitor, recent) if recent else Writes()
        receipt.too_old += len(arrived) - len(recent)
        receipt.added += writes.added
        receipt.revised += writes.revised
        receipt.repeated += len(arrived) - writes.added - writes.revised
        receipt.left += writes.left
        receipt.shared |= writes.shared
        gone.append((monitor, writes.gone))
        if rows := writes.rows:
            number, revision = monitor.id, monitor.revision + 1
            inserts += [(number, time, key, revision, now, cells) for time, key, cells in rows]
            updates.append((number, _after_write(monitor, writes)))
    observations.add(connection, inserts)
    monitors.update_many(connection, updates)
    for monitor, places in gone:
        remove(desk, monitor, places)
    return receipt.revised + receipt.repeated - known_before


def _confirm_times(
    members: dict[str | None, Monitor], by_group: dict[str | None, list[StoredRow]], known: int
) -> None:
    """Read in a new way, the rows of the period that is stored must be the stored rows."""
    overlap = sum(
        (last := members[group].last_time) is not None and row[0] <= last
        for group, rows in by_group.items()
        for row in rows
    )
    if known < _SAME_TIMES * overlap:
        raise UserError(
            "with this `time` and `date_format` the rows get other times than they are stored "
            "under, so they would double. Undo the edit, or rename the monitor to start afresh."
        )


def _after_write(monitor: Monitor, writes: Writes) -> dict[str, object]:
    rows = writes.rows
    newest = rows[-1][0]
    return {
        "revision": monitor.revision + 1,
        "changes": changes_with(monitor, rows[0][:2]),
        "observations": monitor.observations + writes.added,
        "revised": monitor.revised + writes.revised,
        "last_time": newest if monitor.last_time is None else max(monitor.last_time, newest),
    }
