"""Which windows are looked at after each period, and which baseline each is held against."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.sequential.baseline import Baseline, learn
from betawatch.core.sequential.sums import Periods
from betawatch.core.sequential.windows import measure

LENGTHS = (5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 168, 252)  # whole weeks cancel weekly errors
LOOKS = 10  # at a long window, in the time that it takes to pass
MEMORY = 730  # periods: two years of days, so that every season is in it twice
FEWEST = 19  # periods, beside one for each regressor, from which the noise can be told
FEWEST_OWN = 4  # periods of the present regime, from which it can be fitted
RELEARN = 32  # periods after which a settled regime's baseline is learnt anew
HELD = MEMORY + LENGTHS[-1] + LENGTHS[-1] // 2  # periods that a look can need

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
    def of(periods: Periods, year: int = 0) -> "Series":
        """With one regime."""
        count = len(periods)
        return Series(periods, np.zeros(count, np.int64), np.ones(count, bool), year=year)

    def baseline(self, end: int, stop: int) -> "Reference | None":
        """From the periods before `end`, for those before `stop`. None if they are too few."""
        first, present = max(end - MEMORY, 0), int(self.regimes[stop - 1])
        regimes, teaches = self.regimes[first:end], self.teaches[first:end]
        if np.count_nonzero(teaches) < FEWEST + self.periods.p:
            return None
        if np.count_nonzero(teaches & (regimes == present)) < FEWEST_OWN:
            return None
        periods = self.periods[first:stop]
        learnt = learn(periods.means, periods.products, regimes, teaches, end - first, present)
        return Reference(learnt, periods, first, self.year)

    def looks(self, first: int, stop: int) -> Iterator[tuple[int, Ints, Ints]]:
        """For the windows that end at positions `first` to `stop - 1`: each baseline's end, and
        the stops and lengths of the windows that are held against it."""
        stops = np.arange(first + 1, stop + 1)[:, None]
        due = ((stops + self.offset) % _STRIDES == 0) & (stops - _LENGTHS >= max(self.since, 1))
        at, which = np.nonzero(due)
        stops, lengths = first + 1 + at, _LENGTHS[which]
        ages = stops - lengths - self.since
        # A young regime is learnt anew often, and a long window can do with an older baseline.
        most = np.maximum(np.minimum(ages // 8, RELEARN), np.minimum(lengths, ages // 2) // 2)
        steps = np.where(ages < RELEARN, 1, 1 << (np.frexp(np.maximum(most, 1))[1] - 1))
        ends = stops - lengths - ages % steps
        order = np.argsort(ends, kind="stable")
        ends, stops, lengths = ends[order], stops[order], lengths[order]
        edges = [*np.flatnonzero(np.diff(ends, prepend=-1)).tolist(), len(ends)]
        for low, high in zip(edges, edges[1:], strict=False):
            yield int(ends[low]), stops[low:high], lengths[low:high]


@dataclass(frozen=True, eq=False)
class Reference:
    """A baseline, with the periods that it covers. The first of them is at position `first`."""

    baseline: Baseline
    periods: Periods
    first: int
    year: int

    def measure(self, stops: Ints, lengths: Ints, screen: float) -> Floats:
        """By window, direction and field of `windows`."""
        products, times = self.periods.products, self.periods.times
        return measure(self.baseline, products, times, stops - self.first, lengths, self.year, screen)
