"""Which old rows a watch can do without, and what it is once they are gone."""

import numpy as np

from betawatch.monitor.data.regression import Regression
from betawatch.monitor.watch.state import Watch

_WARMUPS_KEPT, _ROWS_KEPT = 2, 200  # so that it never has to learn again what is normal


def episode_start(watch: Watch) -> int | None:
    """When the stream left its baseline, if it is away. It is judged by the rows before that."""
    return watch.episode.home_end if watch.episode else None


def needed_from(watch: Watch, rows: Regression, end: int) -> int:
    """The time from which it needs rows, to judge those after `end`."""
    times = rows.times[rows.times <= end]
    if not len(times):
        return int(rows.rows.times[0])
    periods = np.unique(times)[-_WARMUPS_KEPT * max(watch.warmup, 1) :]
    first = min(periods[0], times[-_ROWS_KEPT:][0])
    if not rows.formula.memory:
        return int(first)
    return min(int(first), rows.context(int(np.searchsorted(rows.rows.times, first)) or 1))
