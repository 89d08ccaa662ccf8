"""Checks the detector's settings and the rows that it is given."""

from collections.abc import Sequence
from math import hypot
from numbers import Integral, Real
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError
from betawatch.core.regression.checks import as_arrays, check_finite, default_names
from betawatch.core.regression.sample import shared_index

Names = tuple[str, ...]
LARGEST = 1e60  # products of four values must not overflow
_PLAIN = frozenset({float, int, bool, np.float64, np.float32, np.int64, np.int32, np.bool_})


def check_count(name: str, value: Any, least: int, most: float = np.inf) -> int:
    if (
        isinstance(value, bool)
        or not isinstance(value, Integral)
        or not least <= int(value) <= most
    ):
        span = f"of at least {least}" if most == np.inf else f"from {least} to {most}"
        raise InputError(f"{name} is {value!r}; give a whole number {span}.")
    return int(value)


def check_min_effect(value: Any) -> float:
    if not isinstance(value, Real) or not 0 <= float(value) < np.inf:
        raise InputError(f"min_effect is {value!r}; give 0 or more residual standard deviations.")
    return float(value)


def check_names(names: Sequence[str], d: int) -> Names:
    if isinstance(names, str) or len(names) != d:
        raise InputError(f"names is {names!r}; give a list with one for each of {d} features.")
    return tuple(map(str, names))


def plain_row(y: Any, x: Any, d: int) -> tuple[float, ...] | None:
    """[x, y], if a glance shows them to be good. `as_rows` converts or refuses all the rest."""
    kind = type(x)
    if kind is np.ndarray and x.ndim == 1 and x.dtype.type in _PLAIN:
        x = x.tolist()
    elif not ((kind is list or kind is tuple) and _PLAIN.issuperset(map(type, x))):
        return None
    if len(x) != d or type(y) not in _PLAIN:
        return None
    row = (*x, y)
    try:
        return row if hypot(*row) < LARGEST else None
    except OverflowError:  # an integer too large for a float
        return None


def as_rows(
    y: Any, X: Any, labels: Any, d: int, names: Names | None, seen: int
) -> tuple[Floats, Names | None]:
    """The rows as [X, y] in the detector's column order, and its names from now on."""
    response, design = as_arrays(y, X)
    index = shared_index(y, X)
    if not len(response):
        return np.empty((0, d + 1)), names
    if design.shape[1] != d:
        raise InputError(
            f"X has {design.shape[1]} columns and the detector was built for {d}; pass the same "
            "columns each time, the intercept's included."
        )
    if labels is not None:
        given = tuple(map(str, labels))
        names = names or given
        design = design[:, _order(given, names)]
    rows = np.empty((len(response), d + 1))
    rows[:, :d], rows[:, d] = design, response
    if not (rows.max() <= LARGEST and rows.min() >= -LARGEST):
        check_finite(response, design, names, index, seen)
        row, column = np.argwhere(np.abs(rows) > LARGEST)[0]
        place = "y" if column == d else f"Column {(names or default_names(d))[column]!r} of X"
        raise InputError(
            f"{place} is {rows[row, column]:g} at row {seen + row} and the limit is {LARGEST:g}; "
            "drop the row if that stands for a missing value, or use larger units."
        )
    return rows, names


def _order(given: Names, names: Names) -> list[int]:
    """Labelled columns are matched by name, unless the two sets of names have none in common."""
    if given == names or not set(given) & set(names):
        return list(range(len(names)))
    if sorted(given) != sorted(names) or len(set(names)) < len(names):
        raise InputError(f"X has the columns {list(given)}; pass the detector's {list(names)}.")
    return [given.index(name) for name in names]
