"""Runs the statistic over a stream's new periods, and acts on what it sees in order of time."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.sequential.looks import HELD, LENGTHS, Series
from betawatch.core.sequential.rule import critical_values
from betawatch.core.sequential.scan import Threshold, scan
from betawatch.core.sequential.trace import Trace
from betawatch.core.sequential.windows import Windows
from betawatch.monitor.watch import drift, returns
from betawatch.monitor.watch.episodes import Signal, apply
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.moves import Detected, classify, measured
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import DAYS, EARLIEST, TIMES
from betawatch.monitor.watch.step import Reading, Step

WITHIN_A_DAY = 7.0  # times the days' noise, which a shift must pass to page before its days do
_DAYS_NOISE_LASTS = 32  # days, until it is learnt anew
_SHORTEST = np.array(LENGTHS[:1], float)
_FIRST_STRETCH, _LONGEST_STRETCH = 256, 8192  # periods that are scanned at once


@dataclass(eq=False)
class Judge:
    """`logs` are by resolution. A shift under `floor`, in the response's units, does not page."""

    step: Step
    logs: Sequence[PeriodLog]
    describe: Callable[[Span], Finding]
    is_history: Callable[[int], bool]
    follows: bool
    floor: float = 0.0
    _closes: list[Ints] = field(default_factory=list)
    _origins: list[int] = field(default_factory=list)
    _ratios: Floats = field(default_factory=lambda: np.zeros(0))
    _series: dict[int, tuple[object, Series]] = field(default_factory=dict)

    def run(self, after: int, trace: Trace) -> None:
        """Looks at the periods that closed after that time, some of them perhaps not for the
        first time. Those up to the end of the history spend none of the budget."""
        step, times = self.step, self.logs[TIMES]
        judged, history = step.watch.judged, step.watch.history
        for resolution, log in enumerate(self.logs):
            log.reach(after, HELD)
            self._closes.append(log.closes())
            counted = self._count(resolution, EARLIEST if judged is None else judged)
            self._origins.append(counted - step.watch.spent[resolution])
            if history and (judged is None or history.time > judged):
                self._origins[-1] = self._count(resolution, history.time)
        first, last = self._count(TIMES, after), int(times.held.times[-1])
        self._ratios, stretch = np.zeros(len(times.held)), _FIRST_STRETCH
        self._uncount_calm(after, judged)
        while after < last:
            ahead = min(self._count(TIMES, after) + stretch, len(times.held) - 1)
            signal, after = self._next(after, int(times.held.times[ahead]))
            stretch = _FIRST_STRETCH if signal else min(2 * stretch, _LONGEST_STRETCH)
            if signal:
                apply(step, signal)
        spent = [self._count(r, last) - origin for r, origin in enumerate(self._origins)]
        step.change(judged=last, spent=(*spent, 0)[:2])
        stop = self._count(TIMES, last)
        if first < stop:
            held = times.held.times
            trace = trace.before(int(held[first])).extended(
                held[first:stop], self._ratios[first:stop]
            )
        threshold = float(
            critical_values(self._threshold(TIMES).evidence(np.array([stop])), _SHORTEST)[0]
        )
        statistic = threshold * float(self._ratios[stop - 1]) if first < stop else None
        step.reading = Reading(trace, statistic, threshold)

    def _count(self, resolution: int, time: int) -> int:
        """How many of the periods held had closed by that time."""
        return int(self._closes[resolution].searchsorted(time, "right"))

    def _uncount_calm(self, after: int, judged: int | None) -> None:
        if (episode := self.step.watch.episode) and judged is not None and after < judged:
            again = self._count(episode.resolution, judged) - self._count(episode.resolution, after)
            calm = max(episode.calm - again, 0)
            since = episode.calm_from if calm else None
            self.step.change(episode=replace(episode, calm=calm, calm_from=since))

    def _next(self, after: int, until: int) -> tuple[Signal | None, int]:
        """The first signal up to `until`, if there is one, and the time that has been reached."""
        step, found = self.step, None
        for resolution, closes in enumerate(self._closes):
            for detected in filter(None, self._detections(resolution, after, until)):
                if found is None or closes[detected.stop - 1] < until:
                    found, until = (resolution, detected), int(closes[detected.stop - 1])
        if episode := step.watch.episode:
            expiry = returns.expiry(step.watch, *self._between(len(self.logs) - 1, after, until))
            looks = self._between(episode.resolution, after, expiry.at if expiry else until)
            if signal := returns.count_calm(step, *looks) or expiry:
                return signal, signal.at
        return self._move(*found, until) if found else None, until

    def _between(self, resolution: int, after: int, until: int) -> tuple[PeriodLog, Ints, int, int]:
        first, stop = self._count(resolution, after), self._count(resolution, until)
        return self.logs[resolution], self._closes[resolution], first, stop

    def _move(self, resolution: int, found: Detected, at: int) -> Signal:
        shown = self._count(TIMES, at) - 1
        self._ratios[shown] = max(self._ratios[shown], 1.0)
        last = int(self.logs[TIMES].held.times[found.stop - 1]) if resolution == TIMES else at - 1
        start = int(found.log.held.times[found.detection.start])
        span = Span(found.since, start, last, found.home_end, found.detection.direction)
        finding, figures = (
            self.describe(span),
            measured(self.step, found, span, resolution, self.follows),
        )
        return classify(
            self.step, at, span, finding, figures, heard=not self.is_history(finding.restart)
        )

    def _detections(self, resolution: int, after: int, until: int) -> Iterator[Detected | None]:
        """The first of each kind of look."""
        step, log, closes = self.step, self.logs[resolution], self._closes[resolution]
        first = max(self._count(resolution, after), self._warmed_up(resolution))
        if first >= (stop := self._count(resolution, until)):
            return
        series, threshold = self._series_of(resolution), self._threshold(resolution)
        ratios, found = scan(series, first, stop, threshold)
        if resolution == TIMES:
            self._ratios[first : first + len(ratios)] = ratios
        else:
            shown = self._closes[TIMES].searchsorted(closes[first : first + len(ratios)])
            np.maximum.at(self._ratios, np.minimum(shown, len(self._ratios) - 1), ratios)
        yield found and Detected(log, found, found.stop, step.watch.regimes[-1].start)
        stops = series.longest_looks(first, first + len(ratios))
        if len(stops) and resolution == len(self.logs) - 1 and not step.watch.pooled:
            yield drift.from_the_start(step, log, stops, threshold)
            yield drift.in_blocks(step, log, series, stops, threshold)

    def _series_of(self, resolution: int) -> Series:
        regimes, known = self.step.watch.regimes, self._series.get(resolution)
        if not known or known[0] is not regimes:
            # No season excuses a relapse while its alert is open: that pages nobody.
            lull = (
                self.step.watch.told
                and self.step.watch.episode
                and self.step.watch.episode.near_home
            )
            series = self.logs[resolution].series(regimes, 0 if lull else self.step.rules.year)
            known = self._series[resolution] = regimes, series
        return known[1]

    def _warmed_up(self, resolution: int) -> int:
        """The position of the first period that may page."""
        if not (warmup := self.step.rules.definition.warmup) or self.step.watch.pooled:
            return 0
        held = self.logs[TIMES].held
        rows = self.step.watch.position.usable - held.counts.sum() + np.cumsum(held.counts)
        at = int(rows.searchsorted(warmup, "right"))
        if resolution == TIMES or not at:
            return at
        return self._count(DAYS, int(held.times[at - 1]))

    def _threshold(self, resolution: int) -> Threshold:
        rules, by_day = self.step.rules, len(self.logs) > 1
        alpha, origin = rules.budget.at(resolution, by_day=by_day), self._origins[resolution]
        if self.step.watch.pooled:
            return Threshold(alpha, rules.budget.horizon, origin, floors=self._fixed_floors)
        floors = self._days_floors if by_day and resolution == TIMES else None
        return Threshold(alpha, rules.budget.horizon, origin, rules.least_effect or 0.0, floors)

    def _fixed_floors(self, windows: Windows) -> Floats:
        return np.full(len(windows), self.floor)

    def _days_floors(self, windows: Windows) -> Floats:
        """Hours are no sample of what a day can do, so a shift must be far beyond the days'."""
        days, floors = self._series_of(DAYS), np.zeros(len(windows))
        starts = self.logs[TIMES].held.times[(windows.stop - windows.length).astype(np.int64)]
        ends = self._closes[DAYS].searchsorted(starts, "right") + days.offset
        ends -= ends % np.where(ends < _DAYS_NOISE_LASTS, 1, _DAYS_NOISE_LASTS)
        for end in np.unique(ends).tolist():
            if (noise := days.noise(end - days.offset)) is not None:
                which = ends == end
                floors[which] = WITHIN_A_DAY * noise[windows.direction[which].astype(np.int64)]
        return floors
