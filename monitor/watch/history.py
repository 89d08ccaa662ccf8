"""Which breaks page nobody, because they lie in rows that came as history or were seen before."""

from dataclasses import dataclass

from betawatch.monitor.watch.events import Closed, Event, Noted, Opened
from betawatch.monitor.watch.inputs import Stream
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import EARLIEST, History, Watch
from betawatch.monitor.watch.step import Step

_GRACE = 28  # periods before an edit, in which a break that begins is not yet history


@dataclass(frozen=True, eq=False)
class Excuses:
    """What a former formula or release had seen before `renewed` is history to this one."""

    step: Step
    stream: Stream
    before: Watch
    renewed: int = EARLIEST

    @staticmethod
    def on_renewal(step: Step, stream: Stream, before: Watch, log: PeriodLog) -> "Excuses":
        latest = log.span(before.position.last or EARLIEST, _GRACE, 1).times
        return Excuses(step, stream, before, int(latest[0]) if len(latest) else EARLIEST)

    def holds(self, time: int) -> bool:
        # Rows under an open alert were never passed, if that alert proves to end before them.
        passed = self.step.watch.told or not self.before.told
        return bool(passed and time < self.renewed) or self._came_as_history(time)

    def _came_as_history(self, time: int) -> bool:
        """It goes by arrival too: one row dated ahead must not excuse all that come before it."""
        history, stream = self.step.watch.history, self.stream
        if not history or time > history.time:
            return False
        if history.revision == stream.revision:
            return True
        outcomes = set(self.step.rules.definition.model.outcomes)
        then = stream.rows(history.revision, time, time)
        if any(then.cells(row).keys() >= outcomes for row in range(len(then))):
            return True
        return not len(stream.rows(history.revision, None, time))  # filled in before all of those

    def keep(self) -> None:
        """For the steps to come."""
        if self.before.history and self.renewed > self.before.history.time:
            self.step.change(history=History(self.stream.taken, self.renewed))


def without_bygones(step: Step, before: Watch) -> list[Event]:
    """A break in rows that were judged before wakes nobody if it is over, and is noted once."""
    seen, kept = before.position.last or 0, list[Event]()
    opened = (event for event in step.events if isinstance(event, Opened))
    belated = {event.episode for event in opened if event.at is not None and event.at <= seen}
    over = belated & {event.episode for event in step.events if isinstance(event, Closed)}
    for event in step.events:
        if isinstance(event, Opened) and event.episode in over:
            found = {"summary": event.content.text, "break": event.content.details["break"]}
            kept.append(Noted("break-in-history", found))
        elif isinstance(event, Noted) and event.action in ("break-in-history", "improved"):
            kept += [event] if step.watch.baseline != before.baseline else []
        elif not (isinstance(event, Closed) and event.episode in over):
            kept.append(event)
    return kept
