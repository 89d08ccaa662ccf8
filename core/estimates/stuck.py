"""Finds where a column that used to vary stood still."""

import numpy as np

from betawatch.core.arrays import Floats, Ints

FEWEST_PERIODS = 8
_LONGER = 4  # times any run before it
_FEWEST_CHANGES = 20  # before it, to know what is ordinary
_MOST_VISITS = 0.02  # of the earlier runs at the same value; with more it is a floor, such as zero


def stuck_run(values: Floats, edges: Ints | None) -> tuple[int, int] | None:
    """The first row and the stop of the latest such run."""
    if edges is None:
        levels = values
    else:
        low, high = np.minimum.reduceat(values, edges[:-1]), np.maximum.reduceat(values, edges[:-1])
        levels = np.where(low == high, low, np.nan)  # a period that varies equals no other
    starts = np.append(0, 1 + np.flatnonzero(levels[1:] != levels[:-1]))
    lengths = np.diff(starts, append=len(levels))
    for run in np.flatnonzero(lengths >= FEWEST_PERIODS)[::-1].tolist():
        if run < _FEWEST_CHANGES:
            break
        first, stop = starts[run], starts[run] + lengths[run]
        rows = (int(first), int(stop)) if edges is None else (int(edges[first]), int(edges[stop]))
        others = np.r_[levels[starts[:run]], levels[starts[run + 1 :]]]
        visits = np.count_nonzero(others == levels[first])
        if edges is not None:
            visits = np.count_nonzero(values[: rows[0]] == levels[first]) * len(others) // rows[0]
        usual = np.quantile(lengths[:run], 0.98)
        if lengths[run] >= _LONGER * usual and visits <= max(_MOST_VISITS * len(others), 2):
            return rows
    return None
