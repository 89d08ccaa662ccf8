"""What a watch makes of new rows, revised rows and edited settings.

New rows at the end extend the saved detector. Anything else builds it again from the baseline,
so its state is always what one clean load of the same rows would give.
"""

from dataclasses import replace

import numpy as np

from betawatch import core
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import AuditWanted, HistoryAudited, Opened
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import HistoryRows, Rules, Stream
from betawatch.monitor.watch.position import move_past, why_blind
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Live, Step


def is_outdated(rules: Rules, watch: Watch) -> bool:
    """Whether its detector was built under another formula, other settings or another baseline."""
    built_from = watch.model and watch.model.formula, watch.built.rule
    return built_from != (rules.definition.formula, rules.of_detector)


def on_rows(rules: Rules, watch: Watch, live: Live | None, stream: Stream) -> Step:
    step = (live and _extend(rules, watch, live, stream)) or _rebuild(rules, watch, stream)
    if step.watch.warm and watch.phase == "warming-up":
        step.events.insert(0, AuditWanted())  # first, since an audit of the history meets it
    return step


def _extend(rules: Rules, watch: Watch, live: Live, stream: Stream) -> Step | None:
    """None when an edit or the new rows bring something that needs the whole history."""
    last, model = watch.position.last, watch.model
    if not last or not model or stream.corrected_through(last) or is_outdated(rules, watch):
        return None
    rows = rules.coded(stream.rows(stream.revision, watch.position.context), model.levels)
    if rows.design.unseen and not model.full:
        return None
    known = rows.rows.count_before(last) + 1
    first = int(np.searchsorted(rows.design.kept, known))
    if watch.built.rows == 0:  # revisions can leave the last usable row before the baseline
        first = max(first, rows.count_before(watch.baseline.start))
    step = Step(rules, watch)
    detector = _feed(step, live, rows, first)
    if (detector.alarm and not watch.built.alarmed) or (detector.minor_alarm and not watch.minor):
        return None
    move_past(step, rows, known)
    return step


def _feed(step: Step, live: Live, rows: Regression, first: int) -> core.OnlineDetector:
    detector = live.detector
    ratios = detector.trace(rows.design.y[first:], rows.design.X[first:])
    step.live = Live(detector, live.trace.extended(rows.times[first:], ratios))
    alarmed = detector.alarm is not None
    step.change(built=state.Built(step.rules.of_detector, detector.n, detector.warmup, alarmed))
    return detector


def _rebuild(rules: Rules, before: Watch, stream: Stream) -> Step:
    step = Step(rules, before)
    rows = _code(step, stream.rows(stream.revision))
    if reconsidered := stream.corrected_through(before.evidence):
        step.reconsider()
    edited = before.history and before.model and before.model.signature != rows.formula.signature
    if before.history and edited:  # to another model, all that the old one saw is history
        step.next_regime()
        step.move(before.baseline if isinstance(before.baseline, state.Chosen) else state.Origin())
        step.change(history=replace(before.history, revision=stream.taken))
    if len(rows):
        first_pull = step.watch.history or state.History(stream.revision, int(rows.rows.times[-1]))
        step.change(history=first_pull)
        history = HistoryRows(rules, stream, first_pull.revision, rows.levels)
        undone = (
            isinstance(before.baseline, state.AfterHistory)
            and step.watch.baseline == state.Origin()
        )
        if edited or undone or before.history is None:
            _audit_history(step, rows, history)
        _watch_from_baseline(step, rows, history)
    else:
        step.problem = why_blind(rows)
        step.change(built=state.Built(rules.of_detector))
    if reconsidered:
        step.confirm(before)
    unconfirmed = isinstance(step.watch.standing, state.Doubted) and not step.watch.built.alarmed
    if (reconsidered and unconfirmed) or any(isinstance(e, Opened) for e in step.events):
        step.events.insert(0, AuditWanted())
    corrections = before.corrections + stream.corrected_through(before.position.last)
    step.change(corrections=corrections, position=state.Position())
    move_past(step, rows, 0)
    return step


def _code(step: Step, rows: Rows) -> Regression:
    """Apply the formula with the categories now present, and report what is new."""
    formula, old = step.rules.definition.model, step.watch.model
    known = old and old.signature == formula.signature and step.watch.position.last
    try:
        levels, full = formula.levels(rows), False
    except UserError:
        if not (old and known):
            raise
        levels, full = old.levels, True
    for factor, values in levels.items():
        if old and known and (new := [v for v in values if v not in old.levels.get(factor, ())]):
            step.note("new-category", column=factor, values=new)
    if old and old.formula != formula.text:
        step.note("rebuilt", formula=[old.formula, formula.text])
    step.change(model=state.Model(formula.text, formula.signature, levels, full))
    return step.rules.coded(rows, levels)


def _audit_history(step: Step, rows: Regression, history: HistoryRows) -> None:
    attempt = try_audit(rows, step.rules.definition)
    step.events.append(HistoryAudited(attempt))
    all_history = history.revision == history.stream.revision
    free = attempt.audit and not isinstance(step.watch.baseline, state.Chosen)
    for found in attempt.audit.segmentation.breaks if attempt.audit and free else ():
        if all_history or history.holds(rows.place(found.interval[1])):
            step.move(state.AfterHistory(rows.place(found.index), rows.place(found.interval[1])))
    if all_history:
        step.change(spent=state.Spent(len(rows) - rows.count_before(step.watch.baseline.start)))


def _watch_from_baseline(step: Step, rows: Regression, history: HistoryRows) -> None:
    alpha, horizon, warmup, least = step.rules.of_detector
    names = rows.design.names
    while True:
        baseline = step.watch.baseline.start
        start = rows.count_before(baseline)
        detector = core.OnlineDetector(
            len(names), alpha=alpha, horizon=horizon, warmup=warmup, min_effect=least, names=names
        )
        _feed(step, Live(detector), rows, start)
        built = step.watch.built
        if detector.minor_alarm and not step.watch.minor:
            step.too_small(Finding.of_alarm(rows, start, detector.minor_alarm))
        if detector.alarm:
            finding = Finding.of_alarm(rows, start, detector.alarm)
            (step.in_history if history.holds(finding.restart) else step.page)(finding)
        if step.watch.baseline.start == baseline:
            return step.change(built=built)
