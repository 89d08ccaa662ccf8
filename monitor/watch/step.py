"""One step of a watch, and every move from one of its states to another."""

from dataclasses import dataclass, field, replace
from typing import Any

from betawatch import core
from betawatch.core.trace import Trace
from betawatch.monitor.data.rows import Place, rank
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import Closed, Event, Noted, Opened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Watch

_WITHDRAWN = "The revised rows no longer show this break."


@dataclass(eq=False)
class Live:
    """The part of a watch that is kept as bytes. Taking in rows changes it in place."""

    detector: core.OnlineDetector
    trace: Trace = field(default_factory=Trace)


@dataclass(eq=False)
class Step:
    """A watch's next state, and the events that must be stored with it."""

    rules: Rules
    watch: Watch
    events: list[Event] = field(default_factory=list)
    live: Live | None = None
    problem: str | None = None

    def change(self, **values: Any) -> None:
        self.watch = replace(self.watch, **values)

    def note(self, action: str, **details: Any) -> None:
        self.events.append(Noted(action, details))

    def move(self, baseline: state.Baseline) -> None:
        """The same regime on another baseline, from which the detector must be built again."""
        self.change(
            baseline=baseline, spent=state.Spent(), built=replace(self.watch.built, rule=())
        )

    def next_regime(self) -> None:
        """A new budget, and room for a new alert."""
        built = replace(self.watch.built, alarmed=False)
        self.change(standing=state.Quiet(), regime=self.watch.regime + 1, minor=False, built=built)

    def rebaseline(self, baseline: state.Chosen | state.AfterAlert) -> None:
        self.next_regime()
        self.move(baseline)
        self.note("rebaselined", **{"from": self.rules.axis.iso(baseline.start[0])})

    def in_history(self, finding: Finding) -> None:
        """Once a person has chosen a baseline, no revision takes it back to before that."""
        self.note("break-in-history", **finding.note())
        free = isinstance(self.watch.baseline, state.Origin | state.AfterHistory)
        start = finding.restart
        self.move(state.AfterHistory(start, finding.last_place) if free else state.Chosen(start))

    def too_small(self, finding: Finding) -> None:
        self.note("minor-change", **finding.note())
        self.change(minor=True)

    def page(self, finding: Finding) -> None:
        standing = self.watch.standing
        if isinstance(standing, state.Doubted) and rank(finding.earliest) > rank(standing.evidence):
            self.withdraw()  # what paged is gone, and this is another break
        if isinstance(standing := self.watch.standing, state.Quiet):
            self.events.append(Opened(self.watch.regime, finding.content()))
            self.change(standing=(standing := state.Broken(finding.last_place)))
        if self.rules.definition.rebaseline == "auto":
            former = self.watch.baseline.start
            self.rebaseline(state.AfterAlert(finding.restart, standing.evidence, former))

    def withdraw(self) -> None:
        self.events.append(Closed(self.watch.regime, _WITHDRAWN))
        self.next_regime()

    def reconsider(self) -> None:
        """The rows behind the alert or the baseline's last move were revised: judge them again."""
        match self.watch.standing, self.watch.baseline:
            case state.Broken(evidence), _:
                self.change(standing=state.Doubted(evidence))
            case state.Quiet(), state.AfterAlert(_, evidence, former):
                self.move(state.Origin() if former is None else state.Chosen(former))
                self.change(regime=self.watch.regime - 1, standing=state.Doubted(evidence))
            case state.Quiet(), state.AfterHistory():
                self.move(state.Origin())

    def confirm(self, before: Watch) -> None:
        """If judging again came to the same, nothing has happened."""
        if (self.watch.regime, self.watch.baseline.start) == (before.regime, before.baseline.start):
            moves = ("break-in-history", "rebaselined")
            self.events = [
                e for e in self.events if not isinstance(e, Noted) or e.action not in moves
            ]
            self.change(spent=before.spent)


def on_rebaseline(rules: Rules, watch: Watch, start: Place) -> Step:
    """A person accepts the regime that begins at `start`."""
    step = Step(rules, watch, [Closed(None)])
    step.rebaseline(state.Chosen(start))
    return step
