"""An audit's look at the current regime, which can page for what crept past the detector."""

from dataclasses import dataclass

from betawatch import core
from betawatch.monitor.audit import Audit, break_document
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.history import History
from betawatch.monitor.cycle.progress import Progress
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.storage.monitors import Monitor


@dataclass(frozen=True, eq=False)
class Look:
    """`findings` is empty when the evidence is too weak to page at any level of the budget."""

    test: core.TestResult
    findings: list[Finding]
    in_history: list[Finding]


def look_at_regime(
    context: Context, monitor: Monitor, audit: Audit, progress: Progress
) -> Look | None:
    """The calibrated test on the rows since the baseline: only it can keep the budget."""
    if progress.broken and not progress.revised:
        return None
    rows, regime = audit.rows, audit.segmentation
    start = rows.count_before(progress.start)
    if start > 0 or context.definition.method != "calibrated":
        try:
            regime = core.segment(*rows.labelled(start), alpha=context.definition.alpha)
        except core.InputError:
            return None
    strong = regime.breaks if regime.test.p_value <= context.budget.audit_alpha else ()
    findings = [
        Finding(rows, break_document(found, rows, start), "audit", start, len(rows) - 1)
        for found in strong
    ]
    history = History(context, monitor, progress.history_revision or 0, rows.levels)
    return Look(regime.test, findings, [f for f in findings if history.holds(f.restart)])


def judge(verdicts: Verdicts, look: Look) -> None:
    progress = verdicts.progress
    if not progress.broken:
        _spend_budget(verdicts, look)
    elif progress.revised and not progress.alarmed:
        if look.findings:
            verdicts.page(_clearest(look.findings))
        else:
            verdicts.withdraw()


def _spend_budget(verdicts: Verdicts, look: Look) -> None:
    context, progress, test = verdicts.context, verdicts.progress, look.test
    first = max(progress.warmup, progress.first_rows)
    level = context.budget.audit_level(first, progress.audited_rows, test.n)
    if level == 0 or not test.reliable:
        return
    verdicts.change(audited_rows=test.n)
    if test.p_value > level or not look.findings:
        return
    strong = [f for f in look.findings if f.found["p_value"] <= level] or [_clearest(look.findings)]
    live = [finding for finding in strong if finding not in look.in_history]
    least = context.definition.min_effect
    large = [f for f in live if f.found["effect"] is None or f.found["effect"] >= least]
    if large:
        verdicts.page(large[-1])
    elif not live:
        verdicts.in_history(strong[-1])
    elif not progress.minor:
        verdicts.too_small(live[-1])


def _clearest(findings: list[Finding]) -> Finding:
    return min(findings, key=lambda finding: finding.found["p_value"])
