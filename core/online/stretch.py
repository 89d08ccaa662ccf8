"""What the kernels need for a run of rows, gathered once so that a single row costs little."""

from collections.abc import Callable
from functools import cache
from typing import Any, cast

import numba
import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.online.baseline import Baseline, score_rows
from betawatch.core.online.history import History, remember
from betawatch.core.online.totals import Totals, add_to_totals
from betawatch.core.online.windows import Windows, scan

Stages = tuple[Totals, Baseline, Windows, History]
LONGEST = 1024  # rows: enough to spread the cost of the bars, and little to waste on a short visit


class Stretch:
    """Each stage's kernel and arguments for the rows from `start` to `stop`.

    No refit falls between them. `bars` has each one's threshold, which came from `settings`.
    The kernels do not check types: give them only C-ordered float64 arrays.
    """

    def __init__(self, stages: Stages, start: int, bars: Floats, settings: object) -> None:
        self.start, self.stop, self.bars, self.settings = start, start + len(bars), bars, settings
        self.totals, self.baseline, windows, self.history = (stage.arguments() for stage in stages)
        self.windows = (start, bars, *windows)
        self.add_to_totals, self.score_rows, self.scan, self.remember = _kernels()


@cache
def _kernels() -> tuple[Callable[..., Any], ...]:
    table, column = np.empty((0, 0)), np.empty(0)
    return (
        _direct(add_to_totals, table, 0, *Totals(1).arguments()),
        _direct(score_rows, table, 0, 0, table, *Baseline(1).arguments()),
        _direct(scan, table, 0, True, column, 0, column, *Windows(1).arguments()),
        _direct(remember, table, 0, table, 0, *History(1).arguments()),
    )


def _direct(kernel: Any, *examples: Any) -> Callable[..., Any]:
    """The kernel as compiled for arguments like these. Looking that up is half a call's cost."""
    if hasattr(kernel, "compile"):  # it is a plain function under NUMBA_DISABLE_JIT
        kernel = kernel.compile(tuple(map(numba.typeof, examples)))
    return cast(Callable[..., Any], kernel)
