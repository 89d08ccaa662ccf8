"""What a watch makes of an audit: it sharpens alerts, notes small changes, and pages for creep."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betawatch import core
from betawatch.core.lookout.track import HELD
from betawatch.monitor.audits.changes import change_of
from betawatch.monitor.audits.full_sample import Audit, AuditSettings, run_audit
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import rank
from betawatch.monitor.watch.conditions import Conditions, conditions_of, on_conditions
from betawatch.monitor.watch.events import Sharpened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import HistoryRows, Rules, Stream
from betawatch.monitor.watch.state import Broken, Watch
from betawatch.monitor.watch.step import Step

_DRIFT = 2.0  # standard deviations between a long regime's first third and its last
_SAME_SIZE = 1.4  # an audit's break is the alert's if neither effect is this many times the other


@dataclass(frozen=True, eq=False)
class Look:
    """An audit as the watch `seen_by` saw it: the slow part, for which no lock need be held.

    `findings` are the significant breaks in the present regime, whose own test is `test`.
    """

    seen_by: Watch
    conditions: Conditions
    sharpened: tuple[Sharpened, ...] = ()
    test: core.TestResult | None = None
    findings: tuple[Finding, ...] = ()
    in_history: tuple[Finding, ...] = ()
    drift: Finding | None = None


def can_page(rules: Rules, watch: Watch, rows: Regression) -> bool:
    """Whether an audit of these rows could do more than record and reword."""
    if isinstance(watch.standing, Broken):
        return False
    return rules.least_effect is not None or _drift(watch, rows) is not None


def look_at(rules: Rules, watch: Watch, audit: Audit, stream: Stream) -> Look:
    """Only the calibrated test can keep the budget, whichever the audit records."""
    look, rows = (
        Look(watch, conditions_of(rules, watch, audit.rows), sharpen(watch, audit)),
        audit.rows,
    )
    if isinstance(watch.standing, Broken) or not watch.history:
        return look
    since, offset, regime = rows.count_before(watch.since), 0, audit.segmentation
    if rules.least_effect is not None and (since or audit.settings.method != "calibrated"):
        try:
            settings = AuditSettings(alpha=rules.definition.alpha)
            later = rows.only(np.arange(since, len(rows)))
            offset, regime = since, run_audit(later, settings).segmentation
        except core.InputError:
            return look
    findings, last = [], len(rows) - 1
    for found in regime.breaks if regime.test.p_value <= rules.budget.audit_alpha else ():
        if offset or found.interval[0] > since or not since:
            dated = change_of(replace(found, index=found.index+offset, interval=tuple(i+offset for i in found.interval)), rows, since, len(rows)).document()
            findings.append(
                Finding(rows, "audit", since, dated["index"], last, last + 1, 0.0, dated)
            )
            since = dated["index"]
    history = HistoryRows(rules, stream, watch.history.revision, rows.levels)
    old = tuple(
        f for f in findings if history.holds(rows.place(min(_view(f)["interval"][1], last)))
    )
    drift = _drift(watch, rows) if rules.least_effect is None and findings else None
    return replace(look, test=regime.test, findings=tuple(findings), in_history=old, drift=drift)


def _view(finding: Finding) -> dict[str, Any]:
    """The audit's own figures for it."""
    return finding.dated or finding.found


def _drift(watch: Watch, rows: Regression) -> Finding | None:
    """A change too slow for the lookout, whose memory has moved along with it."""
    if watch.built.age < HELD:
        return None
    turned = [turn.start for turn in watch.turns if turn.kind != "stay"]
    since = rows.count_before(turned[-1] if turned else None)
    if watch.history:  # what had crept in by the first pull is the baseline
        since = max(since, int(np.searchsorted(rows.times, watch.history.time)) - len(rows) // 3)
    third = (len(rows) - since) // 3
    ends = rows.only(np.r_[since : since + third, len(rows) - third : len(rows)])
    finding = Finding(ends, "audit", 0, third, 2 * third - 1, 2 * third, gradual=True)
    return finding if (finding.effect or 0) >= _DRIFT else None


def sharpen(watch: Watch, audit: Audit) -> tuple[Sharpened, ...]:
    """Each alert of the episode, measured on all of its regime's rows so far."""
    rows, events = audit.rows, []
    for told in watch.standing.told:
        later = [turn.start for turn in watch.turns if rank(turn.start) > rank(told.start)]
        finding = Finding.of(told, rows, rows.count_before(later[0]) if later else len(rows))
        if finding is None or told.gradual:
            continue
        if not finding.lasts:  # its end would dilute it
            finding = replace(finding, stop=finding.detected + 1)
        for found in audit.segmentation.breaks:
            ratio = found.effect / (finding.effect or found.effect)
            if finding.is_near(found.index) and 1 / _SAME_SIZE < ratio < _SAME_SIZE:
                finding = replace(finding, dated=change_of(found, rows, finding.since, finding.stop).document())
        worse = isinstance(watch.standing, Broken) and told != watch.standing.told[0]
        events.append(Sharpened(told.episode, finding.content(told.effect, worse=worse)))
    return tuple(events)


def is_overtaken(watch: Watch, look: Look, stream: Stream) -> bool:
    """Whether the audit saw rows or a regime that have since been replaced."""
    then, now = ((w.turns, w.since, w.corrections) for w in (look.seen_by, watch))
    return then != now or stream.corrected_through(look.seen_by.position.last)


def on_audit(rules: Rules, watch: Watch, look: Look) -> Step:
    step = Step(rules, watch, [*look.sharpened])
    on_conditions(step, look.conditions)
    live = [finding for finding in look.findings if finding not in look.in_history]
    if look.test and rules.least_effect is not None:
        _spend_budget(step, look, look.test, rules.least_effect)
    elif look.drift:
        _page(step, look.drift)
    elif live and look.test and look.test.reliable:
        step.too_small(live[-1])
    return step


def _page(step: Step, finding: Finding) -> None:
    at = step.watch.position.last or finding.last_place
    step.settle(at)
    step.page(finding, finding.harm.size, at)


def _spend_budget(step: Step, look: Look, test: core.TestResult, least: float) -> None:
    watch, spent = step.watch, step.watch.spent
    first = max(watch.built.detector_warmup, spent.first_rows)
    level = step.rules.budget.audit_level(first, spent.audited_rows, test.n)
    if level == 0 or not test.reliable:
        return
    step.change(spent=replace(spent, audited_rows=test.n))
    if test.p_value > level or not look.findings:
        return
    clearest = min(look.findings, key=lambda finding: _view(finding)["p_value"])
    strong = [f for f in look.findings if _view(f)["p_value"] <= level] or [clearest]
    live = [finding for finding in strong if finding not in look.in_history]
    large = [f for f in live if _view(f)["effect"] is None or _view(f)["effect"] >= least]
    if large:
        _page(step, large[-1])
    elif live:
        step.too_small(live[-1])
    else:
        step.in_history(strong[-1])
