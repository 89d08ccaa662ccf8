"""Raw cells as a column of numbers, however the numbers are dressed."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from decimal import Decimal
from itertools import islice
from typing import Any

import numpy as np
import orjson

from betawatch.monitor.data.files.cells import cell_text, is_missing
from betawatch.monitor.data.rows import Column

OTHER_MARK = {".": ",", ",": "."}

_NULLS = dict.fromkeys(("", "NA", "N/A", "n/a", "NaN", "nan", "NULL", "None", "#N/A", "."), "null")
_TRUTH = {"true": 1.0, "false": 0.0}
_NATIVE = {float, int, bool, Decimal, type(None)}
_PLAIN_SIGNS = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | str.maketrans(
    "−–\u00a0\u202f\u2009’", "--   '"
)
_CURRENCY = "$€£¥₹₩₽"
_BARE = re.compile(r"[-+]?(?:\d+\.?\d*|\.\d+)")
_DRESSED = re.compile(
    rf"(?P<open>\()?(?P<sign>[-+])? ?(?:[{_CURRENCY}] *(?P<inner>[-+])?)?"
    r"(?P<digits>\d(?:[\d., ']*[\d.,])?|[.,]\d+)(?:[eE](?P<power>[-+]?\d{1,4}))?"
    rf" ?(?:(?P<percent>%)|[{_CURRENCY}])?(?P<after>-)?(?(open)\))"
)
_GROUPED = r"[1-9]\d{{0,2}}(?:[{other} ']\d{{3}})+|[1-9]\d?(?:,\d\d)+,\d{{3}}"
_DIGITS = {
    mark: re.compile(rf"(\d*|{_GROUPED.format(other=other)})(?:[{mark}](\d*))?")
    for mark, other in OTHER_MARK.items()
}


def _whole_cell(digits: str) -> re.Pattern[str]:
    dress = rf"[-+−()% \u00a0{_CURRENCY}]*"
    return re.compile(rf"^{dress}(?:{digits}){dress}$", re.MULTILINE)


_EITHER_WAY = {mark: _whole_cell(rf"[1-9]\d{{0,2}}[{mark}]\d{{3}}") for mark in OTHER_MARK}
_PROVES = {
    mark: _whole_cell(
        rf"\d*[{mark}](?:\d\d?|\d{{4,}}|\d+[eE][-+]?\d+)|(?:0|\d{{4,}})?[{mark}]\d{{3}}"
        rf"|\d{{1,3}}(?:[{other} '’\u00a0\u202f]\d{{3}})+[{mark}]\d+"
        rf"|[1-9]\d{{0,2}}(?:[{other}]\d{{3}}){{2,}}"
    )
    for mark, other in OTHER_MARK.items()
}


def to_column(cells: Sequence[Any], mark: str) -> Column:
    """`mark` is the decimal mark of cells such as 1,234; any other cell speaks for itself."""
    numbers = _all_numbers(cells, mark)
    if numbers is not None:
        numbers += 0.0  # one zero, whichever parser met "-0"
        return numbers
    texts = [cell if type(cell) is str else _exact_text(cell, mark) for cell in cells]
    values = {text: read_cell(text, mark) for text in set(texts)}
    kind = object if str in map(type, values.values()) else np.float64
    return np.array(list(map(values.__getitem__, texts)), dtype=kind)


def read_cell(cell: str, mark: str = ".") -> float | str | None:
    text = cell_text(cell)
    if (number := _parse_number(text, mark)) is not None:
        return number + 0.0 if math.isfinite(number) else text
    return None if is_missing(text) else _TRUTH.get(text.lower(), text)


def as_objects(column: Column) -> Column:
    if column.dtype == object:
        return column
    cells = column.astype(object)
    cells[np.isnan(column)] = None
    return cells


def narrowed(column: Column) -> Column:
    """The column as floats, if no text is left in it."""
    if column.dtype != object or str in map(type, column):
        return column
    return column.astype(np.float64)


def mark_votes(text: str) -> Counter[str]:
    """For cells given one to a line: how many prove each decimal mark, counting a few at most."""
    if "." not in text and "," not in text:
        return Counter()
    return +Counter({mark: len(list(islice(_PROVES[mark].finditer(text), 50))) for mark in ".,"})


def reads_either_way(text: str, mark: str) -> str | None:
    """The first cell in which `mark` could set off either decimals or thousands."""
    found = _EITHER_WAY[mark].search(text) if mark in text else None
    return found[0].strip() if found else None


def _exact_text(cell: Any, mark: str) -> str:
    """A typed number among text cells must not be read by their decimal mark."""
    text = cell_text(cell)
    return text.replace(".", mark) if hasattr(cell, "real") else text


def _all_numbers(cells: Sequence[Any], mark: str) -> Column | None:
    try:
        numbers = _as_json(cells, mark)
        if numbers is None:
            numbers = _as_json(list(map(_NULLS.get, cells, cells)), mark)
    except TypeError:  # not all text
        return _from_native(cells)
    return numbers


def _as_json(cells: Sequence[str], mark: str) -> Column | None:
    """orjson rounds exactly as `float` does, at several times its speed."""
    if mark == ".":
        text = ",".join(cells)
    elif "." in (text := "\n".join(cells)):
        return None
    else:
        text = text.replace(",", ".").replace("\n", ",")
    if '"' in text or "[" in text or "{" in text:
        return None
    try:
        values = orjson.loads(f"[{text}]")
    except orjson.JSONDecodeError:
        return None
    return np.array(values, dtype=np.float64) if len(values) == len(cells) else None


def _from_native(cells: Sequence[Any]) -> Column | None:
    if not _NATIVE.issuperset(map(type, cells)):
        return None
    try:
        numbers = np.array(cells, dtype=np.float64)
    except OverflowError:
        return None
    return None if np.isinf(numbers).any() else numbers


def _parse_number(text: str, mark: str) -> float | None:
    if mark == "." and _BARE.fullmatch(text):
        return float(text)
    dressed = _DRESSED.fullmatch(text if text.isascii() else text.translate(_PLAIN_SIGNS))
    if not dressed:
        return None
    signs = "".join(filter(None, dressed.group("open", "sign", "inner", "after")))
    digits = dressed["digits"]
    parts = _DIGITS[mark].fullmatch(digits) or _DIGITS[OTHER_MARK[mark]].fullmatch(digits)
    if not parts or len(signs) > 1:
        return None
    whole = parts[1] if parts[1].isdigit() else re.sub(r"\D", "", parts[1])
    power = int(dressed["power"] or 0) - (2 if dressed["percent"] else 0)
    return float(f"{'-' if signs in ('-', '(') else ''}{whole}.{parts[2] or 0}e{power}")
