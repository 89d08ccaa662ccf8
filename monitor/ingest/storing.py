"""Stores a batch: each row once, each revision beside the value that it replaces."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from time import monotonic

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.root import GROUP_SEPARATOR
from betawatch.monitor.data.origins import label_of
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest import finishing, keyed_rows, log_rows
from betawatch.monitor.ingest.joining import ByGroup, with_outcomes
from betawatch.monitor.ingest.log_rows import Writes
from betawatch.monitor.ingest.notices import with_notices
from betawatch.monitor.ingest.outlying_times import without_strays
from betawatch.monitor.ingest.planning import plan_for
from betawatch.monitor.ingest.retracting import remove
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
_FEW_ROWS = 1000
_BUSY_SECONDS = 20  # after that, a half-stored pull is taken to have been killed
_SAME_TIMES = 0.9  # the share that must be, since some may have come late

Members = dict[str | None, Monitor]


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
    if batch.listing is not None:
        _relist(service, name, batch.listing, receipt.version)
    if batch.origin.adds_only and len(batch.rows) <= min(_FEW_ROWS, _ROWS_PER_TRANSACTION):
        with service.database.write() as connection:  # one transaction, which is most of the cost
            stored = definitions.lock(connection, name)
            members = monitors.of_definition(connection, name)
            storing = _Storing(service, connection, stored, members, batch, now, receipt)
            part = slice(0, len(storing.batch.rows))
            by_group = _encode_by_group(storing.batch, part)
            storing.store(connection, stored, members, part, by_group, last=last)
        storing.note_commit()
    else:
        with service.database.read() as connection:
            known, members = (
                definitions.get(connection, name),
                monitors.of_definition(connection, name),
            )
            assert known is not None
            storing = _Storing(service, connection, known, members, batch, now, receipt)
        for part in storing.parts():
            by_group = _encode_by_group(storing.batch, part)
            with service.database.write() as connection:
                stored = definitions.lock(connection, name)
                members = monitors.of_definition(connection, name)
                storing.store(connection, stored, members, part, by_group, last=last)
            storing.note_commit()
            if progress:
                progress(min(1.0, part.stop / max(len(storing.batch.rows), 1)))
    receipt.set_aside += len(storing.batch.unusable)
    receipt.repeated += sum(storing.batch.repeated.values())
    return storing.batch


class _Storing:
    """One batch on its way into the store: settled and planned at first, then written in parts."""

    def __init__(
        self,
        service: Service,
        connection: Connection,
        stored: Definition,
        members: Sequence[Monitor],
        batch: Batch,
        now: int,
        receipt: Receipt,
    ) -> None:
        self._service, self._now, self._receipt, self._began = service, now, receipt, monotonic()
        self._definition = service.config.monitors[stored.name]
        self._pushed, self._read = receipt.version is None, len(batch.rows) + len(batch.unusable)
        batch = without_strays(connection, members, batch, now)
        self._nature, batch = recognise(
            connection, self._definition, stored, batch, pushed=self._pushed
        )
        self._span = batch.rows.times[[0, -1]].tolist() if len(batch.rows) else []
        self._plan, self.batch = plan_for(connection, stored, self._definition, members, batch)
        self._known, self._left, self._shared = 0, 0, False

    def parts(self) -> Iterator[slice]:
        """The rows of each transaction. A period that is compared whole is never split."""
        times, start, stop = self.batch.rows.times, 0, -1
        while stop < len(times):
            stop = start + _ROWS_PER_TRANSACTION
            if (self.batch.log or self._plan.withdraws) and stop < len(times):
                stop = int(times.searchsorted(times[stop - 1], side="right"))
            yield slice(start, stop)
            start = stop

    def store(
        self,
        connection: Connection,
        stored: Definition,
        known: Sequence[Monitor],
        part: slice,
        by_group: ByGroup,
        *,
        last: bool,
    ) -> None:
        """The caller holds the definition's lock."""
        batch, name, nature = self.batch, stored.name, self._nature
        overtaken = not self._pushed and stored.version != self._receipt.version
        if overtaken or (nature and not nature.log and Nature.of(connection, stored).log):
            raise ConflictError
        if self._pushed and batch.log and origins.has_push(connection, name, batch.origin.piece):
            self._receipt.repeated += sum(map(len, by_group.values()))
            return
        desk = Desk(connection, self._service.config, Act(self._now))
        members = _members(connection, known, list(by_group), self._now)
        by_group = with_outcomes(connection, name, self._definition, by_group)
        met = self._store_rows(desk, members, by_group)
        if stored.retimed:
            _confirm_times(members, by_group, met)
        self._known += met
        whole = part.stop >= len(batch.rows)
        busy_until = self._now + round((monotonic() - self._began + _BUSY_SECONDS) * SECOND)
        values = _shape(stored, batch) | {
            "version": stored.version + 1,
            "settled": last and whole,
            "busy_until": 0 if last and whole else busy_until,
            "retimed": stored.retimed and not by_group,
        }
        if whole:
            values |= self._finish(desk, stored, members)
        elif not (part.start or self._pushed):
            finishing.record(connection, name, batch, self._plan, self._span, None)
        cursor = batch.cursor if whole else stored.cursor
        values["cursor"] = self._nature.kept_in(cursor) if self._nature else cursor
        definitions.update(connection, name, **values)

    def note_commit(self) -> None:
        nature, receipt = self._nature, self._receipt
        receipt.doubtful = bool(nature and (nature.wants_survey or nature.reread))
        if receipt.version is not None:
            receipt.version += 1

    def _store_rows(self, desk: Desk, members: Members, by_group: ByGroup) -> int:
        """Returns how many of the rows were known already."""
        connection, receipt, known = desk.connection, self._receipt, 0
        inserts: list[observations.NewRow] = []
        updates, gone = [], []
        for group, arrived in by_group.items():
            monitor = members[group]
            edge = monitor.pruned_before
            recent = arrived if edge is None else [row for row in arrived if row[0] >= edge]
            writes = self._compare(connection, monitor, recent) if recent else Writes()
            receipt.too_old += len(arrived) - len(recent)
            receipt.added += writes.added
            receipt.revised += writes.revised
            receipt.repeated += len(arrived) - writes.added - writes.revised
            known += len(arrived) - writes.added
            self._left += writes.left
            self._shared |= writes.shared
            gone.append((monitor, writes.gone))
            if writes.rows:
                inserts += writes.inserts(monitor, self._now)
                updates.append((monitor.id, writes.counted_in(monitor)))
        observations.add(connection, inserts)
        monitors.update_many(connection, updates)
        for monitor, places in gone:
            remove(desk, monitor, places)
        return known

    def _compare(self, connection: Connection, monitor: Monitor, rows: list[StoredRow]) -> Writes:
        batch, plan, columns = self.batch, self._plan, self._definition.columns
        if not batch.log:
            return keyed_rows.compared(connection, monitor, rows, plan, batch.partial, columns)
        if batch.origin.adds_only:
            resumed = len(batch.rows) > _ROWS_PER_TRANSACTION
            return log_rows.appended(connection, monitor, rows, plan.tag, resumed=resumed)
        return log_rows.restated(connection, monitor, rows, plan, columns)

    def _finish(self, desk: Desk, stored: Definition, members: Members) -> dict[str, object]:
        batch, plan, name = self.batch, self._plan, stored.name
        finishing.withdraw_the_rest(desk, name, members, batch, plan)
        finishing.list_unusable(desk.connection, members[None], batch, plan)
        finishing.record(
            desk.connection, name, batch, plan, self._span, self._read, shared=self._shared
        )
        self._nature = self._nature and self._nature.doubting(batch, self._known)
        notices = [*batch.notices, *([finishing.LEFT] if self._left else [])]
        return {"notices": with_notices(stored, notices), "polled_at": self._now}


def _relist(service: Service, name: str, files: Mapping[str, bool], version: int | None) -> None:
    with service.database.write() as connection:
        if definitions.lock(connection, name).version != version:
            raise ConflictError
        origins.relist(connection, name, set(map(label_of, files)), parts=all(files.values()))


def _encode_by_group(batch: Batch, part: slice) -> ByGroup:
    encoded = codec.stored_rows(batch.rows.take(part))
    if batch.groups is None:
        return {None: encoded} if encoded else {}
    by_group: ByGroup = {}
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
    connection: Connection, known: Sequence[Monitor], groups: Sequence[str | None], now: int
) -> Members:
    """The definition's monitors by group, with one made for each group that is new."""
    members, name = {m.group_value: m for m in known}, known[0].definition
    new = {f"{name}{GROUP_SEPARATOR}{group}": group for group in groups if group not in members}
    if not new:
        return members
    if len(members) - 1 + len(new) > MOST_GROUPS:
        raise UserError(f"`group_by` makes over {MOST_GROUPS:,} monitors. Use a coarser column.")
    monitors.create(connection, name, new, now, members[None].silenced_until)
    return {m.group_value: m for m in monitors.of_definition(connection, name)}


def _confirm_times(members: Members, by_group: ByGroup, known: int) -> None:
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
