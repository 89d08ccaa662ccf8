"""A break in words and figures, and the alert that it becomes."""

from dataclasses import dataclass

import numpy as np

from betawatch.monitor.audits.changes import REFERENCE_SPAN, REFERENCE_TIMES, Change, change_at
from betawatch.monitor.config.channel import Severity
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.documents import Document
from betawatch.monitor.watch.events import Content
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import Model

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

    `effect` is its size over `noise`, or None when there was no noise.
    """

    document: Document
    sentence: str
    restart: int
    effect: float | None
    noise: float
    found_by: str = "detector"

    @staticmethod
    def of(change: Change) -> "Finding":
        restart = int(change.rows.times[min(change.interval[1], change.stop - 1)])
        return Finding(change.document(), change.sentence(), restart, change.effect, change.noise)

    def content(self, detected: object, least_effect: float | None, *, worse: bool) -> Content:
        """Its severity is no lower than that of `least_effect`."""
        details = {"break": self.document, "found_by": self.found_by, "detected_time": detected}
        effect = max(np.inf if each is None else each for each in (self.effect, least_effect))
        return Content(_severity(effect), "worse: " * worse + self.sentence, details)

    def note(self) -> Document:
        """For the journal, when it pages nobody."""
        return {"summary": self.sentence, "break": self.document}


def _severity(effect: float) -> Severity:
    if effect >= CRITICAL_EFFECT:
        return "critical"
    return "warning" if effect >= _WARNING_EFFECT else "info"


def change_in(rows: Regression, span: Span) -> Change | None:
    """None if no row is left on one side of the break."""
    since, start = rows.times.searchsorted([span.since, span.start]).tolist()
    stop = int(rows.times.searchsorted(span.until, "right"))
    return change_at(rows, since, start, stop) if since < start < stop else None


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
    gradual = span.home_end is not None
    return Finding.of(change_at(rows, min(since, start - 1), start, len(rows), gradual=gradual))
