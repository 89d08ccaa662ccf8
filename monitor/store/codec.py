"""Converts between `Rows` and the JSON cells that the store keeps."""

from collections import Counter
from collections.abc import Iterable, Sequence
from operator import itemgetter
from typing import Any

import numpy as np
import orjson
from sqlalchemy import Connection

from betawatch.core.arrays import Mask
from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.rows import Rows, column_of
from betawatch.storage import observations
from betawatch.storage.statements import LARGEST_ID

_CHUNK = 1000

# A log's row begins with the tag of its origin, under a name that no column can have.
_TAGGED = '{"\\u001e":"'
# A retracted row has a last version that ends with another such name.
_RETRACTED, _RETRACTED_END = "\x1f", '"\\u001f":1}'
# A row that its source no longer has is retracted too, and keeps no cells to be known by.
REMOVED = "{" + _RETRACTED_END


def encode(rows: Rows) -> list[str]:
    """One JSON object for each row, with null for a missing value."""
    # Names are stored in lower case, so that a header saved another way revises no row.
    spellings = Counter(name.casefold() for name in rows.columns)
    names = [name.casefold() if spellings[name.casefold()] == 1 else name for name in rows.columns]
    values = [column.tolist() for column in rows.columns.values()]
    if not values:
        return ["{}"] * len(rows)
    dumps = orjson.dumps
    return [dumps(dict(zip(names, row))).decode() for row in zip(*values)]  # noqa: B905 (speed)


def stored_rows(rows: Rows) -> list[observations.StoredRow]:
    return list(zip(rows.times.tolist(), rows.keys.tolist(), encode(rows), strict=True))


def tag_prefix(origin: str) -> str:
    return f'{_TAGGED}{origin}"'


def tag(cells: str, origin: str) -> str:
    return f"{tag_prefix(origin)}{',' * (cells != '{}')}{cells[1:]}" if origin else cells


def untag(cells: str) -> tuple[str, str]:
    """The tag, if there is one, and the cells without it."""
    if not cells.startswith(_TAGGED):
        return "", cells
    origin, _, rest = cells[len(_TAGGED) :].partition('"')
    return origin, "{" + rest.removeprefix(",")


def retracted(cells: str) -> str:
    return f"{cells[:-1]}{',' * (cells != '{}')}{_RETRACTED_END}"


def unmarked(cells: str) -> tuple[str, bool]:
    """The cells without the mark of a retraction, and whether they had it."""
    if not cells.endswith(_RETRACTED_END):
        return cells, False
    return cells.removesuffix(_RETRACTED_END).removesuffix(",") + "}", True


def corrects(stored: str, revised: str, columns: Sequence[str]) -> bool:
    """Whether one of these columns went from one value to another."""
    old, new = orjson.loads(stored), orjson.loads(revised)
    names = filter(None, (find_column(list(old), column) for column in columns))
    return any(None not in (old[name], new[name]) and old[name] != new[name] for name in names)


def revise(stored: str, arrived: str, *, partial: bool) -> str | None:
    """The cells once `arrived` is laid over `stored`, or None if that changes nothing."""
    if stored == arrived:
        return None
    old, new = orjson.loads(stored), orjson.loads(arrived)
    changes = {
        name: value
        for name, value in new.items()
        if old.get(name) != value and not (partial and value is None)
    }
    return orjson.dumps(old | changes).decode() if changes else None


def read(
    connection: Connection,
    monitor_id: int,
    columns: Sequence[str],
    as_of: int,
    first: int | None = None,
    last: int | None = None,
) -> Rows:
    """These columns of a monitor's rows as they stood at a revision, between those times."""
    end = LARGEST_ID if last is None else last
    return _latest(observations.read(connection, monitor_id, as_of, first, end), columns)


def decode(versions: Sequence[observations.StoredRow], columns: Sequence[str]) -> Rows:
    """The rows that are left of these versions, of which later ones come after earlier ones."""
    ordered = sorted(versions, key=itemgetter(0, 1))
    return _latest((ordered[at : at + _CHUNK] for at in range(0, len(ordered), _CHUNK)), columns)


def _latest(chunks: Iterable[Sequence[observations.StoredRow]], columns: Sequence[str]) -> Rows:
    parts = [_decode(chunk, columns) for chunk in chunks] or [_decode([], columns)]
    rows, gone = Rows.joined([rows for rows, _ in parts]), np.concatenate([m for _, m in parts])
    same_time = rows.times[1:] == rows.times[:-1]
    if not same_time.any():
        return rows.take(~gone) if gone.any() else rows
    superseded = same_time & (rows.keys[1:] == rows.keys[:-1])
    rows = rows.take(np.append(~superseded, True) & ~gone)
    return rows.take(rows.order())


def _decode(chunk: Sequence[observations.StoredRow], wanted: Sequence[str]) -> tuple[Rows, Mask]:
    """The rows, and which of them are retractions."""
    times, keys, cells = zip(*chunk, strict=True) if chunk else ((), (), ())
    records: list[dict[str, Any]] = orjson.loads(f"[{','.join(cells)}]")
    present = list(set().union(*records))
    stored_names = {name: find_column(present, name) or name for name in wanted}
    columns = {
        name: column_of([record.get(stored) for record in records])
        for name, stored in stored_names.items()
    }
    gone = np.zeros(len(records), dtype=bool)
    if _RETRACTED in present:
        gone[:] = [_RETRACTED in record for record in records]
    return Rows(np.array(times, dtype=np.int64), np.array(keys, dtype=object), columns), gone
