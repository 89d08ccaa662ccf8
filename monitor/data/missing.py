"""Values that stand for an empty cell: those that the user names, and those that plainly are."""

from collections.abc import Sequence
from dataclasses import replace
from numbers import Real

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.files.numbers import narrowed, read_cell
from betawatch.monitor.data.rows import Column, Rows
from betawatch.monitor.support.errors import UserError

# Only what looks like a code is ever taken for one. Any other value that stands far off, such as
# the 0 of an outage, may be the very change that is watched for.
_NINES = [float(f"{'9' * n}{tail}") for n in range(2, 13) for tail in ("", ".9", ".99")]
_OTHERS = [
    *(float(digit * n) for digit in "78" for n in range(4, 7)),
    *(float(2**bits - less) for bits in (15, 16, 31, 32, 63) for less in (0, 1)),
    *(1e6, 1e9, 1e10, 1e20, 1e30, 1e35, 1e36, 9.96921e36),
]
_CODES = np.unique([sign * code for code in _NINES + _OTHERS for sign in (1, -1)])
_FAR = 3  # times the range of the other values
_FEWEST_OTHERS = 10


def missing_codes(given: object) -> tuple[str, ...]:
    """The setting `missing`: one number or text, or a list of them."""
    codes = given if isinstance(given, list | tuple) else () if given is None else [given]
    if not all(isinstance(code, str | Real) and not isinstance(code, bool) for code in codes):
        raise UserError('write `missing` as a list of numbers or texts, like [-9999, "unknown"].')
    return tuple(str(code).strip().replace("\N{MINUS SIGN}", "-") for code in codes)


def emptied(rows: Rows, codes: Sequence[str]) -> Rows:
    """With an empty cell for each of the codes. Those of text match whatever their case."""
    if not codes:
        return rows
    cells = [read_cell(code) for code in codes]
    numbers = [cell for cell in cells if isinstance(cell, float)]
    words = {fold(cell) for cell in cells if isinstance(cell, str)}

    def without(column: Column) -> Column:
        if column.dtype != object:
            return np.where(np.isin(column, numbers), np.nan, column)
        items = column.tolist()
        gone = {c for c in set(items) if (fold(c) in words if isinstance(c, str) else c in numbers)}
        return narrowed(np.array([None if c in gone else c for c in items], dtype=object))

    return replace(rows, columns={name: without(cells) for name, cells in rows.columns.items()})


def suspects(values: Floats) -> list[float]:
    """Those among the values that look like codes."""
    low, high = np.fmin.reduce(values, initial=np.inf), np.fmax.reduce(values, initial=-np.inf)
    within = _CODES[(low <= _CODES) & (high >= _CODES)]
    return [code for code in within.tolist() if (values == code).any()]


def sort_suspects(values: Floats) -> tuple[list[float], list[float]]:
    """Those that are codes, and those that are ordinary values. Of others it is too soon to say.

    One of -999 or 9999 is enough, so that a watch does not page for the first of many.
    """
    if not (found := suspects(values)):
        return [], []
    others = values[~np.isnan(values) & ~np.isin(values, found)]
    if len(others) < _FEWEST_OTHERS:
        return [], [] if len(values) < 10 * _FEWEST_OTHERS else found
    low, high = float(others.min()), float(others.max())
    far = [code for code in found if max(low - code, code - high) > _FAR * (high - low) > 0]
    codes = [
        code
        for code in far
        if np.count_nonzero(values == code) > 1
        or (abs(code) in _NINES and (code <= -999 or code >= 9999))
    ]
    return codes, [code for code in found if code not in far]
