"""The input checks that the tests, the segmentation and the detector share."""

from collections.abc import Sequence
from numbers import Real
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError, TooFewRowsError
from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.core.regression.collinearity import Structure, structure_of
from betawatch.core.regression.moments import moments_of


def check_alpha(alpha: Any) -> float:
    if not isinstance(alpha, Real) or not 0 < float(alpha) < 1:
        raise InputError(f"alpha is {alpha!r}; give a probability between 0 and 1, such as 0.05.")
    return float(alpha)


def check_rows(n: int, d: int, needed: int) -> None:
    if n < needed:
        raise TooFewRowsError(
            f"Too few rows: there {'is 1' if n == 1 else f'are {n}'}, and testing {d} "
            f"coefficient{'' if d == 1 else 's'} needs at least {needed}. "
            f"Add rows{'' if d == 1 else ' or use fewer regressors'}."
        )


def as_arrays(y: Any, X: Any) -> tuple[Floats, Floats]:
    """`y` (n) and `X` (n by d) as C-ordered, writable float64. A flat `X` is one column."""
    response, design = as_floats(y, "y"), as_floats(X, "X")
    if response.ndim == 2 and response.shape[1] == 1:
        response = response[:, 0]
    if design.ndim == 1:
        design = design[:, None]
    if response.ndim != 1:
        raise InputError(f"y has shape {response.shape}; pass one value for each row, y before X.")
    if design.ndim != 2:
        raise InputError(f"X has shape {design.shape}; pass a table with a row for each y.")
    n, d = design.shape
    if n != len(response):
        cure = "transpose X" if d == len(response) else "pass the same rows in both"
        raise InputError(f"y has {len(response)} rows and X has {n}; {cure}.")
    if d == 0:
        raise InputError("X has no columns; to test the mean of y, pass a column of ones.")
    if d > MAX_COEFFICIENTS:
        raise InputError(f"X has {d} columns and the limit is {MAX_COEFFICIENTS}; use fewer.")
    return np.require(response, None, ["C", "W"]), np.require(design, None, ["C", "W"])


def as_floats(values: Any, name: str) -> Floats:
    """Any array-like as float64, with NaN for whatever its library calls missing."""
    if type(values) is np.ndarray and values.dtype == np.float64:
        return values
    try:
        return _convert(values)
    except (TypeError, ValueError, OverflowError) as error:
        raise InputError(
            f"{_culprit(values, name)} is not numeric ({error}); convert it to real numbers, "
            "with a 0/1 column for each category."
        ) from None


def _convert(values: Any) -> Floats:
    if hasattr(values, "iloc"):
        dtypes = list(values.dtypes) if values.ndim == 2 else [values.dtype]
        _refuse_kinds(dtypes)
        if any(dtype.kind == "O" for dtype in dtypes):
            values = values.astype(object).where(values.notna(), np.nan)
        return np.asarray(values.to_numpy(dtype=np.float64, na_value=np.nan))
    if hasattr(values, "toarray"):
        values = values.toarray()
    array = np.ma.asarray(values)
    _refuse_kinds([array.dtype])
    return np.asarray(np.ma.filled(array.astype(np.float64), np.nan))


def _refuse_kinds(dtypes: Sequence[Any]) -> None:
    """numpy would turn dates and complex numbers into floats without a word."""
    for dtype in dtypes:
        if dtype.kind in "cmM":
            raise TypeError(f"its type is {dtype}")


def _culprit(values: Any, name: str) -> str:
    if hasattr(values, "iloc") and values.ndim == 2:
        for label, column in values.items():
            try:
                _convert(column)
            except (TypeError, ValueError, OverflowError):
                return f"Column {str(label)!r} of {name}"
    return name


def check_finite(
    y: Floats, X: Floats, names: Sequence[str] | None = None, index: Any = None, first_row: int = 0
) -> None:
    """Names the first NaN or infinity. Rows are counted from `first_row`."""
    if np.isfinite(y).all() and np.isfinite(X).all():
        return
    bad = np.flatnonzero(~(np.isfinite(y) & np.isfinite(X).all(axis=1)))
    row = int(bad[0])
    place, value = "y", y[row]
    if np.isfinite(value):
        j = int(np.argmin(np.isfinite(X[row])))
        place, value = f"Column {(names or default_names(X.shape[1]))[j]!r} of X", X[row, j]
    label = "" if index is None else f" (label {index[row]})"
    more = f", the first of {len(bad)} rows with NaN or infinity" if len(bad) > 1 else ""
    raise InputError(
        f"{place} is {'NaN' if np.isnan(value) else 'infinite'} at row {first_row + row}{label}"
        f"{more}; drop such rows or fill them in."
    )


def default_names(d: int) -> tuple[str, ...]:
    return tuple(f"x{j}" for j in range(d))


def check_independent(structure: Structure, names: Sequence[str]) -> None:
    for j, others in structure.redundant.items():
        if not others:
            raise InputError(
                f"Column {names[j]!r} is all zero; drop it, or add rows in which it is not."
            )
        involved = ", ".join(repr(names[k]) for k in others)
        raise InputError(
            f"Columns {involved} and {names[j]!r} are collinear: up to rounding, the last follows "
            f"from the rest, so their coefficients cannot be told apart. Drop {names[j]!r}."
        )


def independent_columns(X: Any) -> list[int]:
    """The columns to keep so that none is all zero or collinear. Earlier ones are preferred."""
    y, design = as_arrays(np.zeros(len(X)), X)
    if not len(y):
        return []
    check_finite(y, design)
    return structure_of(design, moments_of(y, design)).kept
