"""Raw cells as a `Batch`: times, keys and groups read, and unusable rows set aside."""

import re
import zlib
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.files import timeshapes
from betawatch.monitor.data.files.cells import cell_text, excerpt, is_missing
from betawatch.monitor.data.files.gathering import Table, check_columns, gather
from betawatch.monitor.data.files.headers import unnamed
from betawatch.monitor.data.files.headerzones import heed_zone
from betawatch.monitor.data.files.margins import without_margins
from betawatch.monitor.data.files.numbers import narrowed
from betawatch.monitor.data.files.state import Chunk, Conventions, Reading, Stray, option
from betawatch.monitor.data.files.times import Times, check_date_format, to_times
from betawatch.monitor.data.files.zones import find_zone
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.origins import Origin, Read
from betawatch.monitor.data.rows import Batch, Column, Rows, Unusable
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import DECIMALS, TimeAxis

_CONTENT_LENGTH = 500
_FEW_ROWS = 10
_FEW_TYPOS = 2
_MANY_ROWS = 1000
_MOST_OF_A_PUSH, _MOST_OF_A_TABLE = 0.5, 0.9  # a push's sender is there to hear a refusal
_LARGE_SHARE = 0.2  # of unreadable times: then it is the reading that is wrong, not the rows
_UNNAMED = re.compile(re.escape(unnamed(0)[:-1]) + r"\d+")


def to_batch(chunks: Iterable[Chunk], reading: Reading) -> Batch:
    check_date_format(reading.layout.date_format)
    find_zone(reading.layout.timezone)
    table = gather(chunks, reading)
    if table.names:
        check_columns(table, reading)
    fields = _split_times(table, reading)
    inside, strays = without_margins(table, fields[timeshapes.FORM] != 0, reading)
    keys, groups = _keys(table, reading.layout), _groups(table, reading.layout)
    times = _read_times(table, fields, inside, reading)
    usable = times.readable
    for labels in table.labels.values():
        usable = usable & np.fromiter(map(bool, labels), dtype=bool, count=len(table))
    kept = usable.nonzero()[0][:: -1 if times.newest_first else 1]
    kept = kept[times.stamps[kept].argsort(kind="stable")]
    unusable: tuple[Unusable, ...] = ()
    if strays or len(kept) < len(table):
        rows = np.flatnonzero(inside & ~usable)
        _refuse_if_all_unusable(table, len(kept), rows, strays, times, reading)
        _refuse_a_misreading(table, inside, times, reading)
        _refuse_if_mostly_unusable(table, len(kept), rows, strays, times, reading)
        unusable = _set_aside(table, rows, strays, times, reading)
    reading.report(1.0)
    return Batch(
        Rows(times.stamps[kept], keys[kept], _columns(table, kept, reading)),
        _axis(reading.conventions, reading.layout),
        None if groups is None else groups[kept],
        unusable,
        tuple(reading.notices),
        reading.conventions.to_cursor() | _time_columns(table, reading),
        partial=reading.appended or reading.pushed,
    )


def empty_batch(conventions: Conventions, layout: Layout) -> Batch:
    """Carries a cursor alone."""
    rows = Rows(np.empty(0, dtype=np.int64), np.empty(0, dtype=object), {})
    groups = np.empty(0, dtype=object) if layout.group_by else None
    return Batch(
        rows, _axis(conventions, layout), groups, partial=True, origin=Origin(Read.APPENDED)
    )


def _axis(conventions: Conventions, layout: Layout) -> TimeAxis:
    decimals = DECIMALS if conventions.numbers == "decimal" else 0
    return TimeAxis(conventions.grain or "year", layout.timezone, decimals)


def _time_columns(table: Table, reading: Reading) -> dict[str, list[str | None]]:
    """For `init`, which writes down what was found."""
    return {"time_columns": [table.time, *reading.layout.time_parts]} if reading.one_off else {}


def _split_times(table: Table, reading: Reading) -> Ints:
    fields = timeshapes.split_times(table.times, reading.layout.timezone)
    local = fields[timeshapes.FORM] & (timeshapes.CLOCKED | timeshapes.ZONED) == timeshapes.CLOCKED
    if table.time and local.any():
        heed_zone([table.time, *reading.layout.time_parts], reading)
    return fields


def _columns(table: Table, kept: Ints, reading: Reading) -> dict[str, Column]:
    """Without those that have neither name nor value, as a delimiter at each line's end leaves."""
    columns = {name: narrowed(column[kept]) for name, column in table.columns.items()}
    for name in list(filter(_UNNAMED.fullmatch, columns)):
        empty = columns[name].dtype != object and np.isnan(columns[name]).all()
        if empty and name not in reading.wanted:
            del columns[name]
    return columns


def _keys(table: Table, layout: Layout) -> NDArray[np.object_]:
    """Several key columns are joined by "|", which is escaped within them."""
    keys = np.empty(len(table), dtype=object)
    parts = [table.labels[name] for name in layout.key]
    if len(parts) > 1:
        escaped = ([k.replace("\\", "\\\\").replace("|", "\\|") for k in part] for part in parts)
        parts = [list(map("|".join, zip(*escaped, strict=True)))]
    keys[:] = parts[0] if parts else ""
    return keys


def _groups(table: Table, layout: Layout) -> NDArray[np.object_] | None:
    return np.array(table.labels[layout.group_by], dtype=object) if layout.group_by else None


def _read_times(table: Table, fields: Ints, inside: Mask, reading: Reading) -> Times:
    if not table.time:
        reading.conventions.grain = "counter"
        return Times(np.cumsum(inside), inside, newest_first=False)
    fields[timeshapes.FORM] *= inside

    def series_at(row: int) -> str:
        return "\n".join(labels[row] for labels in table.labels.values())

    return to_times(fields, lambda row: cell_text(table.written[row]), series_at, reading)


def _refuse_if_all_unusable(
    table: Table, kept: int, rows: Ints, strays: list[Stray], times: Times, reading: Reading
) -> None:
    count = len(rows) + len(strays)
    few = reading.appended or reading.pushed or count <= _FEW_ROWS
    if kept or not count or (few and reading.conventions.grain):
        return
    raise UserError(f"No row can be used. {_first_cause(table, rows, strays, times, reading)}")


def _refuse_if_mostly_unusable(
    table: Table, kept: int, rows: Ints, strays: list[Stray], times: Times, reading: Reading
) -> None:
    """Not a file's new lines: those after them would never be read."""
    count = len(rows) + len(strays)
    share = _MOST_OF_A_PUSH if reading.pushed else _MOST_OF_A_TABLE
    if not reading.appended and count > max(_MANY_ROWS, share * (count + kept)):
        cause = _first_cause(table, rows, strays, times, reading)
        raise UserError(f"{count:,} of its {count + kept:,} rows cannot be used. {cause}")


def _first_cause(
    table: Table, rows: Ints, strays: list[Stray], times: Times, reading: Reading
) -> str:
    first = _set_aside(table, rows[:1], [] if len(rows) else strays[:1], times, reading)[0]
    place = first.where.removeprefix(f"{reading.origin}, ")
    return f"At {place}: {first.reason}."


def _refuse_a_misreading(table: Table, inside: Mask, times: Times, reading: Reading) -> None:
    rows = np.flatnonzero(inside & ~times.readable).tolist()
    failed = [row for row in rows if not is_missing(cell_text(table.written[row]))]
    written = len(failed) + np.count_nonzero(times.readable)
    few = _FEW_TYPOS if reading.one_off else _FEW_ROWS
    if len(failed) > few and len(failed) >= _LARGE_SHARE * written:
        cause = _first_cause(table, np.array(failed[:1]), [], times, reading)
        raise UserError(
            f"{len(failed):,} of its {written:,} times fail, so the others may be misread too. "
            f"{cause}"
        )


def _set_aside(
    table: Table, rows: Ints, strays: list[Stray], times: Times, reading: Reading
) -> tuple[Unusable, ...]:
    found = [(stray.line, stray.reason, ", ".join(map(cell_text, stray.cells))) for stray in strays]
    groups, group_by = {}, reading.layout.group_by
    for row in rows.tolist():
        if group_by and reading.one_off:  # a monitor lists them under its source
            groups[int(table.lines[row])] = table.labels[group_by][row] or None
        content = ", ".join(f"{name} = {text}" for name, text in table.texts(row).items() if text)
        found.append((int(table.lines[row]), _reason(table, row, times, reading), content))
    last = max([int(table.lines[-1]) if len(table) else 0, *(line for line, _, _ in found)])

    def where(line: int, content: str) -> str:
        if reading.unit is None:
            return f"{reading.origin}, row #{zlib.crc32(content.encode()):08x}"
        if times.newest_first and not (reading.one_off or reading.pushed):
            # New rows come in at the top and move the others down.
            return f"{reading.origin}, {reading.unit} {last - line + 1} from the end"
        return f"{reading.origin}, {reading.unit} {line}"

    return tuple(
        Unusable(where(line, content), reason, excerpt(content, _CONTENT_LENGTH), groups.get(line))
        for line, reason, content in sorted(found)
    )


def _reason(table: Table, row: int, times: Times, reading: Reading) -> str:
    if times.readable[row]:
        name = next(name for name, labels in table.labels.items() if not labels[row])
        return f"{name!r} is missing"
    written = excerpt(cell_text(table.written[row]))
    column = " and ".join(map(repr, [table.time, *reading.layout.time_parts]))
    if is_missing(written):
        return f"its time, {column}, is missing"
    if times.skipped is not None and times.skipped[row]:
        return (
            f"clocks in {reading.layout.timezone} skipped {written!r}; "
            f"if the times are in another zone, set {option('timezone')}"
        )
    setting = 'its pattern, like "%d/%m/%Y %H:%M"'
    if re.fullmatch(r"\d{4}[-/ ]?W?[0-5]\d(-1)?", written):
        weeks = reading.conventions.numbers == "yyyyww" or "W" in written
        setting = (
            'its pattern, like "%Y-%U" for weeks from Sunday' if weeks else '"yyyyww" for weeks'
        )
    elif reading.conventions.numbers == "counter" and re.fullmatch(r"-?\d+[.,]\d+", written):
        setting = '"decimal"'
    return (
        f"{written!r} in {column} cannot be read as a time; "
        f"if it is one, set {option('date_format')} to {setting}"
    )
