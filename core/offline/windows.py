"""The windows that a scan compares with the rest of the sample, and their handicaps."""

from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask

_END_STEP = 1.1  # near an end, each cut is this much further from it than the last
_INNER_CELLS = 100  # on a finer grid, inner windows use every other cut
_SPLIT_HANDICAP = 0.6
_INNER_HANDICAP = 0.75
_INNER_COUNTED = 0.5


@dataclass(frozen=True, eq=False)
class Windows:
    """Window w holds rows `edges[pairs[w, 0]]` to `edges[pairs[w, 1]] - 1`.

    The first `splits` windows start at row 0 and stand for one break; the rest lie inside the
    sample and stand for two. They come in runs that slide to the right, each opened by a window
    marked `first`. Short windows are many and nearly independent, so each has a `handicap` in
    standard deviations, which keeps them from using up the level.
    """

    edges: Ints
    pairs: Ints
    splits: int
    first: Mask
    handicap: Floats

    @property
    def counted(self) -> Floats:
        """An inner window crosses together with those a little longer or shorter."""
        return np.where(np.arange(len(self.pairs)) < self.splits, 1.0, _INNER_COUNTED)

    def breaks(self, window: int) -> list[int]:
        return [row for row in self.edges[self.pairs[window]].tolist() if row]

    def divisors(self, tested: int) -> Floats:
        """The handicaps as factors, near the usual critical values."""
        return 1 + self.handicap / (2 + float(np.sqrt(tested)))


@lru_cache(maxsize=64)
def windows_for(n: int, shortest: int, cells: int, *, inner: bool = True) -> Windows:
    """About `cells` even cuts, finer near the ends; no piece is under `shortest` rows."""
    even = np.unique(np.linspace(0, n, min(cells, n) + 1).round().astype(np.int64))
    reach = n / cells / (_END_STEP - 1)
    count = max(int(np.log(reach / shortest) / np.log(_END_STEP)), 0) + 1
    near = (shortest * _END_STEP ** np.arange(count)).round().astype(np.int64)
    edges = np.unique(np.concatenate([even, near, n - near]))
    cuts = np.flatnonzero((edges >= shortest) & (edges <= n - shortest))
    runs = [np.column_stack([np.zeros_like(cuts), cuts])]
    if inner:
        runs += _inner_runs(
            edges,
            np.intersect1d(cuts, np.searchsorted(edges, even[:: 1 + (cells > _INNER_CELLS)])),
            shortest,
        )
    pairs = np.concatenate(runs)
    first = np.concatenate([np.arange(len(run)) == 0 for run in runs])
    share = (edges[pairs[:, 1]] - edges[pairs[:, 0]]) / n
    handicap = np.sqrt(2 - 2 * np.log(4 * share * (1 - share))) - np.sqrt(2)
    handicap[: len(cuts)] *= _SPLIT_HANDICAP
    handicap[len(cuts) :] += _INNER_HANDICAP
    return Windows(edges, pairs, len(cuts), first, handicap)


def _inner_runs(edges: Ints, cuts: Ints, shortest: int) -> list[Ints]:
    """Lengths grow by half or a third; each slides by a quarter of itself."""
    runs = []
    for length in sorted({1, *(base << power for base in (2, 3) for power in range(6))}):
        starts = np.arange(0, len(cuts) - length, max(length // 4, 1))
        run = np.column_stack([cuts[starts], cuts[starts + length]])
        runs.append(run[edges[run[:, 1]] - edges[run[:, 0]] >= shortest])
    return runs
