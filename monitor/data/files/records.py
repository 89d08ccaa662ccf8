"""JSON, as one object to a line or as one list of objects."""

import json
import re
from collections.abc import Iterator, Sequence
from itertools import chain
from typing import Any

import orjson

from betawatch.monitor.data.files.cells import clean, excerpt
from betawatch.monitor.data.files.limits import (
    MAX_NAME_LENGTH,
    check_shape,
    check_upload_json,
    check_upload_rows,
)
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.files.state import Chunk, IncompleteError, Reading, Stray
from betawatch.monitor.support.errors import UserError

_CHUNK_ROWS = 20_000
_DEEPEST = 5
_REMARK = r"(?://|#|```)"
_START = re.compile(rf'\s*(?:{_REMARK}.*\n\s*)*(\{{\s*["}}]|\[\s*(?:[\[\]{{]|\Z))'.encode())
_FAILED = object()


def json_start(body: bytes) -> int | None:
    """Where JSON begins, if that is what the text holds."""
    start = _START.match(body, 0, 65_536)
    return start.start(1) if start else None


def is_object(line: str) -> bool:
    return isinstance(_load_line(line.strip()), dict)


def is_document(text: bytes, reading: Reading) -> bool:
    """One list or object, rather than an object on each line."""
    if reading.pushed:
        check_upload_json(text)
    first, _, rest = text[:1_000_000].decode(errors="ignore").partition("\n")
    if first.startswith("["):
        return True
    if rest.strip():
        return not (is_object(first) or rest.lstrip("\n").startswith("{"))
    value = _loads(first)
    return not isinstance(value, dict) or _wrapped_rows(value, reading) is not None


def read_document(text: bytes, reading: Reading) -> Iterator[Chunk]:
    value = _loads(text)
    if value is _FAILED:
        raise _syntax_error(text.decode())
    if isinstance(value, dict):
        rows = _wrapped_rows(value, reading)
        value = [value] if rows is None else rows
    if reading.pushed:
        check_upload_rows(len(value))
    if value and not any(isinstance(row, dict) for row in value):
        raise UserError('Each row must be a JSON object, like {"date": "2024-01-31", "y": 1.5}.')
    for start in range(0, len(value), _CHUNK_ROWS):
        rows = value[start : start + _CHUNK_ROWS]
        yield _to_chunk(rows, range(start + 1, start + 1 + len(rows)), rows)
        reading.report(0.9 * (start + len(rows)) / len(value))


def read_lines(text: str, first_line: int, reading: Reading) -> Chunk:
    lines = text.split("\n")[:-1]
    numbers: Sequence[int] = range(first_line, first_line + len(lines))
    try:
        return _to_chunk(list(map(orjson.loads, lines)), numbers, lines)
    except orjson.JSONDecodeError:
        kept = {n: line.strip() for n, line in zip(numbers, lines, strict=True) if line.strip()}
    if remarks := [number for number, line in kept.items() if re.match(_REMARK, line)]:
        reading.notice(f"Left out remarks, such as line {remarks[0]}.")
    numbers = sorted(kept.keys() - remarks)
    lines = [kept[number] for number in numbers]
    return _to_chunk(list(map(_load_line, lines)), numbers, lines)


def _load_line(line: str) -> Any:
    """A comma after an object, or after its last item, does no harm."""
    return _loads(re.sub(r",\s*(?=(},?)?$)", "", line))


def _loads(text: str | bytes) -> Any:
    try:
        return orjson.loads(text)
    except orjson.JSONDecodeError:
        pass
    try:
        return json.loads(text)  # slower, but it takes the NaN that Python writes
    except (ValueError, RecursionError):
        return _FAILED


def _syntax_error(text: str) -> UserError:
    try:
        json.loads(text)
    except json.JSONDecodeError as error:
        if not text.rstrip().endswith("]" if text.startswith("[") else "}"):
            return IncompleteError("Its JSON breaks off before the end. Write it again in full.")
        place = f"line {error.lineno}, column {error.colno}"
        return UserError(f"It is not valid JSON: {error.msg} at {place}. Correct it there.")
    except (ValueError, RecursionError):
        pass
    return UserError("Its JSON is nested too deeply or has an endless number. Use flat rows.")


def _wrapped_rows(value: dict[str, Any], reading: Reading) -> list[Any] | None:
    """The rows of an API's answer, like {"data": [...]}."""
    if set(map(fold, value)) & set(map(fold, reading.wanted)):
        return None
    lists = [rows for rows in value.values() if isinstance(rows, list)]
    tables = [rows for rows in lists if all(isinstance(row, dict) for row in rows)]
    return max(tables, key=len, default=None)


def _to_chunk(rows: list[Any], lines: Sequence[int], sources: Sequence[Any]) -> Chunk:
    strays = []
    if set(map(type, rows)) != {dict}:
        strays = [
            Stray(line, "it is not a JSON object", [clean(str(source))])
            for row, line, source in zip(rows, lines, sources, strict=True)
            if not isinstance(row, dict)
        ]
        lines = [line for row, line in zip(rows, lines, strict=True) if isinstance(row, dict)]
        rows = [row for row in rows if isinstance(row, dict)]
    columns: dict[str, list[Any]] = {}
    _add_columns(columns, rows, "", _DEEPEST)
    return Chunk(_merge_spellings(columns), lines, strays)


def _add_columns(
    columns: dict[str, list[Any]], rows: list[dict[str, Any]], prefix: str, depth: int
) -> None:
    """A nested object's keys become columns named like `features.age`."""
    keys = dict.fromkeys(chain.from_iterable(rows))
    for key in keys:
        check_shape(len(rows), max(len(keys), len(columns) + 1))
        cells = [row.get(key) for row in rows]
        if depth and dict in set(map(type, cells)):
            nested = [cell if isinstance(cell, dict) else {} for cell in cells]
            _add_columns(columns, nested, f"{prefix}{key}.", depth - 1)
        else:
            columns[prefix + key] = cells


def _merge_spellings(columns: dict[str, list[Any]]) -> dict[str, list[Any]]:
    """Keys that differ only in case or spacing are one column, unless a row has both."""
    merged: dict[str, list[Any]] = {}
    spelled: dict[str, str] = {}
    for key, cells in columns.items():
        name = excerpt(" ".join(clean(key).split()), MAX_NAME_LENGTH)
        first = spelled.setdefault(fold(name), name)
        pairs = list(zip(merged[first], cells, strict=True)) if first in merged else []
        if pairs and all(old is None or new is None for old, new in pairs):
            merged[first] = [new if old is None else old for old, new in pairs]
        elif name in merged:
            raise UserError(f"Two keys of one row are named {name!r}. Rename one of them.")
        else:
            merged[name] = cells
    return merged
