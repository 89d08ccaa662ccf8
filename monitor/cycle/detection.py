"""Runs a monitor's detector over its stored rows. It reads the store and writes nothing.

New rows at the end extend the saved detector. Anything else builds it again from the baseline,
so its state is always what one clean load of the same rows would give.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from sqlalchemy import Connection

from betawatch import core
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.progress import Progress
from betawatch.monitor.cycle.records import Record, try_audit
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.errors import UserError
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.rows import Rows, rank
from betawatch.storage import monitors
from betawatch.storage.monitors import Monitor
from betawatch.storage.set_aside import SetAside

_GAP_MEMORY = 200  # rows


@dataclass(eq=False)
class Step:
    """Everything that one advance of a watch commits."""

    monitor: Monitor
    verdicts: Verdicts
    detector: core.OnlineDetector | None = None
    trace: Trace | None = None
    judged_from: int | None = None  # stored rows from this position on were judged afresh
    set_aside: tuple[SetAside, ...] = ()
    history_audit: Record | None = None
    wants_audit: bool = False


def next_step(connection: Connection, context: Context, monitor: Monitor) -> Step:
    progress = Progress.load(monitor.progress)
    same_model = progress.formula == context.definition.formula and progress.rule == context.rule
    late = _has_late_rows(monitor, progress)
    if same_model and not late and (step := _extend(connection, context, monitor, progress)):
        return step
    rows = context.read(connection, monitor, monitor.revision)
    step = Step(monitor, Verdicts(context, progress))
    if late and progress.broken:
        step.verdicts.change(revised=True)
        step.wants_audit = True
    _rebuild(step, _code(step.verdicts, rows))
    return step


def _has_late_rows(monitor: Monitor, progress: Progress) -> bool:
    return progress.position is not None and any(
        revision > monitor.taken_revision and rank((time, key)) <= rank(progress.position)
        for revision, time, key in monitor.changes
    )


def _extend(
    connection: Connection, context: Context, monitor: Monitor, progress: Progress
) -> Step | None:
    """None when the new rows bring something that needs the whole history."""
    saved, saved_trace = monitors.detector_and_trace(connection, monitor.id)
    if saved is None or progress.position is None:
        return None
    tail = context.read(connection, monitor, monitor.revision, progress.context)
    rows = ModelRows.of(context.definition.model, tail, context.axis, progress.levels)
    if rows.design.unseen and not progress.levels_full:
        return None
    try:
        detector = core.OnlineDetector.from_bytes(saved)
    except core.InputError:
        return None
    known = tail.count_before(progress.position) + 1
    first = int(np.searchsorted(rows.design.kept, known))
    if progress.rows == 0:  # revisions can leave the last usable row before the baseline
        first = max(first, rows.count_before(progress.start))
    trace = _feed(detector, Trace.from_bytes(saved_trace), rows, first)
    if (detector.alarm and not progress.alarmed) or (detector.minor_alarm and not progress.minor):
        return None
    step = Step(monitor, Verdicts(context, progress), detector, trace)
    _mark_position(step, rows, known)
    return step


def _feed(detector: core.OnlineDetector, trace: Trace, rows: ModelRows, first: int) -> Trace:
    ratios = detector.trace(rows.design.y[first:], rows.design.X[first:])
    return trace.extended(rows.times[first:], ratios)


def _code(verdicts: Verdicts, rows: Rows) -> ModelRows:
    """Apply the formula with the categories now present, and report those that are new."""
    context, before = verdicts.context, verdicts.progress
    formula = context.definition.model
    known = before.formula == context.definition.formula and before.position is not None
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


def _rebuild(step: Step, rows: ModelRows) -> None:
    verdicts, context = step.verdicts, step.verdicts.context
    formula, previous = context.definition.formula, verdicts.progress.formula
    if previous not in (None, formula):
        verdicts.entries.append(("rebuilt", {"formula": [previous, formula]}))
        verdicts.progress = verdicts.progress.rebaselined(None)
        verdicts.change(history_end=None)  # to a new model, all rows so far are history
    if len(rows):
        if verdicts.progress.history_end is None:
            _audit_history(step, rows)
        _watch_from_baseline(step, rows)
    verdicts.change(formula=formula, rule=context.rule, position=None, seen=0, context=None, gap=0)
    _mark_position(step, rows, 0)
    step.judged_from = 0


def _audit_history(step: Step, rows: ModelRows) -> None:
    verdicts = step.verdicts
    verdicts.change(history_end=rows.place(len(rows) - 1))
    step.history_audit = try_audit(verdicts.context, rows, step.monitor.revision)
    audit = step.history_audit.audit
    if audit is not None and audit.segmentation.breaks and verdicts.progress.start is None:
        verdicts.progress = verdicts.progress.moved_to(
            rows.place(audit.segmentation.breaks[-1].index)
        )


def _watch_from_baseline(step: Step, rows: ModelRows) -> None:
    verdicts, context = step.verdicts, step.verdicts.context
    alpha, horizon, warmup, min_effect = context.rule
    names = rows.design.names
    while True:
        baseline = verdicts.progress.start
        start = rows.count_before(baseline)
        step.detector = detector = core.OnlineDetector(
            len(names),
            alpha=alpha,
            horizon=horizon,
            warmup=warmup,
            min_effect=min_effect,
            names=names,
        )
        step.trace = _feed(detector, Trace(), rows, start)
        if detector.minor_alarm and not verdicts.progress.minor:
            verdicts.too_small(Finding.of_alarm(rows, start, detector.minor_alarm))
        verdicts.change(alarmed=detector.alarm is not None)
        if detector.alarm is None:
            return
        finding = Finding.of_alarm(rows, start, detector.alarm)
        if verdicts.progress.is_history(rows.place(finding.detected)):
            verdicts.in_history(finding)
        else:
            verdicts.page(finding)
            step.wants_audit |= bool(verdicts.alerts)
        if verdicts.progress.start == baseline:
            return


def _mark_position(step: Step, rows: ModelRows, known: int) -> None:
    """Move past the usable rows, and set aside the others. The first `known` were seen before."""
    progress, design, stored = step.verdicts.progress, rows.design, rows.rows
    offset = progress.seen - known
    step.set_aside = tuple(
        SetAside(rows.axis.label(stored.times[row]), reason, stored.describe(row), offset + row)
        for row, reason in zip(design.skipped.tolist(), design.reasons, strict=True)
        if row >= known
    )
    if progress.waiting:
        step.judged_from = progress.seen
    through = max(known, int(design.kept[-1]) + 1 if len(rows) else 0)
    moved = {}
    if through > known:
        recent = rows.times[-_GAP_MEMORY:]
        faded = progress.gap * (1 - 1 / _GAP_MEMORY) ** (through - known)
        moved = {
            "position": stored.place(through - 1),
            "seen": offset + through,
            "context": int(stored.times[max(0, through - 1 - rows.formula.memory)]),
            "gap": int((recent[1:] - recent[:-1]).max(initial=int(faded))),
        }
    detector = step.detector
    length, warmup = (0, 0) if detector is None else (detector.n, detector.warmup)
    step.verdicts.change(**moved, waiting=len(stored) - through, rows=length, warmup=warmup)
