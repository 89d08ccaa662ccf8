"""Reads a file of known events."""

from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

import numpy as np

from betawatch.monitor.data.files import find_column, read_file
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.frames import read_frame
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis

_UNITS = {"year": (12, "M"), "quarter": (3, "M"), "month": (1, "M")}
_SHORT = 200  # bytes within which a file may be a header and no more


@dataclass(frozen=True)
class Event:
    """From `first` to `last`, both included: stamps of the clocks on the wall, or counts."""

    first: int
    last: int
    name: str
    group: str | None = None


@dataclass(frozen=True)
class EventFile:
    """`counts` is how many places a counter's point is moved, or None if the times are dates."""

    events: tuple[Event, ...] = ()
    counts: int | None = None


def read_events(path: Path, group_by: str | None, zone: str, date_format: str | None) -> EventFile:
    """As the file now stands. It is read again only once it has changed."""
    try:
        stat = path.stat()
        order = date_format if date_format in ("dmy", "mdy", "counter") else None
        return _read(path, (stat.st_mtime_ns, stat.st_size), group_by, zone, order)
    except OSError as error:
        raise UserError(
            f"The events in {path} cannot be read: {error.strerror}. Check the path."
        ) from None


@lru_cache(maxsize=64)
def _read(
    path: Path, version: tuple[int, int], group_by: str | None, zone: str, order: str | None
) -> EventFile:
    import pandas as pd

    lines = path.read_bytes().strip().lower().splitlines() if version[1] < _SHORT else []
    if len(lines) == 1 and b"start" in lines[0] and b"{" not in lines[0]:
        return EventFile()
    batch = _whole(
        path, read_file(path, Layout("start", (), None, zone, order, ("start", "end", "name")))
    )

    def texts(name: str | None) -> list[str]:
        found = name and find_column(batch.rows.columns, name)
        cells = batch.rows.columns[found].tolist() if found else [None] * len(batch.rows)
        return ["" if cell is None or cell != cell else cell_text(cell) for cell in cells]

    starts, names, groups = texts("start"), texts("name"), texts(group_by)
    ends = [end or start for start, end in zip(starts, texts("end"), strict=True)]
    # Both ends are read as one column, so that they agree on the order of day and month.
    both = pd.DataFrame({"start or end": starts + ends, "at": np.arange(2.0 * len(starts))})
    try:
        times = read_frame(both, Layout("start or end", (), None, zone, order), None)
    except UserError as error:
        raise UserError(f"{path}: {error}") from None
    stamps = _whole(path, times).rows.times[np.argsort(times.rows.columns["at"])].tolist()
    events = []
    for at, name in enumerate(names):
        first, last = (_wall(stamps[each], times.axis) for each in (at, at + len(names)))
        if ":" not in ends[at] or times.axis.grain != "instant":
            last = _end_of(last, times.axis)
        if last < first:
            raise UserError(
                f"{path}: the event that starts on {starts[at]} ends before that, on {ends[at]}. "
                "Correct it."
            )
        events.append(Event(first, last, name or "unnamed", groups[at] or None))
    return EventFile(tuple(events), times.axis.decimals if times.axis.grain == "counter" else None)


def _whole(path: Path, batch: Batch) -> Batch:
    for row in batch.unusable:
        raise UserError(f"{path}: an event cannot be read: {row.reason.rstrip('.')}. Correct it.")
    return batch


def _wall(stamp: int, axis: TimeAxis) -> int:
    if axis.grain == "counter":
        return stamp
    wall = np.datetime64(axis.moment(stamp).replace(tzinfo=None), "us")
    return int(wall.astype(np.int64))


def _end_of(wall: int, axis: TimeAxis) -> int:
    """The last moment of the day, or of the month, quarter or year if the file is written so."""
    if axis.grain == "counter":
        return wall
    count, unit = _UNITS.get(axis.grain, (1, "D"))
    following = np.array(wall, "M8[us]").astype(f"M8[{unit}]") + count
    return int(following.astype("M8[us]").astype(np.int64)) - 1
