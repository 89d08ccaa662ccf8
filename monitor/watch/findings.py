"""A break in words and figures, and the alert that it becomes."""

from dataclasses import dataclass

import numpy as np

from betawatch.core.estimates.loss import Loss
from betawatch.monitor.audits.changes import REFERENCE_SPAN, REFERENCE_TIMES, Change, change_at
from betawatch.monitor.config.channel import Severity
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.deployed import Deployed, version_at
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.alert_words import Words, words_for, worsened
from betawatch.monitor.support.consequences import Subject
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.watch.events import Content
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import Model, Told

# In standard deviations of the errors. At the second, errors are four times what they were.
_WARNING_EFFECT, CRITICAL_EFFECT = 0.3, 4.0
_MOST_REFERENCE_ROWS, _FEWEST_REFERENCE_TIMES = 200_000, 5


@dataclass(frozen=True)
class Span:
    """The regime from `since` ended at about `start`, and the next shows up to `until`.

    A gradual change has a `home_end`: the times from there to `start` lie on its way.
    """

    since: int
    start: int
    until: int
    home_end: int | None = None
    direction: int = 0  # in which it was seen: the level, or a regressor's slope


@dataclass(frozen=True)
class Finding:
    """`restart` is the first time that is surely of the new regime.

    `effect` is its size over `noise`, or None when there was no noise. `loss` is the deployed
    model's, if there is one.
    """

    document: Document
    words: Words
    restart: int
    effect: float | None
    noise: float
    found_by: str = "detector"
    loss: Loss | None = None

    @staticmethod
    def of(change: Change, definition: MonitorConfig) -> "Finding":
        rows, sure = change.rows, min(change.interval[1], change.stop - 1)
        document = change.document()
        if change.kind == "drift":
            document["compared_until"] = rows.axis.label(rows.times[change.index - 1])
        if column := definition.model_version:
            version = version_at(rows, column, sure)
            earlier = version_at(rows, column, max(change.interval[0] - 1, 0))
            replaced = version and earlier != version and change.kind != "drift"
            document |= {"model_version": version, "replaced": earlier if replaced else None}
        words = words_for(document, Subject(rows.formula.response, rows.design.names))
        restart = int(rows.times[sure])
        return Finding(document, words, restart, change.effect, change.noise, loss=change.loss)

    def harm(self, first: Told | None) -> float | None:
        """The effect that would add as much to the deployed model's errors as they have grown,
        since before the `first` alert if this one is worse. None leaves it to its own effect."""
        if not (loss := self.loss) or self.found_by == "pool":
            return None
        usual = min(loss.before, first.rmse if first and first.rmse else np.inf)
        added = np.sqrt(max(loss.after - usual, 0.0) * (loss.after + usual))
        harm = float(added / usual) if usual else CRITICAL_EFFECT * bool(added)
        return max(harm, self.effect or 0.0) if loss.binary else harm

    def content(self, axis: TimeAxis, told: Told, first: Told | None) -> Content:
        """No less severe than when it was `told`. With a `first` alert, it is a worse one."""
        words, harm = self.words, self.harm(first)
        if first:
            words = worsened(words, self.document, axis.label(first.start), first.rmse, told.away)
        effects = (
            self.effect if harm is None else harm,
            told.effect if told.harm is None else told.harm,
        )
        details = {
            "break": self.document,
            "found_by": self.found_by,
            "detected_time": axis.iso(told.detected),
            "detail": words.detail,
            "advice": words.advice,
        }
        effect = max(np.inf if each is None else each for each in effects)
        return Content(_severity(effect), words.headline, details)

    def note(self) -> Document:
        """For the journal, when it pages nobody."""
        return {"summary": self.words.headline, "break": self.document}


def _severity(effect: float) -> Severity:
    if effect >= CRITICAL_EFFECT:
        return "critical"
    return "warning" if effect >= _WARNING_EFFECT else "info"


def change_in(rows: Regression, span: Span, deployed: Deployed) -> Change | None:
    """None if no row is left on one side of the break."""
    since, start = rows.times.searchsorted([span.since, span.start]).tolist()
    stop = int(rows.times.searchsorted(span.until, "right"))
    return change_at(rows, since, start, stop, deployed) if since < start < stop else None


def describe(rules: Rules, model: Model, stream: Stream, times: PeriodLog, span: Span) -> Finding:
    """Reads the rows of the break, and those before it that its estimate rests on."""
    end, first = span.start if span.home_end is None else span.home_end, span.since
    before, held = times.span(end, REFERENCE_TIMES + rules.definition.model.memory, 0), times.held
    if len(before) > _FEWEST_REFERENCE_TIMES:
        wanted = min(int(before.times[0]), end - (span.until - span.start))
        if rules.axis.grain != "counter":
            wanted = min(wanted, int(before.times[-1]) - REFERENCE_SPAN)
        pace = float(held.times[-1] - held.times[0]) / held.counts.sum()
        affordable = min(end - _MOST_REFERENCE_ROWS * pace, before.times[-_FEWEST_REFERENCE_TIMES])
        first = max(first, wanted, int(affordable))
    lead_in = times.span(first, rules.definition.model.memory, 0).times[:1].tolist()
    parts = [(min([first, *lead_in]), span.until if span.home_end is None else end - 1)]
    parts += [] if span.home_end is None else [(span.start, span.until)]
    rows = rules.coded(Rows.joined([stream.rows(stream.revision, *p) for p in parts]), model.levels)
    since, start = rows.times.searchsorted([first, span.start]).tolist()
    start = min(max(start, 1), len(rows) - 1)
    since, gradual = min(since, start - 1), span.home_end is not None
    change = change_at(rows, since, start, len(rows), rules.definition.deployed, gradual=gradual)
    return Finding.of(change, rules.definition)
