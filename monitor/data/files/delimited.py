"""CSV and its kin: the delimiter, the header, and lines as columns of text."""

import csv
import re
from collections.abc import Iterator, Sequence
from dataclasses import replace

from betawatch.monitor.data.files import headers
from betawatch.monitor.data.files.limits import MAX_COLUMNS, MAX_LINE_BYTES, MEGABYTE
from betawatch.monitor.data.files.state import Chunk, Dialect, Ending, Reading, Stray
from betawatch.monitor.support.errors import UserError

_DELIMITERS = ",;\t| "
_BLOCK_BYTES = 1 << 18
_TALLEST_CELL = 200  # lines; a quote that is open for longer is a mistake
_PRECISION_LINES, _FEWEST_PRECISION_LINES = 200, 30
_BLANK = -2


def blocks(body: bytes, start: int, reading: Reading) -> Iterator[str]:
    """Runs of whole lines that end outside quotes, small enough to stay in the cache."""
    while start < len(body):
        stop = _line_end(body, start + _BLOCK_BYTES)
        if stop < len(body) and body.find(b'"', start, stop) >= 0:
            stop = _past_open_quote(body, start, stop)
        yield body[start:stop].decode()
        reading.report(0.9 * stop / len(body))
        start = stop


def open_table(body: bytes, encoding: str, reading: Reading) -> tuple[Dialect, int]:
    """How the lines below the header are written, and the byte at which they start."""
    top = body[: _line_end(body, _BLOCK_BYTES)].split(b"\n", headers.SEARCHED_ROWS)[:-1]
    lines = [line.decode() for line in top]
    delimiter, header, records = _find_delimiter(lines, reading.wanted)
    before = reading.dialect
    if before and before.names and not header.matches and _fits(lines[0], before):
        reading.notice("It has no header, so that of the file it replaced was used.")
        return before._replace(encoding=encoding, lines=0), 0
    if not (header.matches or header.words):
        raise UserError("It has no header. Add a first line that names the columns.")
    first, last, cells = records[header.row]
    headers.note_title(first + 1, [row for _, _, row in records[: header.row]], reading)
    names = headers.column_names(cells, reading)
    start = sum(len(line) + 1 for line in top[: last + 1])
    return Dialect(encoding, delimiter, names, _precision(body, start, delimiter), last + 1), start


def read_lines(text: str, first_line: int, dialect: Dialect, reading: Reading) -> Chunk:
    bare = _without_quotes(text, dialect.delimiter) if '"' in text else text
    if bare and dialect.delimiter != " ":
        regular = _read_plain(bare, first_line, dialect)
    else:
        regular = _read_quoted(text, first_line, dialect)
    return regular or _read_irregular(text, first_line, dialect, reading)


def _read_irregular(text: str, first_line: int, dialect: Dialect, reading: Reading) -> Chunk:
    lines = text.split("\n")[:-1]
    rows, broken = [], []
    for at, _, cells in _records(lines, dialect.delimiter, len(dialect.names)):
        if cells:
            rows.append((first_line + at, cells))
        elif lines[at].strip():
            reason = "a quote in it is not closed, or a cell is too long"
            broken.append(Stray(first_line + at, reason, [lines[at]]))
    chunk = headers.sort_rows(rows, dialect.names, reading)
    return replace(chunk, strays=sorted([*chunk.strays, *broken]))


def open_record(body: bytes, start: int, dialect: Dialect) -> int:
    """Where a last record starts whose quoted cell runs on past these lines, else their end."""
    start = max(start, len(body) - _BLOCK_BYTES)
    if body.find(b'"', start) < 0:
        return len(body)
    raw = body[start:].split(b"\n")[-_TALLEST_CELL:-1]
    lines, opened = [line.decode(errors="replace") for line in raw], len(raw)
    for at, _, cells in _records(lines, dialect.delimiter):
        if len(cells) == len(dialect.names):
            opened = len(raw)  # a row follows, so that quote was a slip
        elif not cells and '"' in lines[at]:
            opened = min(opened, at)
    return len(body) - sum(len(line) + 1 for line in raw[opened:])


def judge_ending(line: str, dialect: Dialect) -> Ending:
    cells = _cells(line, dialect.delimiter)
    if len(cells) < len(dialect.names):
        return Ending.CUT if "\n" in line else Ending.SHORT
    if line.endswith('"'):
        return Ending.WHOLE
    if not dialect.precision:
        return Ending.PLAUSIBLE
    decimals, (least, most) = _decimals(cells[-1]), dialect.precision
    if decimals >= most > 0:
        return Ending.WHOLE
    slack = 0 if least == most or decimals == _BLANK else 2
    return Ending.CUT if decimals < least - slack else Ending.PLAUSIBLE


def _line_end(body: bytes, at: int) -> int:
    stop = body.find(b"\n", at) + 1 or len(body)
    if stop - at > MAX_LINE_BYTES:
        raise UserError(f"It has a line of over {MAX_LINE_BYTES // MEGABYTE} MB. Is it a table?")
    return stop


def _past_open_quote(body: bytes, start: int, stop: int) -> int:
    quotes, end = body.count(b'"', start, stop), stop
    for _ in range(_TALLEST_CELL):
        if quotes % 2 == 0:
            return end
        start, end = end, _line_end(body, end)
        quotes += body.count(b'"', start, end)
    return stop


def _read_quoted(text: str, first_line: int, dialect: Dialect) -> Chunk | None:
    """Lines that are each one row of the header's width, whatever their quotes hold."""
    lines, width = text.split("\n")[:-1], len(dialect.names)
    reader = csv.reader(lines, delimiter=dialect.delimiter, skipinitialspace=True, strict=True)
    cells: list[str] = []
    try:
        for row in reader:
            cells += row
            if len(row) != width or len(cells) != reader.line_num * width:
                return None
    except csv.Error:
        return None
    return _by_column(cells, width, first_line, dialect)


def _by_column(cells: list[str], stride: int, first_line: int, dialect: Dialect) -> Chunk:
    count = len(cells) // stride
    columns = {name: cells[at : count * stride : stride] for at, name in enumerate(dialect.names)}
    return Chunk(columns, range(first_line, first_line + count))


def _read_plain(text: str, first_line: int, dialect: Dialect) -> Chunk | None:
    """Lines without quotes that all have the header's width need one split and no loop."""
    delimiter, stride = dialect.delimiter, len(dialect.names) + 1
    marked = text.replace("\n", f"{delimiter}\n{delimiter}")
    count, cells = (len(marked) - len(text)) // 2, marked.split(delimiter)
    if len(cells) != count * stride + 1 or cells[stride - 1 :: stride].count("\n") != count:
        return None
    return _by_column(cells, stride, first_line, dialect)


def _without_quotes(text: str, delimiter: str) -> str:
    """Empty unless every quote wraps a whole cell that does not need it, as R's do."""
    parts = text.split('"')
    quoted, pairs = "".join(parts[1::2]), len(parts) // 2
    if len(parts) % 2 == 0 or delimiter in quoted or "\n" in quoted:
        return ""
    outside = "\n" + '"'.join(parts[::2])
    opened = outside.count(delimiter + '"') + outside.count('\n"')
    closed = outside.count('"' + delimiter) + outside.count('"\n')
    return "".join(parts) if opened == closed == pairs else ""


def _records(
    lines: Sequence[str], delimiter: str, width: int | None = None
) -> Iterator[tuple[int, int, list[str]]]:
    """Each record's first line, last line and cells. A stray quote costs only its own line."""
    at = 0
    while at < len(lines):
        last, cells = at, _cells(lines[at], delimiter)
        if not cells and '"' in lines[at]:
            following = (line + "\n" for line in lines[at : at + _TALLEST_CELL])
            reader = csv.reader(following, delimiter=delimiter, skipinitialspace=True, strict=True)
            try:
                tall = next(reader)
            except csv.Error:
                tall = []
            if tall and width in (None, len(tall)):
                last, cells = at + reader.line_num - 1, tall
        yield at, last, cells
        at = last + 1


def _cells(line: str, delimiter: str) -> list[str]:
    """The cells of one line, or none if it leaves a quote open."""
    if '"' not in line:
        return line.split() if delimiter == " " else line.split(delimiter)
    try:
        cells = next(csv.reader([line + "\n"], delimiter=delimiter, skipinitialspace=True))
    except csv.Error:
        return []
    return [] if cells[-1].endswith("\n") else cells


def _find_delimiter(
    lines: Sequence[str], wanted: Sequence[str]
) -> tuple[str, headers.Header, list[tuple[int, int, list[str]]]]:
    tried = []
    for rank, delimiter in enumerate(_DELIMITERS):
        records = list(_records(lines, delimiter))
        rows = [cells[: MAX_COLUMNS + 1] for _, _, cells in records]
        header = headers.find_header(rows, wanted)
        if header.matches == len(wanted) > 1:
            return delimiter, header, records
        width = len(rows[header.row])
        alike = sum(len(row) == width for row in rows[header.row :])
        splits = width > 1 and 2 * alike > len(rows) - header.row
        merit = (header.matches, delimiter != " ", splits, alike, width, -rank)
        tried.append((merit, delimiter, header, records))
    return max(tried)[1:]


def _fits(line: str, dialect: Dialect) -> bool:
    cells = _cells(line, dialect.delimiter)
    return len(cells) == len(dialect.names) and not all(map(headers.is_word, cells))


def _precision(body: bytes, start: int, delimiter: str) -> list[int]:
    """From the lines before the last, which is the one in doubt."""
    end = body[max(start, len(body) - _BLOCK_BYTES) :].decode(errors="replace")
    lines = [line for line in end.split("\n")[1:-2][-_PRECISION_LINES:] if line]
    decimals = [_decimals(line.rpartition(delimiter)[2]) for line in lines]
    return [min(decimals), max(decimals)] if len(decimals) >= _FEWEST_PRECISION_LINES else []


def _decimals(cell: str) -> int:
    if cell.strip() in ("", "-", "+"):
        return _BLANK
    fraction = re.fullmatch(r"\s*[-+]?\d*[.,](\d*)\s*", cell)
    return len(fraction[1]) if fraction else -1
