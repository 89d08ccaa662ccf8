"""The few statements that are run on a source table or query."""

import time
from collections.abc import Iterator, Sequence
from datetime import UTC, datetime
from typing import Any

import sqlalchemy as sa

from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.sources.deadlines import check_deadline
from betawatch.monitor.data.sources.specs import SqlSpec
from betawatch.monitor.data.sources.sqltext import as_subquery
from betawatch.monitor.support.errors import UserError, suggest

Row = tuple[Any, ...]

_FETCHED_ROWS = 10_000
_MYSQL_TIMESTAMP = 7


class Relation:
    """A table or a query, split at a time: the rows before it are "older"."""

    def __init__(self, connection: sa.Connection, spec: SqlSpec, time_column: str) -> None:
        self._connection = connection
        self._seconds = spec.timeout.total_seconds()
        self._deadline = time.monotonic() + self._seconds
        self._source = _source(spec, connection.dialect.name)
        with connection.execute(self._all().where(sa.false())) as nothing:
            self.names: list[str] = list(nothing.keys())
            kinds = [column[1] for column in nothing.cursor.description]
        if not (found := find_column(self.names, time_column)):
            raise UserError(f"It has no column {time_column!r}. {suggest(time_column, self.names)}")
        self.time_at = self.names.index(found)
        self._time: sa.ColumnClause[Any] = sa.column(found)
        is_mysql = connection.dialect.name in ("mysql", "mariadb")
        self._in_utc = is_mysql and kinds[self.time_at] == _MYSQL_TIMESTAMP

    def newer(self, since: Any) -> Iterator[list[Row]]:
        """In order of time. With `since` None, every row."""
        query = self._all().order_by(self._time)
        return self._fetch(query if since is None else query.where(self._time >= _bound(since)))

    def older(self, since: Any) -> Iterator[list[Row]]:
        return self._fetch(self._all().where(self._is_older(since)))

    def count_older(self, since: Any) -> int:
        """As all the rows less the newer, which a database counts faster than a long range."""
        every = sa.select(sa.func.count()).select_from(self._source)
        newer = self._connection.execute(every.where(self._time >= _bound(since))).scalar_one()
        return self._connection.execute(every).scalar_one() - newer

    def between(self, start: Any, stop: Any) -> Iterator[list[Row]]:
        return self._fetch(self._all().where(self._within(start, stop)).order_by(self._time))

    def count_between(self, start: Any, stop: Any) -> int:
        query = sa.select(sa.func.count()).select_from(self._source)
        return self._connection.execute(query.where(self._within(start, stop))).scalar_one()

    def _within(self, start: Any, stop: Any) -> sa.ColumnElement[bool]:
        return sa.and_(self._time >= _bound(start), self._time < _bound(stop))

    def with_zone(self, times: Sequence[Any]) -> Sequence[Any]:
        """MySQL gives a TIMESTAMP in the session's zone, without saying so."""
        if not self._in_utc:
            return times
        return [cell.replace(tzinfo=UTC) if isinstance(cell, datetime) else cell for cell in times]

    def _all(self) -> sa.Select[Any]:
        return sa.select(sa.literal_column("*")).select_from(self._source)

    def _is_older(self, since: Any) -> sa.ColumnElement[bool]:
        return sa.or_(self._time < _bound(since), self._time.is_(None))

    def _fetch(self, query: sa.Select[Any]) -> Iterator[list[Row]]:
        with self._connection.execute(query.execution_options(yield_per=_FETCHED_ROWS)) as result:
            for rows in result.partitions():
                check_deadline(self._deadline, self._seconds)
                yield list(map(tuple, rows))


def _source(spec: SqlSpec, dialect: str) -> sa.FromClause:
    if spec.table:
        schema, _, name = spec.table.rpartition(".")
        return sa.table(name, schema=schema or None)
    return as_subquery(spec.query or "", spec.params, dialect)


def _bound(since: Any) -> sa.BindParameter[Any]:
    """Untyped, so that it goes back to the driver just as the driver gave it."""
    return sa.bindparam(None, since, type_=sa.types.NullType())
