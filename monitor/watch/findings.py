"""A break that the lookout, the detector or an audit found, and the alert that it becomes."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from betawatch import core
from betawatch.core.lookout.harm import Harm, harm_of
from betawatch.core.lookout.lookout import DAY
from betawatch.core.lookout.usual import MEMORY
from betawatch.monitor.audits.changes import change_at, measure
from betawatch.monitor.config.channel import Severity
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Place
from betawatch.monitor.support import consequences
from betawatch.monitor.watch.events import Content
from betawatch.monitor.watch.state import Told

# In long-run standard deviations. At the second, errors are four times what they were.
_WARNING_EFFECT, CRITICAL_EFFECT = 0.3, 4.0
# The old regime is told from as many rows as the lookout remembers, or as two months hold.
_REFERENCE_SPAN, _MOST_REFERENCE_ROWS = 60 * DAY, 20_000
_FEWEST_REFERENCE_PERIODS = 28  # however many rows they hold
_STILL_THERE = 0.6  # of its size
_NO_CLAIM = dict.fromkeys(("p_value", "interval_times", "interval_labels"))


@dataclass(frozen=True, eq=False)
class Finding:
    """The regime from row `since` ended at `start`, as seen at `detected` and on rows to `stop`.

    `noise` is the long-run standard deviation, if known. `dated` is an audit's view of the break.
    Of a `gradual` change, the rows are only those well before it and those well after.
    """

    rows: Regression
    found_by: str
    since: int
    start: int
    detected: int
    stop: int
    noise: float = 0.0
    dated: dict[str, Any] | None = None
    gradual: bool = False

    @staticmethod
    def of(told: Told, rows: Regression, stop: int | None = None) -> Finding | None:
        """None if no row is left on one side of the break."""
        since, start = rows.count_before(told.since), rows.count_before(told.start)
        detected = rows.count_through(told.evidence) - 1
        if not since < start <= detected:
            return None
        return Finding(
            rows, told.found_by, since, start, detected, max(stop or 0, detected + 1), told.noise
        )

    @cached_property
    def _first(self) -> int:
        first, times = self.start - MEMORY, self.rows.times
        if self.rows.axis.grain != "counter":
            first = min(first, int(np.searchsorted(times, times[self.start] - _REFERENCE_SPAN)))
        if self.found_by == "audit":
            first = self.since
        fewest = self.start
        for _ in range(_FEWEST_REFERENCE_PERIODS):
            fewest = int(np.searchsorted(times, times[max(fewest - 1, 0)]))
        first = min(max(first, self.start - _MOST_REFERENCE_ROWS, 0), fewest)
        return max(int(np.searchsorted(times, times[first])), self.since)

    @cached_property
    def harm(self):
        return measure(self.rows, range(self.since, self.start), range(self.start, self.stop))

    @property
    def lasts(self) -> bool:
        end = max((self.stop - self.start) // 4, 2)
        late = measure(self.rows, range(self.since, self.start), range(max(self.stop - end, self.start), self.stop))
        return late.size >= _STILL_THERE * self.harm.size

    @property
    def effect(self) -> float | None:
        return self.harm.size / (self.noise or self.harm.noise) if self.harm.noise else None

    @cached_property
    def found(self) -> dict[str, Any]:
        return self.dated or change_at(self.rows, self.since, self.start, self.stop, gradual=self.gradual).document()

    def is_near(self, row: int) -> bool:
        """Whether a break at that row can be this one."""
        return abs(row - self.start) <= (self.detected - self.start) / 2 and row <= self.detected

    @property
    def earliest(self) -> Place:
        return self.rows.place(self.found["interval"][0])

    @property
    def last_place(self) -> Place:
        return self.rows.place(self.detected)

    @property
    def restart(self) -> Place:
        """Where the next baseline starts: late enough that it holds no row of the old regime."""
        return self.rows.place(max(self.since + 1, min(self.found["interval"][1], self.detected)))

    def told(self, episode: int) -> Told:
        places = self.rows.place(self.since), self.rows.place(self.start), self.last_place
        return Told(
            episode, self.found_by, *places, self.restart, self.effect, self.noise, self.gradual
        )

    def content(self, least_effect: float | None = 0.0, *, worse: bool = False) -> Content:
        """Its severity is no lower than that of `least_effect`."""
        details = {
            "break": self.found,
            "found_by": self.found_by,
            "detected_time": self.rows.axis.iso(self.rows.times[self.detected]),
        }
        effects = [np.inf if effect is None else effect for effect in (self.effect, least_effect)]
        return Content(_severity(max(effects)), "worse: " * worse + self._sentence(), details)

    def note(self) -> dict[str, Any]:
        """For the journal, when it pages nobody."""
        return {"summary": self._sentence(), "break": self.found}

    def _sentence(self) -> str:
        found, response = self.found, self.rows.formula.response
        if not self.gradual:
            return consequences.step_sentence(found, response)
        before = self.rows.axis.label(self.rows.times[self.start - 1])
        return consequences.drift_sentence(found, response, before, found["label"], found)


def _severity(effect: float) -> Severity:
    if effect >= CRITICAL_EFFECT:
        return "critical"
    return "warning" if effect >= _WARNING_EFFECT else "info"
