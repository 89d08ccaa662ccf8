"""Runs the statistic over a stream's new periods, and acts on what it sees in order of time."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from betawatch.core.sequential.rule import critical_values
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.watch import returns
from betawatch.monitor.watch.episodes import Signal, apply
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.looking import Looks, floors_within_days
from betawatch.monitor.watch.moves import Detected, classify, measured
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import DAYS, TIMES
from betawatch.monitor.watch.step import Reading, Step

_FIRST_STRETCH, _LONGEST_STRETCH = 256, 8192  # periods that are scanned at once


def looks_at(step: Step, logs: Sequence[PeriodLog], after: int, seen: int) -> list[Looks]:
    """At each resolution, with its share of the budget."""
    budget, by_day = step.rules.budget, len(logs) > 1
    looks = [
        Looks.of(step, resolution, log, after, seen, budget.at(resolution, by_day=by_day))
        for resolution, log in enumerate(logs)
    ]
    times, held = looks[TIMES], logs[TIMES].held
    if by_day:
        times.threshold = replace(times.threshold, floors=floors_within_days(times, looks[DAYS]))
    if warmup := step.rules.definition.warmup:
        rows = step.watch.position.usable - held.counts.sum() + np.cumsum(held.counts)
        if cold := int(rows.searchsorted(warmup, "right")):
            for each in looks:
                each.earliest = max(each.earliest, each.count(int(times.closes[cold - 1])))
    return looks


@dataclass(eq=False)
class Judge:
    """`looks` are by resolution. `follows`: whether the baseline moves with the stream."""

    step: Step
    looks: Sequence[Looks]
    describe: Callable[[Span], Finding]
    is_history: Callable[[int], bool]
    follows: bool

    def run(self, after: int) -> None:
        """Over the periods that closed after that time, some perhaps not for the first time."""
        step, times = self.step, self.looks[TIMES].log.held.times
        last, stretch = int(times[-1]), _FIRST_STRETCH
        self._uncount_calm(after)
        while after < last:
            ahead = min(self.looks[TIMES].count(after) + stretch, len(times) - 1)
            signal, after = self._next(after, int(times[ahead]))
            stretch = _FIRST_STRETCH if signal else min(2 * stretch, _LONGEST_STRETCH)
            if signal:
                apply(step, signal)
        spent = [each.count(last) - each.threshold.origin for each in self.looks]
        step.change(judged=last, spent=(*spent, 0)[:2])

    def reading(self, after: int, trace: Trace) -> Reading:
        """Once it has run. A day's look is drawn at the time at which the day closed."""
        looks = self.looks[TIMES]
        times, ratios = looks.log.held.times, looks.ratios
        for days in self.looks[DAYS:]:
            at = np.minimum(looks.closes.searchsorted(days.closes), len(ratios) - 1)
            np.maximum.at(ratios, at, days.ratios)
        first, stop = looks.between(after, int(times[-1]))
        evidence = looks.threshold.evidence(np.array([stop]))
        threshold = float(critical_values(evidence)[0])
        if first >= stop:
            return Reading(trace, None, threshold)
        trace = trace.before(int(times[first])).extended(times[first:stop], ratios[first:stop])
        return Reading(trace, threshold * float(ratios[stop - 1]), threshold)

    def _uncount_calm(self, after: int) -> None:
        """Looks that are made again must not count twice."""
        episode, judged = self.step.watch.episode, self.step.watch.judged
        if episode and judged is not None and after < judged:
            first, stop = self.looks[episode.resolution].between(after, judged)
            calm = max(episode.calm - (stop - first), 0)
            since = episode.calm_from if calm else None
            self.step.change(episode=replace(episode, calm=calm, calm_from=since))

    def _next(self, after: int, until: int) -> tuple[Signal | None, int]:
        """The first signal up to `until`, if there is one, and the time that has been reached."""
        step, found = self.step, None
        for resolution, looks in enumerate(self.looks):
            slow = looks is self.looks[-1] and not step.watch.pooled
            for detected in filter(None, looks.detections(after, until, slow=slow)):
                if found is None or looks.closes[detected.stop - 1] < until:
                    found, until = (resolution, detected), int(looks.closes[detected.stop - 1])
        if episode := step.watch.episode:
            expiry = returns.expiry(step.watch, self.looks[-1], after, until)
            looks, end = self.looks[episode.resolution], expiry.at if expiry else until
            if signal := returns.count_calm(step, looks, after, end) or expiry:
                return signal, signal.at
        return self._move(*found, until) if found else None, until

    def _move(self, resolution: int, found: Detected, at: int) -> Signal:
        looks, start = self.looks[resolution], int(found.log.held.times[found.detection.start])
        looks.ratios[found.stop - 1] = max(looks.ratios[found.stop - 1], 1.0)
        last = int(looks.log.held.times[found.stop - 1]) if resolution == TIMES else at - 1
        span = Span(found.since, start, last, found.home_end, found.detection.direction)
        finding = self.describe(span)
        figures = measured(self.step, found, span, resolution, self.follows)
        heard = not self.is_history(finding.restart)
        return classify(self.step, at, span, finding, figures, heard=heard)
