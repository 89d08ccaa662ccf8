"""A sample as the rows that the test works on, with the columns under test last."""

from collections.abc import Iterable, Sequence
from numbers import Integral

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError
from betawatch.core.offline.evidence import shortest_window
from betawatch.core.offline.rows import Rows
from betawatch.core.regression.sample import Sample

Subset = Iterable[str | int] | str | int | None


def rows_needed(d: int) -> int:
    return 2 * shortest_window(d)


def tested_columns(sample: Sample, subset: Subset) -> list[int]:
    d = len(sample.names)
    if subset is None:
        return list(range(d))
    columns = set()
    for item in (
        subset if isinstance(subset, Iterable) and not isinstance(subset, str) else [subset]
    ):
        if isinstance(item, str) and item in sample.names:
            columns.add(sample.names.index(item))
        elif isinstance(item, Integral) and not isinstance(item, bool) and 0 <= int(item) < d:
            columns.add(int(item))
        else:
            raise InputError(
                f"subset holds {item!r}, which is not a column of X; give numbers from 0 to "
                f"{d - 1} or names among {', '.join(map(repr, sample.names))}."
            )
    if not columns:
        raise InputError("subset is empty; name at least one column, or leave it out to test all.")
    return sorted(columns)


def rows_of(sample: Sample, tested: Sequence[int] | None = None) -> Rows:
    """The residuals on the standardised basis, turned so that the untested columns come first."""
    basis, d = sample.basis, len(sample.names)
    y = basis.residuals / basis.noise
    if tested is None or len(tested) == d:
        return Rows(basis.Z, y, events=sample.events)
    turned = np.einsum("ij,jk->ik", basis.Z, turn_for(sample, tested), order="C")
    return Rows(turned, y, d - len(tested), sample.events)


def turn_for(sample: Sample, tested: Sequence[int]) -> Floats:
    d = len(sample.names)
    if len(tested) == d:
        return np.eye(d)
    columns = sample.basis.from_user[:, [*(j for j in range(d) if j not in tested), *tested]]
    return np.linalg.qr(columns / np.abs(columns).max(axis=0))[0]
