"""One step of a watch: its next state, and the events that must be stored with it."""

from dataclasses import dataclass, field, replace
from typing import Any

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.watch.events import AuditWanted, Event, Noted
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Watch


@dataclass(frozen=True, eq=False)
class Reading:
    """The statistic over time, and its latest value beside the threshold."""

    trace: Trace
    statistic: float | None = None
    threshold: float | None = None


@dataclass(eq=False)
class Step:
    """It has a `reading` if it took in rows."""

    rules: Rules
    watch: Watch
    events: list[Event] = field(default_factory=list)
    reading: Reading | None = None

    def change(self, **values: Any) -> None:
        self.watch = replace(self.watch, **values)

    def note(self, action: str, **details: Any) -> None:
        self.events.append(Noted(action, details))

    def want_audit(self) -> None:
        self.events.insert(0, AuditWanted())  # first, since an audit of the history meets it
