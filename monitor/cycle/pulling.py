"""Fetches what is new at a definition's source and stores it."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial

from betawatch.monitor import sources
from betawatch.monitor.cycle.ingest import Receipt, store_batch
from betawatch.monitor.rows import Batch
from betawatch.monitor.service import Service
from betawatch.storage import definitions
from betawatch.storage.definitions import Definition
from betawatch.storage.errors import ConflictError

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
