"""A rough search for breaks, so that they are not mistaken for noise.

Left in the residuals, a large break looks like a loud stretch or a unit root and hides itself.
The pilot proposes breaks as if the errors were independent, then keeps as many as fit better
than autocorrelation alone would.
"""

from collections.abc import Sequence
from heapq import heappop, heappush

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats
from betawatch.core.calibrated.algebra import window_statistics
from betawatch.core.calibrated.dating import best_date
from betawatch.core.calibrated.noise import Noise
from betawatch.core.calibrated.rows import Rows, dot
from betawatch.core.calibrated.scan import Sums
from betawatch.core.calibrated.serial import fit_filter
from betawatch.core.calibrated.windows import windows_for

_CELLS = 48
_MOST_BREAKS = 32
_TRIED = (1, 2, 3, 4, 6, 9, 14, 21)  # how many proposals are judged together, besides all
_FIRST_LEVEL, _LATER_LEVEL = 0.003, 0.0005  # of a single window's chi-square


def pilot_breaks(unbroken: Noise, shortest: int) -> list[int]:
    rows = unbroken.rows
    # A stretch that looks loud may be the break itself, so it keeps most of its weight.
    typical = float(np.median(unbroken.weights[:: 1 + len(rows) // 1000]))
    weights = np.maximum(unbroken.weights, typical / 2)
    proposals = _propose(rows, weights, shortest)
    counts = sorted({*(c for c in _TRIED if c < len(proposals)), len(proposals)} - {0})
    choices = [sorted(row for found in proposals[:count] for row in found) for count in counts]
    if len(choices) < 2:
        return choices[0] if choices else []
    return min(
        choices,
        key=lambda breaks: (
            len(rows) * _misfit(rows.residuals(breaks, weights), weights)
            + len(breaks) * _break_cost(rows)
        ),
    )


def likelihood_evidence(unbroken: Noise, broken: Noise, breaks: Sequence[int]) -> float:
    """The root of the likelihood ratio of `breaks` against none, each with its own filter.

    All breaks but one are paid for, so that it compares with a scan for one break.
    """
    rows, weights = broken.rows, broken.weights
    refitted = rows.residuals((), weights, unbroken.whiten)
    gain = _misfit(refitted, weights) - _misfit(broken.errors, weights)
    free = len(rows) - rows.width * (1 + len(breaks) / 2) - len(broken.whiten.lags) - 1
    return float(np.sqrt(max(free * gain - (len(breaks) - 1) * _break_cost(rows), 0.0)))


def _break_cost(rows: Rows) -> float:
    """About what the best spurious break gains, in twice the log likelihood."""
    return float(chdtri(rows.width, 0.1 / len(rows)))


def _misfit(errors: Floats, weights: Floats) -> float:
    """The log variance of the innovations, with Akaike's charge for the lags."""
    root = np.sqrt(weights)
    whiten = fit_filter(errors * root)
    root *= whiten(errors)
    return float(np.log(max(dot(root, root), 1e-300))) + 2 * len(whiten.lags) / len(errors)


def _propose(rows: Rows, weights: Floats, shortest: int) -> list[list[int]]:
    """Greedy segmentation: each entry is the one or two breaks of a step, strongest first."""
    queue: list[tuple[float, int, int, list[int]]] = []

    def search(start: int, stop: int, level: float) -> None:
        if stop - start >= 2 * shortest:
            score, found = _best_window(rows.part(start, stop), weights[start:stop], shortest)
            if score > chdtri(rows.width, level):
                heappush(queue, (-score, start, stop, found))

    search(0, len(rows), _FIRST_LEVEL)
    proposals: list[list[int]] = []
    while queue and sum(map(len, proposals)) < _MOST_BREAKS:
        _, start, stop, found = heappop(queue)
        edges = [start, *(start + row for row in found), stop]
        for i in range(1, len(edges) - 1):
            a, b = edges[i - 1], edges[i + 1]
            span = (shortest, b - a - shortest)
            edges[i] = a + best_date(rows.part(a, b), edges[i] - a, span, weights[a:b])
        proposals.append(edges[1:-1])
        for a, b in zip(edges[:-1], edges[1:], strict=True):
            search(a, b, _LATER_LEVEL)
    return proposals


def _best_window(rows: Rows, weights: Floats, shortest: int) -> tuple[float, list[int]]:
    """A window must stand out against both the overall variance and its shorter side's own."""
    n, d = rows.X.shape
    windows = windows_for(n, shortest, _CELLS)
    sums = Sums(rows.moments(windows.edges, weights))
    total = sums.squares[-1]
    if not total > 1e-12 * n * weights[0] * dot(rows.y, rows.y) / n:
        return 0.0, []
    gain = window_statistics(sums.design, sums.design, sums.scores, windows.pairs, 0)[0]
    low, high = windows.pairs.T
    count, squares = (
        windows.edges[high] - windows.edges[low],
        sums.squares[high] - sums.squares[low],
    )
    squares = np.maximum(np.where(2 * count > n, total - squares, squares), 1e-12 * total)
    count = np.minimum(count, n - count)
    rest = 1 - count / n
    overall = -(n - 1.5 * d) * np.log(np.maximum(1 - gain / total, 1e-15))
    local = -(count - d / 2) / rest * np.log(np.maximum(1 - rest * gain / squares, 1e-15))
    scores = np.minimum(overall, local) / np.square(windows.divisors(d))
    return float(scores.max()), windows.breaks(int(scores.argmax()))
