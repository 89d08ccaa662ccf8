"""Records an audit again, for monitors whose rows have not changed since it was made."""

from collections.abc import Sequence
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import audits, monitors, watches

_AT_A_TIME = 500
_COPIED = [column for column in audits.c if column.name not in ("id", "created_at")]


def current_audits(
    connection: Connection, definition: str, version: str
) -> dict[int, tuple[int, Any]]:
    """By monitor, its latest audit's id and settings, if this version made it on all its rows."""
    query = (
        sa.select(monitors.c.id, audits.c.id, audits.c.settings)
        .join_from(monitors, watches)
        .join(audits, audits.c.id == monitors.c.last_audit_id)
        .where(monitors.c.definition == definition, audits.c.package_version == version)
        .where(
            audits.c.revision == monitors.c.revision, audits.c.revision == watches.c.taken_revision
        )
    )
    return {monitor: (audit, settings) for monitor, audit, settings in connection.execute(query)}


def repeat(connection: Connection, audit_ids: Sequence[int], now: int) -> dict[int, int]:
    """The ids of the copies, by monitor."""
    copies: dict[int, int] = {}
    names = [*(column.name for column in _COPIED), "created_at"]
    for start in range(0, len(audit_ids), _AT_A_TIME):
        wanted = audits.c.id.in_(audit_ids[start : start + _AT_A_TIME])
        rows = (
            sa.select(*_COPIED, sa.literal(now, sa.BigInteger)).where(wanted).order_by(audits.c.id)
        )
        insert = (
            sa.insert(audits).from_select(names, rows).returning(audits.c.monitor_id, audits.c.id)
        )
        copies |= dict(connection.execute(insert).all())
    return copies
