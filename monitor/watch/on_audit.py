"""What a watch makes of an audit: it sharpens alerts and notes small changes, and never pages."""

from dataclasses import dataclass

from betawatch.monitor.audits.changes import Change, change_of, measure
from betawatch.monitor.audits.full_sample import Audit
from betawatch.monitor.watch.conditions import Conditions, conditions_of, on_conditions
from betawatch.monitor.watch.events import Sharpened
from betawatch.monitor.watch.findings import Finding, Span, change_in
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Told, Watch
from betawatch.monitor.watch.step import Step

_NOTABLE = 0.15  # of alpha, since an audit is repeated
_STILL_THERE = 0.6  # of its size
_SAME_SIZE = 1.4  # an audit's break is the alert's if neither is this many times the other


@dataclass(frozen=True, eq=False)
class Look:
    """An audit as the watch `seen_by` saw it: the slow part, for which no lock need be held.

    `minor` is the latest significant break that the watch has passed over.
    """

    seen_by: Watch
    conditions: Conditions
    sharpened: tuple[Sharpened, ...]
    minor: Change | None


def look_at(rules: Rules, watch: Watch, audit: Audit) -> Look:
    conditions, minor = conditions_of(rules, watch, audit.rows), None
    test, changes = audit.segmentation.test, _changes(audit)
    if (
        changes
        and watch.history
        and test.reliable
        and test.p_value <= _NOTABLE * rules.budget.alpha
    ):
        earliest, latest = audit.rows.times[list(changes[-1].interval)].tolist()
        known = (watch.regimes[-1].start, watch.decided, watch.noted)
        unknown = earliest > max(time for time in known if time is not None)
        if unknown and latest > watch.history.time and watch.phase == "stable":
            minor = changes[-1]
    return Look(watch, conditions, sharpen(rules, watch, audit), minor)


def _changes(audit: Audit) -> list[Change]:
    breaks = audit.segmentation.breaks
    edges = [0, *(int(found.index) for found in breaks), len(audit.rows)]
    rows, deployed = audit.rows, audit.settings.deployed
    return [
        change_of(each, rows, edges[i], edges[i + 2], deployed) for i, each in enumerate(breaks)
    ]


def sharpen(rules: Rules, watch: Watch, audit: Audit) -> tuple[Sharpened, ...]:
    """Each alert of the episode, measured on all of its regime's rows so far.

    Where the audit has the same break, the alert takes the audit's figures.
    """
    rows, events, audited = audit.rows, [], _changes(audit) if watch.told else []
    deployed = rules.definition.deployed
    # In a very long episode, where its oldest regimes ended has been forgotten.
    known = {regime.start for regime in watch.regimes if regime.teaches}
    for told in (told for told in watch.told if told.start in known and not told.gradual):
        ends = [regime.start - 1 for regime in watch.regimes if regime.start > told.start]
        until = min([*ends, int(rows.times[-1])])
        own = change_in(rows, Span(told.since, told.start, until), deployed)
        if own and _lasts(own, told):
            change: Change | None = next((c for c in audited if _is_same(c, own, told)), own)
        else:  # its end would dilute it
            change = change_in(rows, Span(told.since, told.start, told.until), deployed)
        if change:
            worse = watch.phase == "unstable" and told != watch.told[0]
            finding = Finding.of(change, rules.definition)
            content = finding.content(rows.axis, told, watch.told[0] if worse else None)
            events.append(Sharpened(told.episode, content))
    return tuple(events)


def _lasts(change: Change, told: Told) -> bool:
    """Whether the last quarter of the new rows still shows it."""
    old = range(int(change.rows.times.searchsorted(told.since)), change.index)
    late = range(change.stop - max((change.stop - change.index) // 4, 1), change.stop)
    return measure(change.rows, old, late).size >= _STILL_THERE * change.size


def _is_same(audited: Change, own: Change, told: Told) -> bool:
    detected = int(own.rows.times.searchsorted(told.until, "right"))
    near = abs(audited.index - own.index) <= (detected - own.index) / 2
    return near and own.size / _SAME_SIZE < audited.size < own.size * _SAME_SIZE


def is_overtaken(watch: Watch, look: Look) -> bool:
    """Whether the audit saw rows or a regime that have since been replaced."""
    then, now = ((w.regimes, w.told, w.corrections) for w in (look.seen_by, watch))
    return then != now


def on_audit(rules: Rules, watch: Watch, look: Look) -> Step:
    step = Step(rules, watch, [*look.sharpened])
    on_conditions(step, look.conditions)
    if look.minor and watch.noted == look.seen_by.noted:
        finding = Finding.of(look.minor, rules.definition)
        step.note("minor-change", **finding.note())
        step.change(noted=finding.restart)
    return step
