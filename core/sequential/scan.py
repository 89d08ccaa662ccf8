"""Looks at a series after each period, and stops at the first shift that pages.

>>> from betawatch.core.sequential.sums import Periods
>>> rng = np.random.default_rng(0)
>>> x = rng.normal(size=(300, 1))
>>> y = x[:, 0] + rng.normal(size=300) + 10 * (np.arange(300) >= 200)
>>> series = Series.of(Periods.of_rows(y, x, np.arange(300)))
>>> _, found = scan(series, 0, 300, Threshold(alpha=0.05))
>>> found.start, found.stop, found.direction
(200, 205, 0)
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.sequential.budget import thresholds
from betawatch.core.sequential.looks import FEWEST_OWN, LENGTHS, Reference, Series
from betawatch.core.sequential.rule import FITTED, Constants, ratios
from betawatch.core.sequential.windows import Windows

_MOST_SHOWN = 1024  # periods of a scan. In a longer one, only the high ratios are worked out.


@dataclass(frozen=True)
class Threshold:
    """`alpha` is spent on the periods from position `origin` on, or in each `horizon` of them.

    A shift must also pass `least` times the noise, and what `floors` gives for its window.
    """

    alpha: float
    horizon: int | None = None
    origin: int = 0
    least: float = 0.0
    floors: Callable[[Windows], Floats] | None = None
    constants: Constants = FITTED

    def evidence(self, stops: Floats) -> Floats:
        return thresholds(self.alpha, self.horizon, stops - self.origin)

    def ratios(self, windows: Windows, p: int) -> Floats:
        """The slopes share as much of the budget as the level has."""
        evidence = self.evidence(windows.stop) + (windows.direction > 0) * np.log(max(p, 1))
        floor = self.least * windows.sigma
        if self.floors and len(windows):
            floor = np.maximum(floor, self.floors(windows))
        return ratios(windows, evidence, floor, self.constants)


@dataclass(frozen=True)
class Detection:
    """The periods from `start` to `stop - 1` have shifted, as a window of `length` showed."""

    start: int
    stop: int
    length: int
    direction: int


def scan(
    series: Series, first: int, stop: int, threshold: Threshold
) -> tuple[Floats, Detection | None]:
    """The highest ratio after each period from `first` on, up to the first that pages."""
    windows = series.windows(first, stop, first if stop - first <= _MOST_SHOWN else stop)
    found, highest = threshold.ratios(windows, series.periods.p), np.zeros(stop - first)
    np.maximum.at(highest, windows.stop.astype(np.int64) - 1 - first, found)
    if not len(paging := np.flatnonzero(highest >= 1)):
        return highest, None
    stop = first + int(paging[0]) + 1
    best = int(np.argmax(found * (windows.stop == stop)))
    length, direction = int(windows.length[best]), int(windows.direction[best])
    reference = series.baseline(stop - length, stop)
    assert reference
    step = windows.shift[best] / windows.lever[best]
    earliest = max(stop - 2 * length, series.since + FEWEST_OWN * bool(series.since), 1)
    start = _onset(reference, direction, step, min(earliest, stop - length), stop)
    return highest[: stop - first], Detection(start, stop, length, direction)


def scan_against(reference: Reference, stops: Ints, threshold: Threshold) -> Detection | None:
    """The first of the longest windows with these stops that pages against a fixed baseline."""
    length = LENGTHS[-1]
    lengths, none_shown = np.full(len(stops), length), int(stops[-1]) + 1
    windows = Windows.of([reference.measure(stops, lengths, none_shown)])
    paging = windows[threshold.ratios(windows, reference.periods.p) >= 1]
    if not len(paging):
        return None
    stop = int(paging.stop.min())
    return Detection(stop - length, stop, length, int(paging.direction[paging.stop.argmin()]))


def _onset(reference: Reference, direction: int, step: float, first: int, stop: int) -> int:
    """The start from which that step explains the errors best. No period counts for very much."""
    base, first = reference.baseline, max(first, reference.first)
    which = slice(first - reference.first, stop - reference.first)
    expected = abs(step) * base.levers[direction, which]
    errors = np.sign(step) * base.errors[direction, which]
    errors = np.clip(errors, -base.clip[direction], expected + base.clip[direction])
    gains = np.cumsum((expected * (errors - expected / 2))[::-1])[::-1]
    return first + int(np.argmax(gains[: len(gains) - LENGTHS[0] + 2]))
