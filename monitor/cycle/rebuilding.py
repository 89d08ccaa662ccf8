"""Builds a monitor's detector afresh from all of its rows, as one clean load would."""

from sqlalchemy import Connection

from betawatch import core
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.history import History
from betawatch.monitor.cycle.progress import Progress, corrected_through
from betawatch.monitor.cycle.records import try_audit
from betawatch.monitor.cycle.steps import Step
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.errors import UserError
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.rows import Rows
from betawatch.storage.monitors import Monitor

_ROWS_TO_CALL_IT_BLIND = 20


def rebuild(connection: Connection, context: Context, monitor: Monitor, before: Progress) -> Step:
    step = Step(monitor, Verdicts(context, before), judged_from=0)
    verdicts = step.verdicts
    rows = _code(verdicts, context.read(connection, monitor, monitor.revision))
    reconsidered = corrected_through(monitor, before.evidence_end)
    if reconsidered:
        verdicts.reconsider()
    edited = _take_up_formula(step)
    if len(rows):
        if verdicts.progress.history_revision is None:
            verdicts.change(history_revision=monitor.revision, history_time=monitor.last_time)
        revision = verdicts.progress.history_revision or 0
        history = History(context, monitor, revision, rows.levels)
        baseline_undone = before.set_by == "history" and verdicts.progress.set_by is None
        if edited or baseline_undone or before.history_revision is None:
            _audit_history(step, rows, history)
        _watch_from_baseline(step, rows, history)
    else:
        step.problem = _why_blind(rows)
    if reconsidered:
        verdicts.confirm()
    after = verdicts.progress
    step.wants_audit = bool(verdicts.alerts) or (
        reconsidered and after.revised and not after.alarmed
    )
    corrections = before.corrections + corrected_through(monitor, before.position)
    verdicts.change(rule=context.rule, corrections=corrections)
    verdicts.change(position=None, seen=0, usable=0, context=None, gap=0)
    step.move_past(rows, 0)
    return step


def _code(verdicts: Verdicts, rows: Rows) -> ModelRows:
    """Apply the formula with the categories now present, and report those that are new."""
    context, before = verdicts.context, verdicts.progress
    formula = context.definition.model
    known = before.model == formula.signature and before.position is not None
    try:
        levels, full = formula.levels(rows), False
    except UserError:
        if not known:
            raise
        levels, full = before.levels, True
    for factor, values in levels.items() if known else ():
        if new := [value for value in values if value not in before.levels.get(factor, ())]:
            verdicts.entries.append(("new-category", {"column": factor, "values": new}))
    verdicts.change(levels=levels, levels_full=full)
    return ModelRows.of(formula, rows, context.axis, levels)


def _take_up_formula(step: Step) -> bool:
    """Says whether it is another model. To that one, all that the old one saw is history."""
    verdicts, before = step.verdicts, step.verdicts.progress
    formula = verdicts.context.definition.model
    if before.formula not in (None, formula.text):
        verdicts.entries.append(("rebuilt", {"formula": [before.formula, formula.text]}))
    edited = before.history_revision is not None and before.model != formula.signature
    if edited:
        chosen = (before.start, "fixed") if before.set_by == "fixed" else (None, None)
        verdicts.progress = before.next_regime().moved_to(*chosen)
        verdicts.change(history_revision=step.monitor.taken_revision, evidence_end=None)
    verdicts.change(formula=formula.text, model=formula.signature)
    return edited


def _audit_history(step: Step, rows: ModelRows, history: History) -> None:
    verdicts = step.verdicts
    step.history_audit = try_audit(verdicts.context, rows, step.monitor.revision)
    audit = step.history_audit.audit
    all_history = history.revision == step.monitor.revision
    for found in audit.segmentation.breaks if audit and verdicts.progress.set_by != "fixed" else ():
        if all_history or history.holds(rows.place(found.interval[1])):
            verdicts.progress = verdicts.progress.moved_to(rows.place(found.index), "history")
            verdicts.change(evidence_end=rows.place(found.interval[1]))
    if all_history:
        verdicts.change(first_rows=len(rows) - rows.count_before(verdicts.progress.start))


def _watch_from_baseline(step: Step, rows: ModelRows, history: History) -> None:
    verdicts = step.verdicts
    alpha, horizon, warmup, least = verdicts.context.rule
    names = rows.design.names
    while True:
        baseline = verdicts.progress.start
        start = rows.count_before(baseline)
        detector = core.OnlineDetector(
            len(names), alpha=alpha, horizon=horizon, warmup=warmup, min_effect=least, names=names
        )
        step.feed(detector, Trace(), rows, start)
        if detector.minor_alarm and not verdicts.progress.minor:
            verdicts.too_small(Finding.of_alarm(rows, start, detector.minor_alarm))
        if detector.alarm:
            finding = Finding.of_alarm(rows, start, detector.alarm)
            if history.holds(finding.restart):
                verdicts.in_history(finding)
            else:
                verdicts.page(finding)
        verdicts.change(alarmed=detector.alarm is not None)
        if verdicts.progress.start == baseline:
            return


def _why_blind(rows: ModelRows) -> str | None:
    """With no usable row: what is wrong, unless the rows are few or await their outcomes."""
    formula, stored = rows.formula, rows.rows
    if len(stored) < formula.memory + _ROWS_TO_CALL_IT_BLIND:
        return None
    if stored.cells(len(stored) // 2).keys().isdisjoint(formula.outcomes):
        return None
    return f"none of its {len(stored):,} rows is usable: {rows.design.reasons[len(stored) // 2]}."
