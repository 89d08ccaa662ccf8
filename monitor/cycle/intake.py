"""The two ways in for rows: pulled from a source, or pushed to the service."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from datetime import datetime
from functools import partial
from typing import Any

from betawatch.monitor.cycle.ingest import Receipt, store_batch
from betawatch.monitor.cycle.settings import register
from betawatch.monitor.data import sources
from betawatch.monitor.data.files import read_upload
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import definitions
from betawatch.storage.definitions import Definition
from betawatch.storage.errors import ConflictError

_MOST_REASONS = 20
Reporter = Callable[[str, float], None]  # what is being done, and the fraction of it done


def pull(service: Service, stored: Definition, now: int, report: Reporter | None = None) -> None:
    definition = service.config.monitors[stored.name]
    if definition.source.kind == "push":
        return
    reading, storing = (report and partial(report, verb) for verb in ("reading", "storing"))
    batches = sources.pull(definition.source, definition.layout, stored.cursor, reading)
    receipt = Receipt(stored.version)
    with suppress(ConflictError):  # another process is storing the same rows
        for batch, last in _marking_the_last(batches):
            store_batch(service, stored.name, batch, now, receipt, last=last, progress=storing)
    if receipt.version == stored.version:
        with service.database.write() as connection:
            if definitions.lock(connection, stored.name).version == stored.version:
                definitions.update(
                    connection, stored.name, polled_at=now, settled=True, busy_until=0
                )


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
    batch = store_batch(service, name, upload, stamp, receipt)
    return {
        "added": receipt.added,
        "revised": receipt.revised,
        "repeated": receipt.repeated,
        "set_aside": receipt.set_aside,
        "reasons": [f"{row.where}: {row.reason}" for row in batch.unusable[:_MOST_REASONS]],
        "notices": list(batch.notices),
    }
