"""Excel workbooks: the sheet that holds the table, and its rows."""

import io
import warnings
from collections.abc import Iterator, Sequence
from contextlib import closing
from itertools import islice
from typing import Any

import openpyxl

from betawatch.monitor.data.files import headers
from betawatch.monitor.data.files.limits import check_shape
from betawatch.monitor.data.files.names import find_column
from betawatch.monitor.data.files.placeholders import find_placeholders
from betawatch.monitor.data.files.state import Chunk, Reading, option
from betawatch.monitor.support.errors import UserError, suggest

Line = tuple[int, Sequence[Any]]  # a row with its number

_CHUNK_ROWS = 5_000
_LAST_ROW = 1_048_576

# It warns of styles and extensions that it drops, which hold no data.
warnings.filterwarnings("ignore", category=UserWarning, module="openpyxl")


def read_workbook(data: bytes, reading: Reading) -> Iterator[Chunk]:
    reading.unit, reading.has_margins = "row", True
    try:
        book = openpyxl.load_workbook(io.BytesIO(data), read_only=True, data_only=True)
        with closing(book):
            sheet = _choose_sheet(book.worksheets, reading)
            yield from _read_sheet(sheet, data, reading)
    except UserError:
        raise
    except Exception as error:  # damage surfaces as any error of zipfile, XML or openpyxl
        raise UserError(f"The workbook is damaged ({error}). Save it again.") from None


def _choose_sheet(sheets: Sequence[Any], reading: Reading) -> Any:
    by_title = {sheet.title: sheet for sheet in sheets}
    if reading.sheet is not None:
        by_number = {str(number): title for number, title in enumerate(by_title, start=1)}
        if title := find_column(by_title, reading.sheet) or by_number.get(reading.sheet):
            return by_title[title]
        cure = f"Check {option('sheet')}. {suggest(reading.sheet, by_title)}"
        raise UserError(f"It has no sheet {reading.sheet!r}. {cure}")
    if len(sheets) == 1:
        return sheets[0]
    chosen = max(sheets, key=lambda sheet: _merit(sheet, reading))
    reading.notice(
        f"Read the sheet {chosen.title!r}, one of {len(sheets)}. "
        f"Choose another with {option('sheet')}."
    )
    return chosen


def _merit(sheet: Any, reading: Reading) -> tuple[int, bool, int]:
    top = list(islice(_rows(sheet), headers.SEARCHED_ROWS))
    header = headers.find_header(top, reading.wanted)
    return header.matches, sheet.sheet_state == "visible", 0 if header.matches else len(top)


def _rows(sheet: Any) -> Iterator[Sequence[Any]]:
    """Each row up to its last filled cell."""
    sheet.reset_dimensions()  # exporters often declare a wrong size
    cells = 0
    for row in islice(sheet.iter_rows(values_only=True), _LAST_ROW):
        end, cells = len(row), cells + len(row)
        while end and row[end - 1] is None:
            end -= 1
        check_shape(0, end)
        check_shape(cells, 1)
        yield row[:end]


def _read_sheet(sheet: Any, data: bytes, reading: Reading) -> Iterator[Chunk]:
    declared = sheet.max_row or _LAST_ROW
    top = list(islice(_rows(sheet), headers.SEARCHED_ROWS))
    if not any(top):
        return
    at = headers.find_header(top, reading.wanted).row
    headers.note_title(at + 1, top[:at], reading)
    names = headers.column_names(top[at], reading)
    rows: Iterator[Line] = islice(enumerate(_rows(sheet), start=1), at + 1, None)
    if placeholders := find_placeholders(data, sheet.title, _rows(sheet)):
        rows = _without(placeholders, rows, names, reading)
    yield headers.sort_rows([], names, reading)
    while piece := list(islice(rows, _CHUNK_ROWS)):
        # A cell keeps its place in a sheet, so one beside the table shifts nothing.
        names = _widened(names, max(len(row) for _, row in piece))
        filled = [(line, (*row, *[None] * (len(names) - len(row)))) for line, row in piece if row]
        yield headers.sort_rows(filled, names, reading)
        reading.report(0.9 * min(piece[-1][0] / declared, 1))


def _without(
    placeholders: dict[int, set[int]], rows: Iterator[Line], names: list[str], reading: Reading
) -> Iterator[Line]:
    """The rows with those cells missing."""
    lacking, filled = set(), set()
    for line, row in rows:
        gone = {column for column, found in placeholders.items() if line - 1 in found}
        cells = [None if column in gone else cell for column, cell in enumerate(row)]
        lacking |= gone
        filled |= {column for column, cell in enumerate(cells) if cell is not None}
        yield line, cells
    for column in sorted(lacking.intersection(range(len(names)))):
        cause = f"The formulas in {names[column]!r} were never calculated"
        cure = "Open the workbook in Excel and save it, or write values."
        if column not in filled and find_column(reading.wanted, names[column]):
            raise UserError(f"{cause}. {cure}")
        reading.notice(f"{cause}, and count as missing. {cure}")


def _widened(names: list[str], width: int) -> list[str]:
    return [*names, *map(headers.unnamed, range(len(names), width))]
