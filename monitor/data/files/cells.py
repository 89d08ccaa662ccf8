"""A raw cell as text, and the spellings of a missing value."""

import re
import unicodedata
from collections.abc import Sequence
from datetime import date
from decimal import Decimal
from typing import Any

# "NA" and "None" are missing as values, but as keys they are North America and a plan's name.
_NO_LABEL = frozenset(
    {"", "nan", "nat", "null", "n/a", "<na>", "\\n", "#n/a", "#na", "#null!", "#div/0!"}
    | {"#value!", "#ref!", "#name?", "#num!", "#spill!", "#calc!", "#nv", "#wert!"}
)
MISSING = _NO_LABEL | {
    *("na", "n.a.", "n.a", "n/d", "n.d.", "nd", "k.a.", "none", "nil", "missing", "undefined"),
    *("-nan", "(null)", "(blank)", "-", "--", "---", "–", "—", "−", ".", "..", "...", "…"),
    *("?", ":"),
}
_INVISIBLE = re.compile("[\0\ufeff\u200b\u200e\u200f\x1a]")
_SURROGATE = re.compile("[\ud800-\udfff]")


def clean(text: str) -> str:
    """Trimmed, in one Unicode form, and free of what a database cannot store."""
    if text.isascii() and text.isprintable():
        return text.strip()
    visible = _SURROGATE.sub("\ufffd", _INVISIBLE.sub("", text))
    return unicodedata.normalize("NFC", visible).strip()


def cell_text(cell: Any) -> str:
    """The cell as a person would type it: 7.0 is "7", and a missing one is empty."""
    if isinstance(cell, str):
        return clean(cell)
    if cell is None:
        return ""
    if isinstance(cell, date):
        return cell.isoformat().removesuffix("T00:00:00")
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, float):
        return "" if cell != cell else str(int(cell)) if cell.is_integer() else repr(float(cell))
    if isinstance(cell, Decimal):
        return f"{cell:f}".rstrip("0").rstrip(".") if "." in f"{cell:f}" else f"{cell:f}"
    if isinstance(cell, bytes | bytearray | memoryview):
        return bytes(cell).hex()
    return clean(str(cell))


def is_missing(text: str) -> bool:
    return text.lower() in MISSING


def to_labels(cells: Sequence[Any]) -> list[str]:
    """Cells as keys or group names, with the missing ones empty."""
    try:
        "".join(cells)
    except TypeError:
        cells = list(map(cell_text, cells))
    texts = {cell: clean(cell) for cell in set(cells)}
    labels = {cell: "" if text.lower() in _NO_LABEL else text for cell, text in texts.items()}
    return list(map(labels.__getitem__, cells))


def excerpt(text: str, length: int = 60) -> str:
    return text if len(text) <= length else text[: length - 1] + "…"
