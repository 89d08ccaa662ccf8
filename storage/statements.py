"""Statements that several tables need."""

from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection
from sqlalchemy.dialects import postgresql, sqlite

LARGEST_ID = 2**63 - 1


def insert_new(connection: Connection, table: sa.Table) -> sa.Insert:
    """An insert that passes over rows which a unique constraint says are there already."""
    if connection.dialect.name == "sqlite":
        return sqlite.insert(table).on_conflict_do_nothing()
    return postgresql.insert(table).on_conflict_do_nothing()


def count(connection: Connection, query: sa.Select[*tuple[Any, ...]]) -> int:
    return connection.execute(sa.select(sa.func.count()).select_from(query.subquery())).scalar_one()


def has_id(table: sa.Table, number: int) -> sa.ColumnElement[bool]:
    """Matches nothing, rather than overflowing, for a number that no id can be."""
    return table.c.id == number if 0 <= number <= LARGEST_ID else sa.false()
