"""A break that the detector or an audit found, and the alert that it becomes."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

from betawatch import core
from betawatch.monitor.audits.full_sample import break_document
from betawatch.monitor.config.channel import Severity
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Place
from betawatch.monitor.support import wording
from betawatch.monitor.watch.events import Content

_WARNING_EFFECT = 0.3
_CRITICAL_EFFECT = 1.0
# Dating an alarm needs only so much of the old regime.
_DATING_ROWS = 5000


@dataclass(frozen=True, eq=False)
class Finding:
    """`found` is a break document. The other numbers are rows of `rows`."""

    rows: Regression
    found: dict[str, Any]
    found_by: str
    regime_start: int
    detected: int

    @classmethod
    def of_alarm(cls, rows: Regression, start: int, alarm: core.Alarm) -> Finding:
        """Dated from the rows up to the alarm alone, so that batching cannot change it."""
        from betawatch.core.segmentation import locate_break

        detected, guess = start + alarm.index, start + alarm.break_index
        first = max(start, guess - _DATING_ROWS)
        try:
            dated = locate_break(*rows.labelled(first, detected + 1), near=guess - first)
            found = break_document(dated, rows, first)
        except core.InputError:
            span = (alarm.break_index, alarm.index)
            rough = core.Break(span[0], span, 1.0, alarm.changed, alarm.effect, alarm.ambiguous)
            no_claim = dict.fromkeys(("p_value", "interval_times", "interval_labels"))
            found = break_document(rough, rows, start) | no_claim
        return cls(rows, found, "detector", start, detected)

    @property
    def earliest(self) -> Place:
        return self.rows.place(self.found["interval"][0])

    @property
    def last_place(self) -> Place:
        return self.rows.place(self.detected)

    @property
    def restart(self) -> Place:
        """Where the next baseline starts: late enough that it holds no row of the old regime."""
        row = max(self.regime_start + 1, min(self.found["interval"][1], self.detected))
        return self.rows.place(min(row, len(self.rows) - 1))

    def content(self) -> Content:
        rows = self.rows
        details = {
            "break": self.found,
            "found_by": self.found_by,
            "detected_time": rows.axis.iso(rows.times[self.detected]),
            "places": {
                "regime_start": rows.place(self.regime_start),
                "break": rows.place(self.found["index"]),
                "detected": self.last_place,
                "restart": self.restart,
            },
        }
        return Content(_severity(self.found["effect"]), wording.break_sentence(self.found), details)

    def note(self) -> dict[str, Any]:
        """For the journal, when it pages nobody."""
        return {"summary": wording.break_sentence(self.found), "break": self.found}


def _severity(effect: float | None) -> Severity:
    """No effect size means that there was no noise to measure the change by."""
    if effect is None or effect >= _CRITICAL_EFFECT:
        return "critical"
    return "warning" if effect >= _WARNING_EFFECT else "info"
