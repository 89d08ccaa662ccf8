"""Whole inputs read in one go: a file, an upload, a typed time."""

import csv
import io
import json
import math
from collections.abc import Callable, Mapping
from dataclasses import replace
from datetime import datetime
from pathlib import Path
from typing import Any
from zoneinfo import ZoneInfo

import numpy as np

from betawatch.monitor.errors import UserError, suggest
from betawatch.monitor.rows import Batch, Layout, Rows
from betawatch.monitor.tables.names import find_column
from betawatch.monitor.timeaxis import TimeAxis, to_stamp

Progress = Callable[[float], None]


def read_file(
    path: Path | str,
    layout: Layout,
    *,
    sheet: str | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    progress: Progress | None = None,
) -> Batch:
    try:
        text = Path(path).read_text(encoding or "utf-8-sig")
    except OSError as error:
        raise UserError(f"Cannot read {path}: {error.strerror}.") from None
    return _batch(list(csv.DictReader(io.StringIO(text))), layout)


def read_upload(body: bytes, content_type: str, layout: Layout, cursor: Mapping[str, Any]) -> Batch:
    text = body.decode("utf-8-sig")
    records = json.loads(text) if "json" in content_type else csv.DictReader(io.StringIO(text))
    return replace(_batch(list(records), replace(layout, needed=())), partial=True)


def parse_time(text: str, axis: TimeAxis, date_format: str | None = None) -> int:
    if axis.grain == "counter":
        return int(text)
    moment = datetime.fromisoformat(text + "-01-01" if len(text) == 4 else text)
    return to_stamp(moment if moment.tzinfo else moment.replace(tzinfo=ZoneInfo(axis.zone)))


def _cell(value: Any) -> float | str | None:
    try:
        return number if math.isfinite(number := float(value)) else None
    except (TypeError, ValueError):
        return value or None


def _batch(records: list[dict[str, Any]], layout: Layout) -> Batch:
    names = list(dict.fromkeys(name for record in records for name in record))
    for wanted in (layout.time or names[0], *layout.needed):
        if find_column(names, wanted) is None:
            raise UserError(f"There is no column {wanted!r}. {suggest(wanted, names)}")
    time = find_column(names, layout.time or names[0]) or ""
    texts = [str(record[time]) for record in records]
    axis = TimeAxis("counter" if texts[0].isdigit() else "instant", layout.timezone)
    if not texts[0].isdigit() and all(len(text) == 10 for text in texts):
        axis = replace(axis, grain="day")
    times = np.array([parse_time(text, axis) for text in texts], dtype=np.int64)
    columns = {}
    for name in names:
        if name != time:
            cells = [_cell(record.get(name)) for record in records]
            columns[name] = np.array(cells, object if str in map(type, cells) else float)
    keys = np.array(["|".join(str(r[k]) for k in layout.key) for r in records], object)
    order = np.argsort(times, kind="stable")
    by = layout.group_by
    groups = np.array([str(r[by]) for r in records], object)[order] if by else None
    return Batch(Rows(times, keys, columns).take(order), axis, groups, cursor={"time": time})
