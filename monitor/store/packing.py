"""Reads a long stream from packed columns, and row by row only what came after them."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import orjson
from sqlalchemy import Connection

from betawatch.monitor.data.rows import Column, Rows
from betawatch.monitor.store import codec
from betawatch.storage import shortcuts
from betawatch.storage.shortcuts import Pack
from betawatch.storage.statements import LARGEST_ID

PACK_ROWS = 20_000  # row by row, this many take about as long as their audit
_NUMBERS, _OBJECTS, _NOTHING = b"n", b"o", b"-"


@dataclass(frozen=True, eq=False)
class Reading:
    """The first `packed` of the rows, up to the time `through`, came from packs."""

    rows: Rows
    as_of: int
    packed: int
    through: int


def read(connection: Connection, monitor_id: int, columns: Sequence[str], as_of: int) -> Reading:
    """The rows that `codec.read` gives."""
    parts, through = [], -LARGEST_ID
    for pack in shortcuts.packs_of(connection, monitor_id):
        if pack.columns != list(columns) or pack.revision > as_of:
            break
        now = shortcuts.census(connection, monitor_id, through, pack.last_time)
        if now != (pack.versions, pack.revision):
            break
        parts.append(_unpacked(pack))
        through = pack.last_time
    rest = codec.read(connection, monitor_id, columns, as_of, through + 1 if parts else None)
    return Reading(Rows.joined([*parts, rest]), as_of, sum(map(len, parts)), through)


def has_enough(reading: Reading) -> bool:
    return len(reading.rows) - reading.packed > PACK_ROWS


def pack(connection: Connection, monitor_id: int, reading: Reading) -> None:
    """Packs its other rows, but for the newest, which are likeliest to be revised."""
    rows, made, after = reading.rows, [], reading.through
    wanted = np.arange(reading.packed + PACK_ROWS, len(rows) - PACK_ROWS // 20, PACK_ROWS)
    cuts = np.unique([reading.packed, *np.searchsorted(rows.times, rows.times[wanted])])
    for start, stop in pairwise(cuts.tolist()):
        last = int(rows.times[stop - 1])
        versions, revision = shortcuts.census(connection, monitor_id, after, last)
        if revision > reading.as_of or versions < stop - start:  # changed or pruned since
            break
        content = _packed(rows.take(slice(start, stop)))
        made.append(Pack(last, versions, revision, list(rows.columns), content))
        after = last
    shortcuts.replace_packs(connection, monitor_id, reading.through, made)


def _packed(rows: Rows) -> bytes:
    """Each array after its length in bytes."""
    keys = _bytes_of(rows.keys) if rows.keys.any() else _NOTHING
    arrays = [rows.times.astype("<i8").tobytes(), keys, *map(_bytes_of, rows.columns.values())]
    return b"".join(len(array).to_bytes(8, "little") + array for array in arrays)


def _bytes_of(column: Column) -> bytes:
    if column.dtype == object:
        return _OBJECTS + orjson.dumps(column.tolist())
    return _NUMBERS + column.astype("<f8").tobytes()


def _unpacked(pack: Pack) -> Rows:
    rest, arrays = memoryview(pack.content), []
    while rest:
        stop = 8 + int.from_bytes(rest[:8], "little")
        arrays.append(rest[8:stop])
        rest = rest[stop:]
    times = np.frombuffer(arrays[0], "<i8")
    keys = np.full(len(times), "", object) if arrays[1] == _NOTHING else _column_of(arrays[1])
    return Rows(times, keys, dict(zip(pack.columns, map(_column_of, arrays[2:]), strict=True)))


def _column_of(array: memoryview) -> Column:
    if array[:1] == _NUMBERS:
        return np.frombuffer(array[1:], "<f8")
    return np.array(orjson.loads(array[1:]), dtype=object)
