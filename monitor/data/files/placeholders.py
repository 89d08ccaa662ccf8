"""Formulas that were never calculated, for which XlsxWriter and its like store a 0."""

import io
import re
import zipfile
from collections import defaultdict
from collections.abc import Iterable, Sequence
from contextlib import closing
from datetime import time, timedelta
from typing import Any

import openpyxl
from openpyxl.utils import range_boundaries
from openpyxl.worksheet.formula import ArrayFormula

# Excel clears the flag once it has calculated. openpyxl reports it as set where it is absent.
_ASKS_FOR_CALCULATION = re.compile(rb"""fullCalcOnLoad=["'](?:1|true)""")
_FORMULA_WITH_ZERO = re.compile(rb"</f>\s*<v>0</v>")


def find_placeholders(
    data: bytes, title: str, rows: Iterable[Sequence[Any]]
) -> dict[int, set[int]]:
    """For each column in which all formulas hold 0, their rows. Both count from 0.

    One other value shows that the writer stored results, and then a 0 is a result too.
    """
    if not _may_have_any(data):
        return {}
    zeros, calculated = defaultdict(set), set()
    spanned: dict[int, range] = {}  # an array's formula stands in its first cell alone
    with closing(openpyxl.load_workbook(io.BytesIO(data), read_only=True)) as book:
        sheet: Any = book[title]
        sheet.reset_dimensions()
        for row, (values, written) in enumerate(zip(rows, sheet.values, strict=False)):
            for column, (value, cell) in enumerate(zip(values, written, strict=False)):
                if isinstance(cell, ArrayFormula):
                    left, top, right, bottom = (edge or 1 for edge in range_boundaries(cell.ref))
                    spanned |= dict.fromkeys(range(left - 1, right), range(top - 1, bottom))
                if value is not None and (cell != value or row in spanned.get(column, ())):
                    if _is_zero(value):
                        zeros[column].add(row)
                    else:
                        calculated.add(column)
    return {column: found for column, found in zeros.items() if column not in calculated}


def _may_have_any(data: bytes) -> bool:
    """A quick look, which spares most workbooks a second reading."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = [name for name in archive.namelist() if name.endswith(".xml")]
        books = (archive.read(name) for name in parts if name.endswith("workbook.xml"))
        sheets = (archive.read(name) for name in parts if "worksheets/" in name)
        asks = any(map(_ASKS_FOR_CALCULATION.search, books))
        return asks and any(map(_FORMULA_WITH_ZERO.search, sheets))


def _is_zero(value: Any) -> bool:
    """In a cell that is formatted as a date or a duration, 0 reads as midnight or no time."""
    return value in (0, time(), timedelta())
