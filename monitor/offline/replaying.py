"""Feeds a history to the same watch as the service runs, in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.alerts.documents import alert_columns, alert_document, closed_columns
from betawatch.monitor.alerts.grouping import onset_of, position
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.config.root import GROUP_SEPARATOR, Config
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch, Place, Rows
from betawatch.monitor.offline.messages import Change, Sent, tell
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch import events
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.conditions import conditions_of, on_conditions
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.live import Live
from betawatch.monitor.watch.on_audit import can_page, look_at, on_audit, sharpen
from betawatch.monitor.watch.on_rows import is_outdated, on_rows
from betawatch.monitor.watch.pooled import FEWEST_GROUPS, on_groups
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step
from betawatch.storage.alerts import Alert
from betawatch.storage.incidents import Member

_FEWEST_ROWS = 25
_GROWTH = 0.1  # audits thin out as the history grows, so a long replay stays linear in time
_OF_A_STORE = ("uid", "link", "updated_at", "resolved_at")


@dataclass(eq=False)
class Rehearsal:
    """One monitor whose rows arrive in order, so that a revision is a number of rows.

    `alerts` is shared by the groups of a definition, and keyed by monitor and episode.
    """

    name: str
    rules: Rules
    whole: Rows
    alerts: dict[tuple[str, int], Alert] = field(default_factory=dict)
    watch: Watch = field(default_factory=Watch)
    live: Live | Trace = field(default_factory=Trace)
    unsharpened: tuple[Watch, Regression] | None = None
    problem: str | None = None
    revision: int = 0
    taken: int = 0
    is_group: bool = False
    history: list[tuple[float, Alert]] = field(default_factory=list)  # each alert, as it changed

    def rows(self, as_of: int, first: int | None = None) -> Rows:
        start = 0 if first is None else np.searchsorted(self.whole.times, first)
        return self.whole.take(slice(start, as_of))

    def corrected_through(self, place: Place | None) -> bool:
        return False

    def cycle(self, stop: int, *, audit: bool = True) -> None:
        """As the service's cycle, once the rows before `stop` are stored.

        Each audit rewords alerts afresh, so that is put off until the last that will do so.
        """
        self.revision = stop
        audited = stop > self.taken and self._advance()
        if not (audit and not audited and self.watch.model and self.watch.position.last):
            return
        watch, rows = self.watch, self.rules.coded(self.rows(stop), self.watch.model.levels)
        if self.rules.definition.also_alert:
            on_conditions(step := Step(self.rules, watch), conditions_of(self.rules, watch, rows))
            self._keep(step)
            watch = self.watch
        if self.unsharpened and not set(self.unsharpened[0].standing.told) <= set(
            watch.standing.told
        ):
            self.sharpen()
        self.unsharpened = (watch, rows) if watch.standing.told else None
        if can_page(self.rules, watch, rows) and (
            made := try_audit(rows, self.rules.definition).audit
        ):
            self.unsharpened = None
            self._keep(on_audit(self.rules, watch, look_at(self.rules, watch, made, self)))
            if is_outdated(self.rules, self.watch):
                self._advance()

    def pool(self, stop: int, groups: Sequence["Rehearsal"]) -> None:
        """As a definition's own monitor, whose rows are those of all its groups."""
        self.revision, members = stop, [(group.watch, group) for group in groups]
        self._keep(on_groups(self.rules, self.watch, members, lambda watch: watch))

    def sharpen(self) -> None:
        pending, self.unsharpened = self.unsharpened, None
        if pending and (made := try_audit(pending[1], self.rules.definition).audit):
            self._keep(Step(self.rules, self.watch, [*sharpen(pending[0], made)]))

    def _advance(self) -> bool:
        """Says whether it audited the history."""
        step = on_rows(self.rules, self.watch, self.live, self)
        self.live, self.problem, self.taken = step.live or Trace(), step.problem, self.revision
        self._keep(step)
        return any(isinstance(e, events.HistoryAudited) and e.attempt.audit for e in step.events)

    def _keep(self, step: Step) -> None:
        self.watch, name, alerts = step.watch, self.name, self.alerts
        for event in step.events:
            match event:
                case events.Opened(episode, content, kind):
                    alerts[name, episode] = Alert.unstored(
                        len(alerts) + 1, kind, name, **alert_columns(name, content)
                    )
                    self.history.append((self._raised(episode), alerts[name, episode]))
                case events.Sharpened(episode, content):
                    columns = alert_columns(name, content)
                    alerts[name, episode] = replace(alerts[name, episode], **columns)
                    self._note(episode)
                case events.Closed(int(episode), resolution, reason, kind):
                    self.sharpen()
                    closing = closed_columns(alerts[name, episode], resolution, reason)
                    alerts[name, episode] = replace(alerts[name, episode], **closing)
                    returns = [t for t in step.watch.turns if t.kind == "back" or t.ends_alert]
                    self._note(
                        episode, [turn.at[0] for turn in returns] if kind == "instability" else []
                    )

    def _raised(self, episode: int) -> float:
        return position(self.alerts[self.name, episode].details["detected_time"])

    def _note(self, episode: int, stamps: Sequence[int] = ()) -> None:
        """At the first of these times since it was raised, or else at the last row taken."""
        last = int(self.whole.times[self.revision - 1])
        times = [position(self.rules.axis.iso(stamp)) for stamp in (*stamps, last)]
        raised = self._raised(episode)
        at = next((time for time in times if time > raised), times[-1])
        self.history.append((at, self.alerts[self.name, episode]))


class Replay(list[dict[str, Any]]):
    """The alerts, each raised at the time of the row that set it off."""

    verdict = ""
    warmup = 0
    messages: Sequence[Sent] = ()


def replay(
    config: Config, batch: Batch, audit_every: int | None, progress: Callable[[float], None]
) -> Replay:
    """`config` holds the one definition."""
    ((name, definition),) = config.monitors.items()
    rules = Rules(definition, batch.axis, Budget.of(definition))
    alerts: dict[tuple[str, int], Alert] = {}
    monitors = []
    for group, at in batch.by_group().items():
        full_name = name if group is None else f"{name}{GROUP_SEPARATOR}{group}"
        rows = batch.rows.take(at).numbered() if batch.log else batch.rows.take(at)
        monitors.append((Rehearsal(full_name, rules, rows, alerts, is_group=group is not None), at))
    rehearsals = [monitor for monitor, _ in monitors]
    own = Rehearsal(name, rules, batch.rows, alerts, is_group=False)
    for stop in _stops(len(batch.rows), len(monitors), audit_every):
        for monitor, at in monitors:
            monitor.cycle(int(np.searchsorted(at, stop)))
        if len(rehearsals) >= FEWEST_GROUPS:
            own.pool(stop, rehearsals)
        progress(stop / len(batch.rows))
    for monitor, _ in monitors:
        monitor.sharpen()
        if monitor.problem:
            raise UserError(f"{monitor.name}: {monitor.problem}")
    ordered = sorted(alerts.values(), key=lambda alert: position(alert.details["detected_time"]))
    numbers = {alert.id: number for number, alert in enumerate(ordered, 1)}
    groups = sum(monitor.is_group for monitor in rehearsals)
    story = tell(_changes([*rehearsals, own], numbers, grouped=groups > 0), groups)
    documents = [alert_document(alert, config) for alert in ordered]
    replayed = Replay(
        {key: value for key, value in document.items() if key not in _OF_A_STORE}
        | {"id": number, "raised_at": document["detected_time"]}
        | {"incident": story.incidents.get(number)}
        for number, document in enumerate(documents, 1)
    )
    count = wording.count(len(replayed), "alert") if replayed else "Nothing"
    replayed.verdict = f"{count} would have paged in {wording.count(len(batch.rows), 'row')}."
    replayed.messages = story.messages
    if story.incidents:
        replayed.verdict += f" {story.verdict()}"
    replayed.warmup = max(monitor.watch.built.warmup for monitor, _ in monitors)
    return replayed


def _changes(
    monitors: Sequence[Rehearsal], numbers: dict[int, int], *, grouped: bool
) -> Iterator[Change]:
    """As in the service, an alert finds its incident by what it said when it was raised."""
    seen = set()
    for monitor in monitors:
        for at, alert in monitor.history:
            joins = grouped and alert.kind == "instability" and alert.id not in seen
            seen.add(alert.id)
            member = Member(
                numbers[alert.id], alert.monitor, monitor.is_group, alert.severity, alert.state
            )
            yield Change(at, member, onset_of(alert.details) if joins else None)


def _stops(rows: int, groups: int, audit_every: int | None) -> Iterator[int]:
    """The first ends the history that a monitor starts with, and is too short to hide a break."""
    stop, step = 0, _FEWEST_ROWS * groups
    while stop < rows:
        yield (stop := min(stop + step, rows))
        step = groups * (audit_every or max(_FEWEST_ROWS, int(_GROWTH * stop / groups)))
