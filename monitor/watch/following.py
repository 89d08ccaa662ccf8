"""Runs the lookout and the detector over a monitor's rows, and acts on what they see, in order."""

from collections.abc import Callable
from dataclasses import dataclass, field, replace

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats
from betawatch.core.lookout import Lookout, News
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Place
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import Closed, Event, Noted, Opened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.live import detector_pages, new_detector
from betawatch.monitor.watch.news import on_move, on_return, outlive_episode
from betawatch.monitor.watch.step import Step

_LEAST_PLAIN_EFFECT = 0.4  # standard deviations; less is recorded, however plain the errors
_NEARLY_NEWS = 0.55  # a ratio that a season, a glitch or a change that is over does not reach


@dataclass(eq=False)
class Follower:
    """The first `old` rows are history or have been judged, unless they were revised since.

    `standing` is the watch's before this step. `belated` has the pages made for judged rows.
    """

    step: Step
    rows: Regression
    lookout: Lookout
    old: int
    is_judged: Callable[[Place], bool]
    is_history: Callable[[Place], bool]
    standing: state.Quiet | state.Broken | state.Moved
    belated: dict[int, Finding] = field(default_factory=dict)

    def run(self) -> tuple[core.OnlineDetector, Floats]:
        """The detector as it ends, and how near each row that the lookout took came to paging."""
        step, rows, lookout = self.step, self.rows, self.lookout
        step.lookout, first, readings = lookout, lookout.rows, np.zeros(len(rows))
        while True:
            since = step.watch.since
            start = rows.count_before(since)
            detector = new_detector(step.rules, rows)
            ratios = detector.trace(rows.design.y[start:], rows.design.X[start:])
            alarms = [alarm for alarm in (detector.minor_alarm, detector.alarm) if alarm]
            while step.watch.since == since:
                stop = max(start + alarms[0].index + 1, lookout.rows) if alarms else len(rows)
                at = lookout.rows
                seen, news = lookout.scan(*rows.arrays(at, stop), max(self.old - at, 0))
                readings[at : lookout.rows] = seen
                if detector_pages(lookout) and lookout.rows > start:
                    both = slice(max(at, start), lookout.rows)
                    readings[both] = np.maximum(
                        readings[both], ratios[both.start - start : both.stop - start]
                    )
                if news:
                    self._on_news(news)
                elif alarms:
                    episodes, alarm = step.watch.episodes, alarms.pop(0)
                    self._on_alarm(start, alarm, minor=alarm is detector.minor_alarm)
                    if step.watch.episodes > episodes:
                        readings[lookout.rows - 1] = max(ratios[alarm.index], 1.0)
                else:
                    return detector, readings[first:]

    def without_bygones(self, events: list[Event]) -> list[Event]:
        """A break in judged rows that is over already goes on record, and wakes nobody."""
        over = self.belated.keys() & {e.episode for e in events if isinstance(e, Closed)}
        kept: list[Event] = []
        for event in events:
            if not isinstance(event, Opened | Closed) or event.episode not in over:
                kept.append(event)
            elif isinstance(event, Opened):
                kept.append(Noted("break-in-history", self.belated[event.episode].note()))
        return kept

    def _was_passed(self, place: Place) -> bool:
        """Rows that came under an alert were not passed, if that alert proves to end before."""
        uncovered = self.step.watch.standing.told[:1] != self.standing.told[:1]
        return self.is_judged(place) and not (uncovered and isinstance(self.standing, state.Broken))

    def _on_move(self, finding: Finding, news: News, *, heard: bool) -> None:
        episode = self.step.watch.episodes
        on_move(self.step, finding, news, heard=heard)
        if self.step.watch.episodes > episode and self.is_judged(finding.last_place):
            self.belated[episode] = finding

    def _finding(self, start: int, detected: int) -> Finding:
        """Against the regime since the last turn."""
        rows = self.rows
        turned = [rows.count_before(t.start) for t in self.step.watch.turns if t.kind != "stay"]
        since = next((row for row in reversed(turned) if row < start), 0)
        stop = detected + 1
        if self.lookout.is_crowded and rows.times[detected] > rows.times[start]:
            stop = int(
                np.searchsorted(rows.times, rows.times[detected])
            )  # its period has just begun
        return Finding(rows, "detector", since, start, detected, stop, self.lookout.noise)

    def _on_news(self, news: News) -> None:
        step, rows, row = self.step, self.rows, self.lookout.rows - 1
        start = min(max(int(np.searchsorted(rows.times, news.start)), 1), row)
        outlived = outlive_episode(step, rows, row, ago=(row - start) * news.back)
        if not news.back:
            finding = self._finding(start, row)
            excused = self._was_passed(finding.last_place) or self.is_history(finding.restart)
            self._on_move(finding, news, heard=not excused)
        elif not outlived:
            on_return(step, rows, start, row)

    def _on_alarm(self, since: int, alarm: core.Alarm, *, minor: bool) -> None:
        """The detector's. Left to itself, a watch trusts it where errors are as it assumes."""
        step, rows, detected = self.step, self.rows, since + alarm.index
        if isinstance(step.watch.standing, state.Broken) or self.lookout.is_crowded:
            return
        finding = replace(self._finding(since + alarm.break_index, detected), since=since)
        if not minor and self.is_history(finding.restart):
            step.in_history(finding)
            return
        if step.rules.least_effect is None:
            large = finding.effect is None or finding.effect >= _LEAST_PLAIN_EFFECT
            borne_out = self.lookout.is_plain and self.lookout.ratio > _NEARLY_NEWS
            minor = not (large and borne_out) or self._was_passed(finding.last_place)
        if minor:
            step.too_small(finding)
            return
        outlive_episode(step, rows, detected)
        self._on_move(finding, self.lookout.appraise(int(rows.times[finding.start])), heard=True)
