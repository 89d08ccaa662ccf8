"""Chunks of raw cells joined into one table, each chunk converted as it arrives."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.data.files.cells import cell_text, to_labels
from betawatch.monitor.data.files.headers import is_word
from betawatch.monitor.data.files.limits import check_shape, check_upload_rows
from betawatch.monitor.data.files.marks import DecimalMarks
from betawatch.monitor.data.files.names import find_column
from betawatch.monitor.data.files.numbers import as_objects, to_column
from betawatch.monitor.data.files.state import Chunk, Reading, Stray
from betawatch.monitor.data.files.timecolumn import choose_time, clock_key
from betawatch.monitor.data.files.timeparts import join_parts
from betawatch.monitor.data.files.times import by_pattern, time_texts
from betawatch.monitor.data.rows import Column
from betawatch.monitor.support.errors import UserError, suggest


@dataclass(eq=False)
class Table:
    """`written` are the times as the source has them, `times` the texts to parse."""

    names: dict[str, None]
    time: str | None
    written: list[str]
    times: list[str]
    labels: dict[str, list[str]]
    columns: dict[str, Column]
    lines: Ints
    strays: list[Stray]
    joined: bool = False  # the times are made of several columns

    def __len__(self) -> int:
        return len(self.lines)

    def texts(self, row: int) -> dict[str, str]:
        return {name: cell_text(self._cell(name, row)) for name in self.names}

    def _cell(self, name: str, row: int) -> Any:
        if name == self.time and not self.joined:
            return self.written[row]
        return self.labels[name][row] if name in self.labels else self.columns[name][row]


def gather(chunks: Iterable[Chunk], reading: Reading) -> Table:
    gatherer = _Gatherer(reading)
    for chunk in chunks:
        gatherer.add(chunk)
    return gatherer.finish()


def check_columns(table: Table, reading: Reading) -> None:
    """Rows that only add to others may leave out some of the formula's columns."""
    layout = reading.layout
    required = [
        name for name in (table.time, *layout.time_parts, *layout.key, layout.group_by) if name
    ]
    if reading.appended:
        return
    if not (reading.pushed and any(find_column(table.names, name) for name in layout.needed)):
        required += layout.needed
    for name in required:
        if not find_column(table.names, name):
            raise UserError(f"It has no column {name!r}. {suggest(name, table.names)}")


class _Gatherer:
    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        self._marks = DecimalMarks(reading)
        layout = reading.layout
        self._pattern = layout.date_format if "%" in (layout.date_format or "") else None
        labels: dict[str, list[str]] = {name: [] for name in (*layout.key, layout.group_by) if name}
        self._table = Table({}, layout.time, [], [], labels, {}, np.empty(0, np.int64), [])
        self._pieces: dict[str, list[tuple[int, Column]]] = {}
        self._lines: list[Ints] = []
        self._count = 0

    def add(self, chunk: Chunk) -> None:
        table, size = self._table, len(chunk.lines)
        columns = self._respelled(chunk.columns)
        table.names.update(dict.fromkeys(columns))
        table.strays += chunk.strays
        check_shape(self._count + size, len(table.names))
        if self._reading.pushed:
            check_upload_rows(self._count + size + len(table.strays))
        if not size:
            return
        if not self._count and columns:
            table.time = self._reading.conventions.time = choose_time(columns, self._reading)
            self._take_clock_from_key(columns)
        for name, labels in table.labels.items():
            labels += to_labels(columns.get(find_column(columns, name) or name) or [""] * size)
        if table.time:
            self._add_times(columns, table.time, size)
        self._marks.learn(columns)
        for name, cells in columns.items():
            piece = to_column(cells, self._marks.of(name))
            self._pieces.setdefault(name, []).append((self._count, piece))
        self._lines.append(_as_array(chunk.lines))
        self._count += size

    def finish(self) -> Table:
        table = self._table
        if self._lines:
            table.lines = np.concatenate(self._lines)
        for name in table.names:
            if name != table.time or name in self._pieces:
                table.columns[name] = _joined(self._pieces.pop(name, []), self._count)
        table.joined = bool(self._reading.layout.time_parts)
        table.times = table.times if self._pattern else table.written
        return table

    def _take_clock_from_key(self, columns: Mapping[str, Sequence[Any]]) -> None:
        """Only for a command: a monitor's rows are stored under the times and keys that it has."""
        reading, layout, time = self._reading, self._reading.layout, self._table.time
        if not time or not (clock := clock_key(columns, time, reading)):
            return
        if not reading.one_off:
            reading.notice(
                f"The key {clock!r} holds times of day, which are sorted as text. "
                f'A new monitor with time = ["{time}", "{clock}"] would read them as times.'
            )
            return
        reading.notice(f"The key {clock!r} holds times of day, so it was read as part of the time.")
        key = tuple(name for name in layout.key if name != clock)
        reading.layout = replace(layout, key=key, time_parts=(clock,))
        if clock != layout.group_by:
            del self._table.labels[clock]

    def _add_times(self, columns: dict[str, Sequence[Any]], time: str, size: int) -> None:
        """Leaves the time among the columns only if the formula uses it."""
        layout = self._reading.layout
        cells = columns.get(time) or [""] * size
        if layout.time_parts:
            names = [find_column(columns, name) or name for name in layout.time_parts]
            parts = {time: cells} | {name: columns.get(name) or [""] * size for name in names}
            cells = join_parts(parts, as_written=bool(self._pattern))
        self._table.written += time_texts(cells)
        if self._pattern:
            self._table.times += (parsed := by_pattern(cells, self._pattern))
            if not layout.time_parts and is_word(cell_text(cells[0])):
                columns[time] = parsed  # in a form that the formula knows for a time
        if not (layout.time_parts or find_column(layout.needed, time)):
            columns.pop(time, None)

    def _respelled(self, columns: Mapping[str, Sequence[Any]]) -> dict[str, Sequence[Any]]:
        """The columns under the names that they had when first seen."""
        conventions = self._reading.conventions
        known = conventions.names
        if known == list(columns) or set(known).issuperset(columns):
            return dict(columns)
        absent = [name for name in known if name not in columns]
        respelled: dict[str, Sequence[Any]] = {}
        for name, cells in columns.items():
            if first := (name not in known and absent and find_column(absent, name)):
                absent.remove(first)
            respelled[first or name] = cells
        conventions.names = list(dict.fromkeys([*known, *respelled]))
        check_shape(0, len(conventions.names))
        return respelled


def _as_array(lines: Sequence[int]) -> Ints:
    return np.arange(lines.start, lines.stop) if isinstance(lines, range) else np.array(lines)


def _joined(pieces: list[tuple[int, Column]], count: int) -> Column:
    if len(pieces) == 1 and len(pieces[0][1]) == count:
        return pieces[0][1]
    has_text = any(piece.dtype == object for _, piece in pieces)
    column = np.full(count, None if has_text else np.nan)
    for start, piece in pieces:
        column[start : start + len(piece)] = as_objects(piece) if has_text else piece
    return column
