"""Feeds a history to the same watch as the service runs, in memory."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from betawatch.core.sequential.sums import Periods
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.alerts.documents import alert_columns, alert_document, closed_columns
from betawatch.monitor.alerts.grouping import onset_of, position
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.config.root import GROUP_SEPARATOR, Config
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch, Rows
from betawatch.monitor.offline.messages import Change, Sent, tell
from betawatch.monitor.offline.waiting import when_ripe
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch import events
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.conditions import conditions_of, on_conditions
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.on_audit import sharpen
from betawatch.monitor.watch.on_rows import on_rows
from betawatch.monitor.watch.pooled import FEWEST_GROUPS, on_groups, sampled
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step
from betawatch.storage.alerts import Alert
from betawatch.storage.incidents import Member

_FEWEST_ROWS = 25
_GROWTH = 0.1  # audits thin out as the history grows, so a long replay stays linear in time
_AS_SENT = ("severity", "summary", "detail", "advice")  # before any audit reworded it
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
    sums: dict[int, Periods] = field(default_factory=dict)  # by resolution
    unsharpened: tuple[Watch, int] | None = None  # and the revision
    revision: int = 0
    taken: int = 0
    is_group: bool = False
    history: list[tuple[float, Alert]] = field(default_factory=list)  # each alert, as it changed
    blind: int | None = None  # the number of its alert on rows that cannot be judged

    def rows(self, as_of: int, first: int | None = None, last: int | None = None) -> Rows:
        times = self.whole.times[:as_of]
        start = 0 if first is None else times.searchsorted(first)
        return self.whole.take(
            slice(start, as_of if last is None else times.searchsorted(last, "right"))
        )

    def changes(self, stored: int) -> tuple[Rows, Rows]:
        return self.whole.take(slice(self.taken, self.revision)), self.whole.take(slice(0))

    def periods(
        self, resolution: int, p: int, time: int, before: int, after: int | None = None
    ) -> tuple[int, Periods]:
        held = self.sums[resolution]
        at = int(held.times.searchsorted(time))
        first = max(at - before, 0)
        return first, held[first : None if after is None else at + after]

    def cycle(self, stop: int, *, audit: bool = True) -> None:
        """As the service's cycle, once the rows before `stop` are stored.

        Each audit rewords alerts afresh, so that is put off until the last that will do so.
        """
        times = self.whole.times
        if stop and self.rules.definition.outcome_after:  # a period ripens all at once
            stop = int(times.searchsorted(times[stop - 1], "right"))
        self.revision = stop
        audited = stop > self.taken and self._advance()
        if not (audit and not audited and self.watch.position.usable):
            return
        if self.rules.definition.also_alert:
            held = conditions_of(self.rules, self.watch, self._coded(self.watch, stop))
            on_conditions(step := Step(self.rules, self.watch), held)
            self._keep(step)
        if self.unsharpened and not set(self.unsharpened[0].told) <= set(self.watch.told):
            self.sharpen()
        self.unsharpened = (self.watch, stop) if self.watch.told else None

    def pool(self, stop: int, groups: Sequence["Rehearsal"]) -> None:
        """As a definition's own monitor, whose rows are those of all its groups."""
        self.revision, members = stop, [(group, group.watch) for group in sampled(groups)]
        self._keep(on_groups(self.rules, self.watch, members))

    def sharpen(self) -> None:
        pending, self.unsharpened = self.unsharpened, None
        if pending and (made := try_audit(self._coded(*pending), self.rules.definition).audit):
            self._keep(Step(self.rules, self.watch, [*sharpen(self.rules, pending[0], made)]))

    def _coded(self, watch: Watch, revision: int) -> Regression:
        assert watch.model
        return self.rules.coded(self.rows(revision), watch.model.levels)

    def _advance(self) -> bool:
        """Says whether it audited the history."""
        step = on_rows(self.rules, self.watch, Trace(), self)
        self.taken, coverage = self.revision, step.watch.coverage
        if coverage.problem and coverage.judged and self.blind is None:
            self.blind, now = -1 - len(self.alerts), self.whole.times[self.revision - 1]
            details = {"detected_time": self.rules.axis.iso(now)}
            content = events.Content("warning", coverage.problem, details)
            step.events.append(events.Opened(self.blind, content, "failing"))
        elif self.blind is not None and not coverage.problem:
            step.events.append(events.Closed(self.blind, kind="failing"))
            self.blind = None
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
                case events.Closed(int(episode), resolution, reason, _, at):
                    self.sharpen()
                    closing = closed_columns(alerts[name, episode], resolution, reason)
                    alerts[name, episode] = replace(alerts[name, episode], **closing)
                    self._note(episode, at)
                case events.Summed(resolution, offset, _, periods):
                    earlier = [self.sums[resolution][:offset]] if offset else []
                    self.sums[resolution] = Periods.joined([*earlier, periods])

    def _raised(self, episode: int) -> float:
        return position(
            when_ripe(self.rules, self.alerts[self.name, episode].details["detected_time"])
        )

    def _note(self, episode: int, time: int | None = None) -> None:
        """At that time, or else at the last row taken."""
        time = int(self.whole.times[self.revision - 1]) if time is None else time
        self.history.append(
            (
                position(when_ripe(self.rules, self.rules.axis.iso(time))),
                self.alerts[self.name, episode],
            )
        )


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
        if (coverage := monitor.watch.coverage).problem and not coverage.judged:
            raise UserError(f"{monitor.name}: {coverage.problem}")
    ordered = sorted(alerts.values(), key=lambda alert: position(alert.details["detected_time"]))
    numbers = {alert.id: number for number, alert in enumerate(ordered, 1)}
    groups = sum(monitor.is_group for monitor in rehearsals)
    story = tell(_changes([*rehearsals, own], numbers, grouped=groups > 0), groups)
    documents = [alert_document(alert, config) for alert in ordered]
    versions = (alert for monitor in [*rehearsals, own] for _, alert in monitor.history[::-1])
    first = {alert.id: alert for alert in versions}
    sent = {number: alert_document(alert, config) for number, alert in first.items()}
    replayed = Replay(
        {key: value for key, value in document.items() if key not in _OF_A_STORE}
        | {"id": number, "raised_at": when_ripe(rules, document["detected_time"])}
        | {"incident": story.incidents.get(number)}
        | {"as_sent": {key: sent[document["id"]][key] for key in _AS_SENT}}
        for number, document in enumerate(documents, 1)
    )
    count = wording.count(len(replayed), "alert") if replayed else "Nothing"
    replayed.verdict = f"{count} would have paged in {wording.count(len(batch.rows), 'row')}."
    replayed.messages = story.messages
    if story.incidents:
        replayed.verdict += f" {story.verdict()}"
    replayed.warmup = max(monitor.watch.warmup for monitor, _ in monitors)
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
