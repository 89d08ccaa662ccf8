"""Greedy segmentation as if the errors were independent: the breaks that the pilot considers."""

from collections.abc import Iterator
from heapq import heappop, heappush
from itertools import pairwise

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats
from betawatch.core.offline.algebra import window_gains
from betawatch.core.offline.dating import best_date
from betawatch.core.offline.rows import Rows
from betawatch.core.offline.scan import Sums
from betawatch.core.offline.windows import windows_for

_CELLS = 48
_MOST_BREAKS = 256
_FIRST_LEVEL, _LATER_LEVEL = 0.01, 0.0005  # that a proposal's chi-square must reach


def shortest_regime(rows: Rows) -> int:
    """A shorter one would leave too few residuals to judge its noise."""
    return min(max(5, 2 * rows.width + 2), len(rows) // 2)


def proposals(rows: Rows, weights: Floats) -> Iterator[list[int]]:
    """The breaks so far: after each of the first steps, then ever more rarely, and at the end."""
    breaks: list[int] = []
    shown = 0
    for found in _steps(rows, weights, shortest_regime(rows)):
        breaks = sorted(breaks + found)
        if len(breaks) > 1.3 * shown:
            shown = len(breaks)
            yield breaks
        if len(breaks) >= _MOST_BREAKS:
            break
    if len(breaks) > shown:
        yield breaks


def _steps(rows: Rows, weights: Floats, shortest: int) -> Iterator[list[int]]:
    """Each item is the one or two breaks of a step, strongest first."""
    queue: list[tuple[float, int, int, list[int]]] = []

    def search(start: int, stop: int, level: float) -> None:
        if stop - start >= 2 * shortest:
            score, found = _best_window(rows.part(start, stop), weights[start:stop], shortest)
            if score > chdtri(rows.width, level):
                heappush(queue, (-score, start, stop, found))

    search(0, len(rows), _FIRST_LEVEL)
    while queue:
        _, start, stop, found = heappop(queue)
        edges = [start, *(start + row for row in found), stop]
        for i in range(1, len(edges) - 1):
            a, b = edges[i - 1], edges[i + 1]
            span = (shortest, b - a - shortest)
            edges[i] = a + best_date(rows.part(a, b), edges[i] - a, span, weights[a:b])
        yield edges[1:-1]
        for a, b in pairwise(edges):
            search(a, b, _LATER_LEVEL)


def _best_window(rows: Rows, weights: Floats, shortest: int) -> tuple[float, list[int]]:
    """A window must stand out against both the overall variance and its shorter side's own."""
    n, d = rows.X.shape
    windows = windows_for(n, shortest, _CELLS)
    moments = rows.moments(windows.edges, weights)
    sums = Sums(moments)
    total = sums.squares[-1]
    if total <= 1e-13 * moments[:, d, d].sum():  # an exact fit
        return 0.0, []
    gain = window_gains(sums.design, sums.scores, windows.pairs, 0)
    low, high = windows.pairs.T
    count = windows.edges[high] - windows.edges[low]
    squares = sums.squares[high] - sums.squares[low]
    squares = np.maximum(np.where(2 * count > n, total - squares, squares), 1e-12 * total)
    count = np.minimum(count, n - count)
    rest = 1 - count / n
    overall = -(n - 1.5 * d) * np.log(np.maximum(1 - gain / total, 1e-15))
    local = -(count - d / 2) / rest * np.log(np.maximum(1 - rest * gain / squares, 1e-15))
    scores = np.minimum(overall, local) / np.square(windows.divisors(d))
    return float(scores.max()), windows.breaks(int(scores.argmax()))
