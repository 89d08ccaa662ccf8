"""PostgreSQL's times that Python cannot hold, such as 'infinity', a year BC or 24:00."""

from typing import Any

import psycopg
from psycopg.abc import AdaptContext, Buffer
from psycopg.adapt import Loader
from psycopg.pq import Format

_TYPES = ("date", "time", "timetz", "timestamp", "timestamptz", "interval")


class _OrText(Loader):
    def __init__(self, oid: int, context: AdaptContext | None = None) -> None:
        super().__init__(oid, context)
        usual = psycopg.adapters.get_loader(oid, Format.TEXT)
        assert usual is not None
        self._load = usual(oid, context).load

    def load(self, data: Buffer) -> Any:
        try:
            return self._load(data)
        except (psycopg.DataError, OverflowError):
            return bytes(data).decode()


def keep_odd_times_as_text(connection: psycopg.Connection[Any]) -> None:
    """Otherwise one such cell fails the whole query, even in a column that no model uses."""
    for name in _TYPES:
        connection.adapters.register_loader(name, _OrText)
