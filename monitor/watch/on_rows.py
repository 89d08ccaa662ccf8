"""What a watch makes of new rows, revised rows and edited settings.

New rows at the end that bring no news extend the saved state. Anything else is judged on all the
rows, so that the state is always what one clean load of the same rows would give.
"""

from copy import copy
from dataclasses import replace

import numpy as np

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.data.formula import categories_in
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Place, Rows, rank
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch import state
from betawatch.monitor.watch.conditions import conditions_of, on_conditions
from betawatch.monitor.watch.events import HistoryAudited, Noted
from betawatch.monitor.watch.following import Follower
from betawatch.monitor.watch.inputs import HistoryRows, Rules, Stream
from betawatch.monitor.watch.live import Live, detector_pages, lookout_after
from betawatch.monitor.watch.position import move_past, why_blind
from betawatch.monitor.watch.revisions import reconsider
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step


def is_outdated(rules: Rules, watch: Watch) -> bool:
    """Whether it was built under another formula, other settings or another baseline."""
    built_from = watch.model and watch.model.formula, watch.built.rule
    return built_from != (rules.definition.formula, rules.key)


def on_rows(rules: Rules, watch: Watch, live: Live | Trace, stream: Stream) -> Step:
    """Given a trace alone, it builds the rest again."""
    trace = live.trace if isinstance(live, Live) else live
    intact = not (stream.corrected_through(watch.position.last) or is_outdated(rules, watch))
    saved = live if intact and isinstance(live, Live) else None
    step = saved and extend(rules, watch, saved, stream)
    step = step or rebuild(rules, watch, saved, trace, stream)
    if step.watch.is_mature and not watch.is_mature:
        step.want_audit()
    return step


def extend(rules: Rules, watch: Watch, live: Live, stream: Stream) -> Step | None:
    """None when the new rows bring something that needs the whole history."""
    last, model, detector = watch.position.last, watch.model, live.detector
    if not last or not model or not detector.n:
        return None
    rows = rules.coded(stream.rows(stream.revision, watch.position.context), model.levels)
    if rows.design.unseen and not model.full:
        return None
    first, minor, lookout = rows.count_through(last), detector.minor_alarm, copy(live.lookout)
    ratios = detector.trace(rows.design.y[first:], rows.design.X[first:])
    readings, news = lookout.scan(*rows.arrays(first, len(rows)))
    alarmed = detector.minor_alarm != minor or (detector.alarm and not watch.built.alarmed)
    if news or (alarmed and not (lookout.is_crowded and live.lookout.is_crowded)):
        return None
    if detector_pages(lookout):
        readings = np.maximum(readings, ratios)
    step, trace = Step(rules, watch), live.trace.extended(rows.times[first:], readings)
    _keep(step, Live(detector, lookout, trace), watch.built.rows + len(readings))
    move_past(step, rows, rows.rows.count_before(last) + 1)
    return step


def _keep(step: Step, live: Live, rows: int) -> None:
    detector, lookout, step.live = live.detector, live.lookout, live
    progress = [(lookout.periods, lookout.periods_needed), (lookout.rows, lookout.settings.warmup)]
    learnt, warmup = max(progress, key=lambda pair: pair[1] - pair[0])
    alarmed = detector.alarm is not None
    built = state.Built(step.rules.key, rows, learnt, warmup, detector.warmup, alarmed, lookout.age)
    step.change(built=built)


def rebuild(rules: Rules, before: Watch, saved: Live | None, trace: Trace, stream: Stream) -> Step:
    step = Step(rules, before)
    rows = _code(step, stream.rows(stream.revision))
    edited = before.history and before.model and before.model.signature != rows.formula.signature
    if before.history and edited:
        _start_afresh(step, replace(before.history, revision=stream.taken))
    else:
        reconsider(step, rows, stream)
    if len(rows):
        first_pull = step.watch.history or state.History(stream.revision, int(rows.rows.times[-1]))
        step.change(history=first_pull)
        history = HistoryRows(rules, stream, first_pull.revision, rows.levels)
        undone = isinstance(before.baseline, state.AfterHistory) and not step.watch.baseline.start
        if edited or undone or before.history is None:
            _audit_history(step, rows, history)
        resumed = saved if before.model == step.watch.model else None
        _follow(step, before, rows, history, resumed, Trace() if edited else trace)
    else:
        step.problem = why_blind(rows)
        step.change(built=state.Built(rules.key))
    corrections = before.corrections + stream.corrected_through(before.position.last)
    step.change(corrections=corrections, position=state.Position())
    move_past(step, rows, 0)
    return step


def _start_afresh(step: Step, history: state.History) -> None:
    """To another model, all that the old one saw is history. Its alerts are left for a person."""
    baseline, turns = step.watch.baseline, step.watch.turns
    chosen = tuple(turn for turn in turns if turn.kind == "accept")[-1:]
    step.change(history=history, standing=state.Quiet(), turns=chosen)
    step.move(baseline if isinstance(baseline, state.Chosen) else state.Origin())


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
    for factor, values in categories_in(levels).items():
        if old and known and (new := [v for v in values if v not in old.levels.get(factor, ())]):
            step.note("new-category", column=factor, values=new)
    if old and old.formula != formula.text:
        step.note("rebuilt", formula=[old.formula, formula.text])
    step.change(model=state.Model(formula.text, formula.signature, levels, full))
    return step.rules.coded(rows, levels)


def _audit_history(step: Step, rows: Regression, history: HistoryRows) -> None:
    attempt = try_audit(rows, step.rules.definition)
    step.events.append(HistoryAudited(attempt))
    on_conditions(step, conditions_of(step.rules, step.watch, rows))
    all_history = history.revision == history.stream.revision
    free = not isinstance(step.watch.baseline, state.Chosen)
    for found in attempt.audit.segmentation.breaks if attempt.audit and free else ():
        if all_history or history.holds(rows.place(found.interval[1])):
            step.move(state.AfterHistory(rows.place(found.index), rows.place(found.interval[1])))
    if all_history:
        step.change(spent=state.Spent(len(rows) - rows.count_before(step.watch.since)))


def _follow(
    step: Step,
    before: Watch,
    rows: Regression,
    history: HistoryRows,
    saved: Live | None,
    trace: Trace,
) -> None:
    last, stream = before.position.last, history.stream

    def is_judged(place: Place) -> bool:
        return bool(last and rank(place) <= rank(last) and not stream.corrected_through(place))

    known = rows.count_through(last) if last else 0
    old = len(rows) if history.revision == stream.revision else known
    lookout = copy(saved.lookout) if saved else lookout_after(step.rules, rows, step.watch.turns)
    first, earlier = lookout.rows, len(step.watch.turns)
    follower = Follower(step, rows, lookout, old, is_judged, history.holds, before.standing)
    (detector, readings), said = follower.run(), step.events
    if before.history and step.watch.baseline == before.baseline:  # judged again, to the same end
        said = [e for e in said if not (isinstance(e, Noted) and e.action == "break-in-history")]
    step.events = follower.without_bygones(said)
    # The trace keeps what was seen at the time, unless that is no longer the story.
    retold = [turn for turn in step.watch.turns[earlier:] if rows.count_through(turn.at) <= known]
    if not trace.rows or earlier < len(before.turns) or any(not t.in_history for t in retold):
        trace, known = Trace(), first
    known = max(known, first)
    trace = trace.extended(rows.times[known:], readings[known - first :])
    _keep(
        step,
        Live(detector, lookout, trace),
        len(rows) - rows.count_before(step.watch.baseline.start),
    )
