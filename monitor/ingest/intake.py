"""The two ways in for rows: pulled from a source, or pushed to the service."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import suppress
from dataclasses import replace
from datetime import datetime
from functools import partial
from typing import Any

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.data import sources
from betawatch.monitor.data.files import read_upload
from betawatch.monitor.data.origins import Origin, Read, digest
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.pulling import rewound
from betawatch.monitor.ingest import replaced_files
from betawatch.monitor.ingest.joining import pull_outcomes
from betawatch.monitor.ingest.outlying_times import sweep
from betawatch.monitor.ingest.source_kind import Nature, is_pending
from betawatch.monitor.ingest.storing import Receipt, store_batch
from betawatch.monitor.ingest.surveying import rewound_as_a_log
from betawatch.monitor.registry.settings import register
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import SourceError, UserError
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import definitions, monitors, origins
from betawatch.storage.definitions import Definition
from betawatch.storage.errors import ConflictError
from betawatch.storage.journal import Act

_MOST_REASONS = 20
_USUAL_REVISIONS = 2  # of each row of a series: its outcome, and a correction
_RETRY = (
    "These rows were stored before, so this push was taken for a retry. If they are new rows, "
    "add a column that differs, such as the time of sending."
)
_OVERWRITING = (
    "Rows keep replacing others of the same time. If each should count, send a time's rows in "
    "one push, or give them finer times."
)
Reporter = Callable[[str, float], None]  # what is being done, and the fraction of it done


def pull(service: Service, stored: Definition, now: int, report: Reporter | None = None) -> None:
    """Outcomes come first, so that a history is stored with them. Either source may fail alone."""
    try:
        pull_outcomes(service, stored.name, now)
    except SourceError:
        _pull_rows(service, stored, now, report)
        raise
    _pull_rows(service, stored, now, report)


def _pull_rows(service: Service, stored: Definition, now: int, report: Reporter | None) -> None:
    definition = service.config.monitors[stored.name]
    sweep(service, stored, now)
    if definition.source.kind == "push":
        return
    receipt, failure = Receipt(stored.version), None
    try:
        _pull(service, stored, now, receipt, report)
    except SourceError as error:  # one bad file must not keep the others' rows from counting
        failure = error
    worth_a_look = receipt.doubtful or (not failure and is_pending(stored))
    if worth_a_look and not definition.key and (anew := rewound_as_a_log(service, stored.name)):
        _pull(service, anew, now, Receipt(anew.version), report)
    elif failure:
        raise failure


def _pull(
    service: Service, stored: Definition, now: int, receipt: Receipt, report: Reporter | None
) -> None:
    definition = service.config.monitors[stored.name]
    reading, storing = (report and partial(report, verb) for verb in ("reading", "storing"))
    log = Nature.recalled(stored.cursor).log
    batches = sources.pull(definition.source, definition.layout, stored.cursor, reading, log=log)
    with suppress(ConflictError):  # another process is storing the same rows
        try:
            for batch, last in _marking_the_last(batches):
                ends = last and not _has_files(batch.cursor)
                store_batch(service, stored.name, batch, now, receipt, last=ends, progress=storing)
        except UserError:
            if receipt.version != stored.version:  # or a rewritten partition would count twice
                _end(service, stored.name, now, receipt, whole=False)
            raise
        if receipt.version == stored.version or not ends:
            unchanged = receipt.version == stored.version and stored.settled
            if anew := _end(service, stored.name, now, receipt, whole=True, unchanged=unchanged):
                _pull(service, anew, now, receipt, report)


def _has_files(cursor: Mapping[str, Any]) -> bool:
    return bool(cursor.get("position", {}).get("listed"))


def _end(
    service: Service, name: str, now: int, receipt: Receipt, *, whole: bool, unchanged: bool = False
) -> Definition | None:
    """Withdraw the files that have gone, or return the definition if all must first be reread."""
    mode = service.config.monitors[name].source.mode
    with service.database.write() as connection:
        stored = definitions.lock(connection, name)
        if stored.version != receipt.version:
            return None
        gone = [] if unchanged else replaced_files.due(connection, name, mode)
        if shared := [record for record in gone if record.shared]:
            if not whole:
                return None
            for record in shared:  # the files that have some of their rows take them over
                origins.save(connection, name, replace(record, shared=False))
            receipt.version = stored.version + 1
            reread = {"cursor": rewound(stored.cursor), "version": receipt.version}
            definitions.update(connection, name, settled=False, **reread)
            return definitions.lock(connection, name)
        if gone:
            replaced_files.withdraw(Desk(connection, service.config, Act(now)), name, gone)
        if whole:
            definitions.update(connection, name, polled_at=now, settled=True, busy_until=0)
    return None


def _marking_the_last(batches: Iterator[Batch]) -> Iterator[tuple[Batch, bool]]:
    """Each batch, and whether the pull ends with it. Those read before a failure still come."""
    held = next(batches, None)
    while held is not None:
        try:
            following = next(batches, None)
        except Exception:
            yield held, False
            raise
        yield held, following is None
        held = following


def push(
    service: Service, name: str, body: bytes, content_type: str, now: datetime
) -> dict[str, Any]:
    """Store an upload for the next cycle, and say what became of its rows."""
    definition = service.config.definition(name)
    if definition.source.kind != "push":
        raise UserError(
            f"{name!r} reads its rows from a source. To push them, set source = {{ push = true }}."
        )
    stamp = to_stamp(now)
    cursor = register(service, name, stamp).cursor
    receipt = Receipt()
    upload = read_upload(body, content_type, definition.layout, cursor)
    upload = replace(upload, origin=Origin(Read.PUSHED, digest(body), mode=definition.source.mode))
    try:
        batch = store_batch(service, name, upload, stamp, receipt)
    except ConflictError:  # another push has just shown the source to be a log
        batch = store_batch(service, name, upload, stamp, receipt := Receipt())
    return {
        "added": receipt.added,
        "revised": receipt.revised,
        "repeated": receipt.repeated,
        "set_aside": receipt.set_aside,
        "reasons": [f"{row.where}: {row.reason}" for row in batch.unusable[:_MOST_REASONS]],
        "notices": [*batch.notices, *_warnings(service, name, batch, receipt)],
    }


def _warnings(service: Service, name: str, batch: Batch, receipt: Receipt) -> list[str]:
    """Where a push that was meant to add rows may not have."""
    if receipt.too_old:
        return [f"{wording.count(receipt.too_old, 'row')} left out, as older than `keep` allows."]
    if batch.log:
        return [_RETRY] if receipt.repeated and not receipt.added else []
    if not receipt.revised or service.config.monitors[name].key:
        return []
    with service.database.read() as connection:
        members = monitors.of_definition(connection, name)
    revised, rows = sum(m.revised for m in members), sum(m.observations for m in members)
    return [_OVERWRITING] if revised > _USUAL_REVISIONS * rows else []
