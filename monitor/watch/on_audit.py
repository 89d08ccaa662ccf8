"""What a watch makes of an audit: it sharpens alerts, and pages for what crept past."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from betawatch import core
from betawatch.monitor.audits.full_sample import Audit, break_document
from betawatch.monitor.watch.events import Sharpened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import HistoryRows, Rules, Stream
from betawatch.monitor.watch.state import Broken, Doubted, Quiet, Watch
from betawatch.monitor.watch.step import Step


@dataclass(frozen=True, eq=False)
class Look:
    """An audit as the watch `seen_by` saw it: the slow part, for which no lock need be held.

    `test` is of the rows since the baseline. `findings` are those strong enough to page.
    """

    seen_by: Watch
    audit: Audit
    test: core.TestResult | None = None
    findings: tuple[Finding, ...] = ()
    in_history: tuple[Finding, ...] = ()


def look_at(rules: Rules, watch: Watch, audit: Audit, stream: Stream) -> Look:
    """Only the calibrated test can keep the budget, whichever the audit records."""
    if isinstance(watch.standing, Broken) or not watch.history:
        return Look(watch, audit)
    rows = audit.rows
    start = rows.count_before(watch.baseline.start)
    regime = audit.segmentation
    if start > 0 or audit.settings.method != "calibrated":
        try:
            regime = core.segment(*rows.labelled(start), alpha=rules.definition.alpha)
        except core.InputError:
            return Look(watch, audit)
    strong = regime.breaks if regime.test.p_value <= rules.budget.audit_alpha else ()
    findings = tuple(
        Finding(rows, break_document(found, rows, start), "audit", start, len(rows) - 1)
        for found in strong
    )
    history = HistoryRows(rules, stream, watch.history.revision, rows.levels)
    old = tuple(finding for finding in findings if history.holds(finding.restart))
    return Look(watch, audit, regime.test, findings, old)


def is_overtaken(watch: Watch, look: Look, stream: Stream) -> bool:
    """Whether the audit saw rows or a baseline that have since been replaced."""
    then, now = ((w.regime, w.baseline.start, w.corrections) for w in (look.seen_by, watch))
    return then != now or stream.corrected_through(look.seen_by.position.last)


def on_audit(rules: Rules, watch: Watch, look: Look, told: Mapping[int, dict[str, Any]]) -> Step:
    """`told` has the details of each unresolved alert, by its episode."""
    step = Step(rules, watch)
    for episode, details in told.items():
        if finding := _same_break(details, look.audit):
            moved = finding.found["time"] != details["break"]["time"]
            step.events.append(Sharpened(episode, finding.content(), moved))
    if look.test and isinstance(watch.standing, Quiet):
        _spend_budget(step, look, look.test)
    elif look.test and isinstance(watch.standing, Doubted) and not watch.built.alarmed:
        step.page(_clearest(look.findings)) if look.findings else step.withdraw()
    return step


def _spend_budget(step: Step, look: Look, test: core.TestResult) -> None:
    watch, spent = step.watch, step.watch.spent
    first = max(watch.built.warmup, spent.first_rows)
    level = step.rules.budget.audit_level(first, spent.audited_rows, test.n)
    if level == 0 or not test.reliable:
        return
    step.change(spent=replace(spent, audited_rows=test.n))
    if test.p_value > level or not look.findings:
        return
    strong = [f for f in look.findings if f.found["p_value"] <= level] or [_clearest(look.findings)]
    live = [finding for finding in strong if finding not in look.in_history]
    least = step.rules.definition.min_effect
    large = [f for f in live if f.found["effect"] is None or f.found["effect"] >= least]
    if large:
        step.page(large[-1])
    elif not live:
        step.in_history(strong[-1])
    elif not watch.minor:
        step.too_small(live[-1])


def _clearest(findings: tuple[Finding, ...]) -> Finding:
    return min(findings, key=lambda finding: finding.found["p_value"])


def _same_break(alert: dict[str, Any], audit: Audit) -> Finding | None:
    """The audit's view of the alert's break, if it sees one that can be the same."""
    rows = audit.rows
    start, dated, detected = (
        min(rows.count_before(tuple(alert["places"][name])), len(rows) - 1)
        for name in ("regime_start", "break", "detected")
    )
    # One that lies nearer to the baseline's start is the break that began the regime.
    near = [b for b in audit.segmentation.breaks if (start + dated) / 2 < b.index <= detected]
    if not near:
        return None
    nearest = min(near, key=lambda found: abs(found.index - dated))
    return Finding(rows, break_document(nearest, rows), alert["found_by"], start, detected)
