"""Which windows are looked at after each period, and which baseline each is held against."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.sequential.baseline import Baseline, learn
from betawatch.core.sequential.sums import Periods
from betawatch.core.sequential.windows import SCREEN, Windows, measure

LENGTHS = (5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 168, 252)  # whole weeks cancel weekly errors
LOOKS = 10  # at a long window, in the time that it takes to pass
MEMORY = 730  # periods: two years of days, so that every season is in it twice
FEWEST = 19  # periods, beside one for each regressor, from which the noise can be told
FEWEST_OWN = 4  # periods of the present regime, from which it can be fitted
YOUNG = 32  # periods, up to which a regime's baseline is learnt anew for each window
RELEARN = 64  # periods after which a settled regime's baseline is learnt anew
HELD = MEMORY + LENGTHS[-1] + 2 * RELEARN  # periods that a look can need
LONGEST_STRIDE = LENGTHS[-1] // LOOKS

_BRIEF, _TOO_FAR = 7, 0.5**0.5  # periods; the weight of a period whose leverage is 1
_LENGTHS = np.array(LENGTHS)
_STRIDES = np.maximum(_LENGTHS // LOOKS, 1)


@dataclass(frozen=True, eq=False)
class Series:
    """Periods, each with the number of its regime. Those that do not teach are an episode's.

    The last is of the present regime, which began or was resumed at position `since`. The first
    is number `offset` of its stream. `year` is in the units of the times, or 0 if there is none.
    """

    periods: Periods
    regimes: Ints
    teaches: Mask
    since: int = 0
    offset: int = 0
    year: int = 0

    @staticmethod
    def of(periods: Periods, year: int = 0) -> Series:
        """With one regime."""
        count = len(periods)
        return Series(periods, np.zeros(count, np.int64), np.ones(count, bool), year=year)

    def baseline(self, end: int, stop: int, regime: int | None = None) -> Reference | None:
        """From the periods before `end`, for those before `stop`. None if they are too few."""
        first = max(end - MEMORY, 0)
        present = int(self.regimes[-1]) if regime is None else regime
        regimes, teaches = self.regimes[first:end], self.teaches[first:end]
        if np.count_nonzero(teaches) < FEWEST + self.periods.p:
            return None
        if np.count_nonzero(teaches & (regimes == present)) < FEWEST_OWN:
            return None
        periods = self.periods[first:stop]
        learnt = learn(periods.means, periods.products, regimes, teaches, present)
        return Reference(learnt, periods, first, self.year)

    def noise(self, end: int) -> Floats | None:
        """In each direction, as the periods before `end` show it."""
        reference = self.baseline(end, end, int(self.regimes[end - 1])) if end > 0 else None
        return reference.baseline.noise if reference else None

    def baseline_for(self, later: Periods, first: int, regime: int) -> Reference | None:
        """From all its periods, for `later` ones, the first of which has position `first`."""
        count = len(self.periods)
        both = Series(Periods.joined([self.periods, later]), self.regimes, self.teaches)
        if (found := both.baseline(count, count + len(later), regime)) is None:
            return None
        return Reference(found.baseline, found.periods, found.first + first - count, 0)

    def _baseline_ends(self, stops: Ints, lengths: Ints) -> Ints:
        """A young regime is learnt anew often, and a long window can do with an older baseline."""
        ages = stops - lengths - self.since
        most = np.maximum(np.minimum(ages // 4, RELEARN), np.minimum(lengths, ages) // 2)
        steps = np.where(ages < YOUNG, 1, 1 << (np.frexp(np.maximum(most, 1))[1] - 1))
        return np.asarray(stops - lengths - (stops - lengths + self.offset) % steps)

    def looks(self, first: int, stop: int) -> Iterator[tuple[int, Ints, Ints]]:
        """For the windows that end at positions `first` to `stop - 1`: each baseline's end, and
        the stops and lengths of the windows that are held against it."""
        stops = np.arange(first + 1, stop + 1)[:, None]
        due = ((stops + self.offset) % _STRIDES == 0) & (stops - _LENGTHS >= max(self.since, 1))
        at, which = np.nonzero(due)
        stops, lengths = first + 1 + at, _LENGTHS[which]
        ends = self._baseline_ends(stops, lengths)
        order = np.argsort(ends, kind="stable")
        ends, stops, lengths = ends[order], stops[order], lengths[order]
        edges = (np.flatnonzero(ends[1:] != ends[:-1]) + 1).tolist()
        for low, high in pairwise([0, *edges, len(ends)] if len(ends) else []):
            yield int(ends[low]), stops[low:high], lengths[low:high]

    def longest_looks(self, first: int, stop: int) -> Ints:
        """The stops of the longest windows among those."""
        due = first + 1 + -(first + 1 + self.offset) % LONGEST_STRIDE
        return np.arange(due, stop + 1, LONGEST_STRIDE)

    def windows(self, first: int, stop: int, shown_from: int) -> Windows:
        """Of those looks, the windows that could page, and from `shown_from` on the clearest."""
        tables, pending = [], list(self.looks(first, stop))
        for end, stops, lengths in pending:  # which grows
            if not (reference := self.baseline(end, int(stops[-1]))):
                continue
            # A season or a trend soon leads the regressors away from an old baseline.
            far = reference.baseline.shrink[0, stops - 1 - reference.first] < _TOO_FAR
            if (far := far & (lengths <= _BRIEF) & (stops - lengths > end)).any():
                pending += [
                    (int(stops[at] - lengths[at]), stops[at : at + 1], lengths[at : at + 1])
                    for at in np.flatnonzero(far)
                ]
                stops, lengths = stops[~far], lengths[~far]
            tables.append(reference.measure(stops, lengths, shown_from))
        return Windows.of(tables)


@dataclass(frozen=True, eq=False)
class Reference:
    """A baseline, with the periods that it covers. The first of them is at position `first`."""

    baseline: Baseline
    periods: Periods
    first: int
    year: int

    def measure(
        self, stops: Ints, lengths: Ints, shown_from: int, screen: float = SCREEN
    ) -> Floats:
        """A table for `Windows.of`."""
        periods, first = self.periods, self.first
        table = measure(
            self.baseline, periods.products, periods.times, stops - first, lengths,
            self.year, shown_from - first, screen,
        )  # fmt: skip
        table[:, 0] += first
        return table

    def windows(self, stops: Ints, length: int) -> Windows:
        """In every direction in which their regressors move."""
        return Windows.of([self.measure(stops, np.full(len(stops), length), 0, -1.0)])
