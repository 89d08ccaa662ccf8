"""One step of a watch, and every move from one of its states to another."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

from betawatch.core.lookout import Lookout
from betawatch.core.lookout.track import Kind
from betawatch.monitor.data.rows import Place, rank
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import AuditWanted, Closed, Event, Noted, Opened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.live import Live
from betawatch.monitor.watch.state import Watch

_MOST_TURNS = 40  # the lookout has long forgotten those before, unless they began the episode


@dataclass(eq=False)
class Step:
    """A watch's next state, and the events that must be stored with it.

    Without a `lookout` at hand, a turn is left for the rebuild that follows.
    """

    rules: Rules
    watch: Watch
    events: list[Event] = field(default_factory=list)
    lookout: Lookout | None = None
    live: Live | None = None
    problem: str | None = None

    def change(self, **values: Any) -> None:
        self.watch = replace(self.watch, **values)

    def note(self, action: str, **details: Any) -> None:
        self.events.append(Noted(action, details))

    def want_audit(self) -> None:
        self.events.insert(0, AuditWanted())  # first, since an audit of the history meets it

    def turn(self, kind: Kind, start: Place, at: Place, **marks: bool) -> None:
        turns = [*self.watch.turns, state.Turn(kind, start, at, **marks)]
        if len(turns) > _MOST_TURNS:
            begins_episode = all(turn.kind == "away" for turn in turns)
            del turns[int(begins_episode)]
        self.change(turns=tuple(turns))
        if self.lookout:
            self.lookout.turn(kind, start[0])
        else:
            self.change(built=replace(self.watch.built, rule=()))

    def test_from(self, since: Place | None) -> None:
        """The detector and the audits start there, with a new budget."""
        built = replace(self.watch.built, rule=(), alarmed=False)
        self.change(since=since, spent=state.Spent(), noted=None, built=built)

    def move(self, baseline: state.Baseline) -> None:
        self.change(baseline=baseline)
        self.test_from(baseline.start)

    def settle(self, at: Place) -> None:
        """Where the stream is now is no longer an episode."""
        if self.watch.turns and self.watch.turns[-1].kind == "away":
            self.turn("stay", at, at, in_history=self.watch.turns[-1].in_history)
        self.change(standing=state.Quiet())

    def in_history(self, finding: Finding) -> None:
        """Once a person has chosen a baseline, no revision takes it back to before that."""
        baseline, start = self.watch.baseline, finding.restart
        if baseline.start is None or rank(finding.earliest) > rank(baseline.start):
            self.note("break-in-history", **finding.note())
            free = isinstance(baseline, state.Origin | state.AfterHistory)
            self.move(
                state.AfterHistory(start, finding.last_place) if free else state.Chosen(start)
            )

    def too_small(self, finding: Finding) -> None:
        if self.watch.noted is None or rank(finding.earliest) > rank(self.watch.noted):
            self.note("minor-change", **finding.note())
            self.change(noted=finding.restart)

    def page(
        self, finding: Finding, away: float, at: Place, over_within: float | None = None
    ) -> None:
        """`away` is how far the stream now is from the baseline that it left."""
        watch, standing = self.watch, self.watch.standing
        if not standing.told:
            self.settle(at)
        told, worse = (
            replace(finding.told(watch.episodes), over_within=over_within),
            isinstance(standing, state.Broken),
        )
        if worse and told.effect is not None:
            told = replace(
                told, effect=max(told.effect, away / (finding.noise or finding.harm.noise))
            )
        self.events.append(Opened(told.episode, finding.content(told.effect, worse=worse)))
        self.want_audit()
        self.turn("away", told.start, at)
        self.change(episodes=watch.episodes + 1)
        all_told = (*standing.told, told)
        if self.rules.definition.rebaseline == "manual":
            self.change(standing=state.Broken(all_told, away))
            return
        home = (
            standing.home if isinstance(standing, state.Moved) and standing.told else watch.baseline
        )
        self.change(standing=state.Moved(all_told, away, home))
        self.rebaseline(state.AfterAlert(told.restart))

    def rebaseline(self, baseline: state.Chosen | state.AfterAlert) -> None:
        self.move(baseline)
        self.note("rebaselined", **{"from": self.rules.axis.iso(baseline.start[0])})

    def close(self, resolution: Literal["recovered", "withdrawn"], reason: str) -> None:
        """The episode is over: its alerts are resolved, and the baseline is what it was."""
        standing = self.watch.standing
        self.events += [Closed(told.episode, resolution, reason) for told in standing.told]
        if standing.told:
            self.note(resolution, summary=reason)
        home = standing.home if isinstance(standing, state.Moved) else self.watch.baseline
        self.change(standing=state.Quiet(), baseline=home)


def on_rebaseline(rules: Rules, watch: Watch, start: Place) -> Step:
    """A person accepts the regime that begins at `start`."""
    step = Step(rules, replace(watch, standing=state.Quiet()), [Closed(None)])
    step.turn("accept", start, watch.position.last or start)
    step.rebaseline(state.Chosen(start))
    return step
