"""The looks at one resolution of a stream: when its periods closed, and what each must pass."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.sequential.looks import HELD, Series
from betawatch.core.sequential.scan import Threshold, scan
from betawatch.core.sequential.windows import Windows
from betawatch.monitor.watch import drift
from betawatch.monitor.watch.moves import Detected
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import EARLIEST, Regime
from betawatch.monitor.watch.step import Step

WITHIN_A_DAY = 7.0  # times the days' noise, which a shift must pass to page before its days do
_DAYS_NOISE_LASTS = 32  # days, until it is learnt anew
_LOOKED_AT_AGAIN = 2 * HELD  # periods at most. Older ones no longer bear on any baseline.


@dataclass(eq=False)
class Looks:
    """No period before position `earliest` is looked at. `ratios` are those of the looks made."""

    step: Step
    log: PeriodLog
    closes: Ints
    threshold: Threshold
    earliest: int
    ratios: Floats
    _series: tuple[tuple[Regime, ...], Series] | None = None

    @staticmethod
    def of(
        step: Step, resolution: int, log: PeriodLog, after: int, seen: int, alpha: float
    ) -> "Looks":
        """For the periods that closed after that time. Those up to `seen` are not news.

        The budget is spent from the end of the history on.
        """
        log.reach(after, HELD)
        watch, closes, rules = step.watch, log.closes(), step.rules
        judged = EARLIEST if watch.judged is None else watch.judged
        origin = int(closes.searchsorted(judged, "right")) - watch.spent[resolution]
        if watch.history and watch.history.time > judged:
            origin = int(closes.searchsorted(watch.history.time, "right"))
        threshold = Threshold(alpha, rules.budget.horizon, origin, rules.least_effect or 0.0)
        earliest = max(int(closes.searchsorted(seen, "right")) - _LOOKED_AT_AGAIN, 0)
        return Looks(step, log, closes, threshold, earliest, np.zeros(len(closes)))

    def count(self, time: int) -> int:
        """How many of the periods held had closed by that time."""
        return int(self.closes.searchsorted(time, "right"))

    def between(self, after: int, until: int) -> tuple[int, int]:
        """The positions of the first look in that time, and of the first after it."""
        return max(self.count(after), self.earliest), self.count(until)

    @property
    def series(self) -> Series:
        watch = self.step.watch
        if not self._series or self._series[0] is not watch.regimes:
            # No season excuses a relapse while its alert is open: that pages nobody.
            lull = watch.episode and watch.episode.told and watch.episode.near_home
            year = 0 if lull else self.step.rules.year
            self._series = watch.regimes, self.log.series(watch.regimes, year)
        return self._series[1]

    def detections(self, after: int, until: int, *, slow: bool) -> Iterator[Detected | None]:
        """The first in that time of each kind of look, the `slow` ones included or not."""
        step, log, (first, stop) = self.step, self.log, self.between(after, until)
        if first >= stop:
            return
        ratios, found = scan(self.series, first, stop, self.threshold)
        self.ratios[first : first + len(ratios)] = ratios
        yield found and Detected(log, found, found.stop, step.watch.regimes[-1].start)
        if slow and len(stops := self.series.longest_looks(first, first + len(ratios))):
            yield drift.from_the_start(step, log, stops, self.threshold)
            yield drift.in_blocks(step, log, self.series, stops, self.threshold)


def floors_within_days(times: Looks, days: Looks) -> Callable[[Windows], Floats]:
    """Hours are no sample of what a day can do, so a shift must be far beyond the days' noise."""

    def floors(windows: Windows) -> Floats:
        series, found = days.series, np.zeros(len(windows))
        starts = times.log.held.times[(windows.stop - windows.length).astype(np.int64)]
        ends = days.closes.searchsorted(starts, "right") + series.offset
        ends -= ends % np.where(ends < _DAYS_NOISE_LASTS, 1, _DAYS_NOISE_LASTS)
        for end in np.unique(ends).tolist():
            if (noise := series.noise(end - series.offset)) is not None:
                which = ends == end
                found[which] = WITHIN_A_DAY * noise[windows.direction[which].astype(np.int64)]
        return found

    return floors
