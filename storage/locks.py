"""Locks that PostgreSQL needs and SQLite, with its single writer, does not."""

from enum import IntEnum

import sqlalchemy as sa
from sqlalchemy import Connection


class Lock(IntEnum):
    """Advisory lock numbers, far from the small ones that other programs pick."""

    MIGRATION = 0x6265_7461_0001
    JOURNAL = 0x6265_7461_0002


def hold(connection: Connection, lock: Lock) -> None:
    """Wait for the lock and keep it until the transaction ends."""
    if connection.dialect.name == "postgresql":
        connection.execute(sa.select(sa.func.pg_advisory_xact_lock(int(lock))))
