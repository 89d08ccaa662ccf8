"""A rough search for breaks, so that they are not mistaken for noise.

Left in the residuals, a large break looks like a loud stretch or a unit root and hides itself.
The pilot proposes breaks as if the errors were independent, then keeps as many as fit better
than autocorrelation alone would.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from heapq import heappop, heappush
from itertools import chain, pairwise

import numpy as np
from scipy.special import chdtri

from betawatch.core.arrays import Floats, Ints
from betawatch.core.calibrated.algebra import window_statistics
from betawatch.core.calibrated.dating import best_date
from betawatch.core.calibrated.noise import Noise
from betawatch.core.calibrated.rows import Rows, dot
from betawatch.core.calibrated.scan import Sums
from betawatch.core.calibrated.serial import fit_filter
from betawatch.core.calibrated.windows import windows_for

_CELLS = 48
_MOST_BREAKS = 256
_PATIENCE = 6  # breaks that are judged whatever the first of them gain
_FIRST_LEVEL, _LATER_LEVEL = 0.01, 0.0005  # that a proposal's chi-square must reach
_WHITE = 6.5  # with a smaller chi-square at lag 1, the breaks leave no serial dependence
_TRUSTED_LEVEL, _TAIL_CREDIT = 0.002, 0.55  # beyond this level, only this much of a ratio counts


def shortest_regime(rows: Rows) -> int:
    """A shorter one would leave too few residuals to judge its noise."""
    return min(max(5, 2 * rows.width + 2), len(rows) // 2)


def pilot_breaks(unbroken: Noise) -> list[int]:
    rows = unbroken.rows
    # A stretch that looks loud may be the break itself, so it keeps most of its weight.
    typical = float(np.median(unbroken.weights[:: 1 + len(rows) // 1000]))
    weights = replace(unbroken, weights=np.maximum(unbroken.weights, typical / 2)).precision()
    shortest = shortest_regime(rows)
    choices = _checkpoints(_propose(rows, weights, shortest))
    first, second = next(choices, []), next(choices, [])
    if not second:
        return first

    best, lowest, last = first, np.inf, (np.inf, 0.0)
    for breaks in chain([first, second], choices):
        errors = rows.residuals(breaks, weights)
        fit = len(rows) * _misfit(errors, weights, unbroken.whiten.lags)
        price = _price(rows, len(breaks))
        if fit + price < lowest:
            best, lowest = breaks, fit + price
        idle = len(breaks) >= _PATIENCE and last[0] - fit < (price - last[1]) / 2
        if idle and not _hides_steps(errors * np.sqrt(weights)):
            break
        last = (fit, price)
    return best


def _hides_steps(errors: Floats) -> bool:
    """Whether the errors are more autocorrelated than their typical differences say.

    Steps hardly touch those differences. Many steps pay off only once nearly all are found.
    """
    stride = 1 + len(errors) // 20_000
    one, two = (np.abs(errors[lag::stride] - errors[:-lag:stride]) for lag in (1, 2))
    near, far = np.quantile(one, 0.7), np.quantile(two, 0.7)
    typical = (far / near) ** 2 - 1 if near > 0 else 0.0
    overall = dot(errors[1:], errors[:-1]) / (dot(errors, errors) or 1.0)
    return bool(overall - typical > 0.05 + 4 / np.sqrt(len(one)))


def _checkpoints(steps: Iterator[list[int]]) -> Iterator[list[int]]:
    """The breaks so far: after each of the first steps, then ever more rarely, and at the end."""
    breaks: list[int] = []
    shown = 0
    for found in steps:
        breaks = sorted(breaks + found)
        if len(breaks) > 1.3 * shown:
            shown = len(breaks)
            yield breaks
        if len(breaks) >= _MOST_BREAKS:
            break
    if len(breaks) > shown:
        yield breaks


def likelihood_evidence(unbroken: Noise, broken: Noise, breaks: Sequence[int]) -> float:
    """The root of the likelihood ratio of `breaks` against none, each with its own filter.

    All breaks but one are paid for, so that it compares with a scan for one break.
    """
    rows, weights = broken.rows, broken.precision()
    lags = broken.whiten.lags
    if len(lags) > 1 or len(rows) * (1 - broken.whiten.gain) ** 2 > _WHITE:
        lags = np.union1d(lags, unbroken.whiten.lags)
    refitted = rows.residuals((), weights, unbroken.whiten)
    gain = _misfit(refitted, weights, lags) - _misfit(broken.errors, weights, lags)
    free = len(rows) - rows.width * (1 + len(breaks) / 2) - len(lags) - 1
    ratio = max(free * gain / broken.caution - _price(rows, len(breaks)), 0.0)
    stretches = broken.stretches  # few of them give the ratio a t-like tail
    ratio = stretches * np.log1p(ratio / stretches)
    # Its far tail also comes from the samples in which the filter is wrong.
    excess = max(ratio - chdtri(rows.width, _TRUSTED_LEVEL), 0.0)
    return float(np.sqrt(ratio - (1 - _TAIL_CREDIT) * excess))


def _price(rows: Rows, breaks: int) -> float:
    """About what spurious breaks after the first would gain, in twice the log likelihood."""
    return float(chdtri(rows.width, 0.1 * np.arange(1, breaks) / len(rows)).sum())


def _misfit(errors: Floats, weights: Floats, lags: Ints) -> float:
    """The log variance of the innovations, from the best filter on these lags."""
    root = np.sqrt(weights)
    root *= fit_filter(errors * root, lags)(errors)
    return float(np.log(max(dot(root, root), 1e-300)))


def _propose(rows: Rows, weights: Floats, shortest: int) -> Iterator[list[int]]:
    """Greedy segmentation: each item is the one or two breaks of a step, strongest first."""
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
