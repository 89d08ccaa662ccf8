"""Takes in rows that are handed to the service, rather than fetched by it."""

from datetime import datetime
from typing import Any

from betawatch.monitor.cycle.ingest import Receipt, store_batch
from betawatch.monitor.cycle.settings import register
from betawatch.monitor.errors import UserError
from betawatch.monitor.service import Service
from betawatch.monitor.tables import read_upload
from betawatch.monitor.timeaxis import to_stamp

_MOST_REASONS = 20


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
