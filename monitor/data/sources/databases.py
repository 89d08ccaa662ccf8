"""A table or query in a database as a source.

Each pull reads the rows from a time `since` on, which trails the newest by `overlap` rows. The
older rows are counted at every pull, which shows one that committed late, and their digest is
compared now and then, which shows a revised one. If either differs, everything is read again.
"""

import time
import zlib
from collections.abc import Callable, Iterator, Mapping
from datetime import date, datetime
from decimal import Decimal
from functools import partial
from typing import Any

import orjson

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.headers import column_names
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.files.state import Chunk, Reading
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.connections import read_only
from betawatch.monitor.data.sources.deadlines import in_time
from betawatch.monitor.data.sources.queries import Relation, Row
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import SqlSpec

ALWAYS_COMPARED_ROWS = 10_000

# The types of time that a cursor can hold, each with the way back from its text.
_FROM_TEXT: dict[str, Callable[[str], Any]] = {
    "datetime": datetime.fromisoformat,
    "date": date.fromisoformat,
    "Decimal": Decimal,
    "float": float,
    "int": int,
    "str": str,
}
_to_json = partial(orjson.dumps, default=cell_text)


def pull_database(spec: SqlSpec, session: Session) -> Iterator[Batch]:
    with naming(spec.describe()):
        batch, reached = in_time(partial(_read, spec, session), spec)
    if reached != session.position:
        yield session.advance(batch, reached)


def _read(spec: SqlSpec, session: Session) -> tuple[Batch | None, dict[str, Any]]:
    with read_only(spec.sql, spec.timeout.total_seconds()) as connection:
        relation = Relation(connection, spec, session.layout.time or "")
        position = _confirmed(relation, session.position, spec)
        reading = session.reading(f"table {spec.table}" if spec.table else "the query")
        reading.unit, reading.conventions.repeated_hour = None, {}
        scan = _Scan(relation, position, reading)
        batch = to_batch(scan.chunks(), reading)
    return batch if scan.found_news else None, scan.position(spec.overlap)


def _confirmed(relation: Relation, position: Mapping[str, Any], spec: SqlSpec) -> Mapping[str, Any]:
    """The position if the rows before it are as they were, and else the start."""
    start = {"since": None, "older": [0, 0], "recent": [0, 0], "compared": time.time()}
    if not position or position["names"] != zlib.crc32(_to_json(relation.names)):
        return start
    if (since := _since(position)) is None:
        return position
    count, digest = position["older"]
    overdue = time.time() - position["compared"] >= spec.reread.total_seconds()
    if count > ALWAYS_COMPARED_ROWS and not overdue:
        return position if relation.count_older(since) == count else start
    if sum(sum(_digests(rows)) for rows in relation.older(since)) != digest:
        return start
    return {**position, "compared": time.time()} if count > ALWAYS_COMPARED_ROWS else position


def _since(position: Mapping[str, Any]) -> Any:
    return position["since"] and _FROM_TEXT[position["since"][0]](position["since"][1])


def _digests(rows: list[Row]) -> list[int]:
    """Their sum stands for a set of rows, in whatever order they come."""
    try:
        return list(map(zlib.crc32, map(_to_json, rows)))
    except orjson.JSONEncodeError:  # a huge integer, or a time of day with a zone
        return [zlib.crc32(_row_bytes(row)) for row in rows]


def _row_bytes(row: Row) -> bytes:
    try:
        return _to_json(row)
    except orjson.JSONEncodeError:
        return _to_json(list(map(cell_text, row)))


class _Scan:
    """One pass over the rows from `since` on."""

    def __init__(self, relation: Relation, position: Mapping[str, Any], reading: Reading) -> None:
        self._relation, self._before = relation, position
        self._names = column_names(relation.names, reading)
        self._times: list[Any] = []
        self._digests: list[int] = []
        self.found_news = False

    def chunks(self) -> Iterator[Chunk]:
        """The rows, without those of the overlap if none of them has changed."""
        yield Chunk({name: [] for name in self._names}, [])
        known, digest = self._before["recent"]
        held: list[Row] = []
        for rows in self._relation.newer(_since(self._before)):
            self._times += [row[self._relation.time_at] for row in rows]
            self._digests += _digests(rows)
            held += rows
            if not self.found_news and len(held) > known:
                same = known and sum(self._digests[:known]) == digest
                held, self.found_news = held[self._first_at_time_of(known) if same else 0 :], True
            if self.found_news:
                yield self._chunk(held)
                held = []
        if held and sum(self._digests) != digest:
            self.found_news = True
            yield self._chunk(held)

    def position(self, overlap: int) -> dict[str, Any]:
        times, digests, before = self._times, self._digests, self._before
        timed = [row for row, moment in enumerate(times) if moment is not None]
        since, recent = before["since"], range(len(times))
        if len(timed) > overlap and type(times[timed[-overlap]]).__name__ in _FROM_TEXT:
            first = self._first_at_time_of(timed[-overlap])
            since = [type(times[first]).__name__, str(times[first])]
            recent = range(first, timed[-1] + 1)
        recent_digest = sum(digests[recent.start : recent.stop])
        count, digest = before["older"]
        return {
            "names": zlib.crc32(_to_json(self._relation.names)),
            "since": since,
            "older": [count + len(times) - len(recent), digest + sum(digests) - recent_digest],
            "recent": [len(recent), recent_digest],
            "compared": before["compared"],
        }

    def _first_at_time_of(self, row: int) -> int:
        """Rows of one time stay together: two of them may be the hour that clocks repeat."""
        while row and self._times[row - 1] == self._times[row]:
            row -= 1
        return row

    def _chunk(self, rows: list[Row]) -> Chunk:
        cells: list[Any] = list(zip(*rows, strict=True))
        at = self._relation.time_at
        cells[at] = self._relation.with_zone(cells[at])
        return Chunk(dict(zip(self._names, cells, strict=True)), range(len(rows)))
