"""A table or query in a database as a source.

Each pull reads the rows from a time `since` on, which trails the newest by `overlap` rows. The
older rows are counted at every pull, which shows one that committed late, and only its block is
read again. Their digest is compared now and then; if that shows a revised row, all are read again.
"""

import time
import zlib
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import orjson

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.headers import column_names
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.files.state import Chunk, Reading
from betawatch.monitor.data.origins import Origin, Read, digest
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources import blocks
from betawatch.monitor.data.sources.blocks import Block
from betawatch.monitor.data.sources.connections import read_only
from betawatch.monitor.data.sources.deadlines import in_time
from betawatch.monitor.data.sources.queries import Relation, Row
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import SqlSpec

ALWAYS_COMPARED_ROWS = 10_000

Position = Mapping[str, Any]

_to_json = partial(orjson.dumps, default=cell_text)


def pull_database(spec: SqlSpec, session: Session) -> Iterator[Batch]:
    with naming(spec.describe()):
        batch, reached = in_time(partial(_read, spec, session), spec)
    if reached != session.position:
        yield session.advance(batch, reached)


def _read(spec: SqlSpec, session: Session) -> tuple[Batch | None, dict[str, Any]]:
    with read_only(spec.sql, spec.timeout.total_seconds()) as connection:
        relation = Relation(connection, spec, session.layout.time or "")
        position, late = _confirmed(relation, session.position, spec)
        scan, batch = _scanned(relation, position, late, spec, session)
        if scan.found_revisions and position["since"] and position.get("unusable"):
            # Only a whole read shows which of the unusable rows were mended.
            scan, batch = _scanned(relation, position := _start(), [], spec, session)
    reached = scan.position(spec.overlap) | {"unusable": position.get("unusable", False)}
    if not scan.found_news:
        return None, reached
    reached["unusable"] = bool(batch.unusable or (reached["unusable"] and not scan.is_whole))
    origin = Origin(
        Read.RESTATED if scan.is_whole else Read.PERIODS,
        digest(str([session.position.get(key) for key in ("older", "recent")])),
        mode=spec.mode,
        ordered=False,
        total=reached["older"][0] + reached["recent"][0],
        place=f"{_name(spec)}, ",
    )
    return replace(batch, origin=origin), reached


def _name(spec: SqlSpec) -> str:
    return f"table {spec.table}" if spec.table else "the query"


def _scanned(
    relation: Relation, position: Position, late: Sequence[int], spec: SqlSpec, session: Session
) -> tuple["_Scan", Batch]:
    reading = session.reading(_name(spec))
    reading.unit, reading.conventions.repeated_hour = None, {}
    scan = _Scan(relation, position, late, reading)
    return scan, to_batch(scan.chunks(), reading)


def _start() -> Position:
    return {"since": None, "older": [0, 0], "recent": [0, 0], "compared": time.time()}


def _confirmed(relation: Relation, position: Position, spec: SqlSpec) -> tuple[Position, list[int]]:
    """The position with the blocks before it that have late rows, or else the start."""
    if not position or position["names"] != zlib.crc32(_to_json(relation.names)):
        return _start(), []
    if (since := blocks.from_text(position["since"])) is None:
        return position, []
    count, expected = position["older"]
    large = count > ALWAYS_COMPARED_ROWS
    if large and time.time() - position["compared"] < spec.reread.total_seconds():
        known, bounds = _blocks(position), _bounds(position)
        late = blocks.changed(
            known,
            relation.count_older(since) - count,
            lambda first, stop: relation.count_between(bounds[first], bounds[stop]),
        )
        # The first block is where old rows are deleted, which only a whole read can judge.
        return (_start(), []) if late[:1] == [0] else (position, late)
    if sum(sum(_digests(rows)) for rows in relation.older(since)) != expected:
        return _start(), []
    return {**position, "compared": time.time()} if large else position, []


def _blocks(position: Position) -> list[Block]:
    return [Block(*block) for block in position.get("blocks", [[None, *position["older"]]])]


def _bounds(position: Position) -> list[Any]:
    starts = [block.start for block in _blocks(position)]
    return list(map(blocks.from_text, [*starts, position["since"]]))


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
    """One pass over the blocks that have `late` rows, and over the rows from `since` on."""

    def __init__(
        self, relation: Relation, position: Position, late: Sequence[int], reading: Reading
    ) -> None:
        self._relation, self._before, self._late = relation, position, late
        self._names = column_names(relation.names, reading)
        self._blocks = _blocks(position)
        self._times: list[Any] = []
        self._digests: list[int] = []
        self.found_news, self.found_revisions = bool(late), False
        self.is_whole = position["since"] is None

    def chunks(self) -> Iterator[Chunk]:
        yield Chunk({name: [] for name in self._names}, [])
        bounds = _bounds(self._before) if self._late else []
        for at in self._late:
            digests = []
            for rows in self._relation.between(bounds[at], bounds[at + 1]):
                digests += _digests(rows)
                yield self._chunk(rows)
            self._blocks[at] = Block(self._blocks[at].start, len(digests), sum(digests))
        yield from self._newer()

    def _newer(self) -> Iterator[Chunk]:
        """Without the rows of the overlap, if none of them has changed."""
        known, expected = self._before["recent"]
        held: list[Row] = []
        flowing = False
        for rows in self._relation.newer(blocks.from_text(self._before["since"])):
            self._times += [row[self._relation.time_at] for row in rows]
            self._digests += _digests(rows)
            held += rows
            if not flowing and len(held) > known:
                self.found_revisions = sum(self._digests[:known]) != expected
                skipped = 0 if self.found_revisions else self._first_at_time_of(known)
                held, flowing, self.found_news = held[skipped:], True, True
                self.is_whole &= not skipped
            if flowing:
                yield self._chunk(held)
                held = []
        if held and sum(self._digests) != expected:
            self.found_news = self.found_revisions = True
            yield self._chunk(held)

    def position(self, overlap: int) -> dict[str, Any]:
        times, digests, before = self._times, self._digests, self._before
        timed = [row for row, moment in enumerate(times) if moment is not None]
        since, recent, older = before["since"], range(len(times)), list(self._blocks)
        if len(timed) > overlap and blocks.to_text(times[timed[-overlap]]):
            first = self._first_at_time_of(timed[-overlap])
            since, recent = blocks.to_text(times[first]), range(first, timed[-1] + 1)
            untimed = [digests[row] for row, moment in enumerate(times) if moment is None]
            older[0] = Block(None, older[0].rows + len(untimed), older[0].digest + sum(untimed))
            older = blocks.extended(older, times[timed[0] : first], digests[timed[0] : first])
        return {
            "names": zlib.crc32(_to_json(self._relation.names)),
            "since": since,
            "older": [sum(block.rows for block in older), sum(block.digest for block in older)],
            "blocks": list(map(list, older)),
            "recent": [len(recent), sum(digests[recent.start : recent.stop])],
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
