"""What revised rows undo: an alert that rested on them, or a baseline found in the history."""

from dataclasses import replace

from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import rank
from betawatch.monitor.watch import state
from betawatch.monitor.watch.events import Closed
from betawatch.monitor.watch.findings import Finding
from betawatch.monitor.watch.inputs import Stream
from betawatch.monitor.watch.step import Step

_STILL_THERE = 0.5  # the share of a break's size that must outlast a revision
_WITHDRAWN = "The revised rows no longer show this break."


def reconsider(step: Step, rows: Regression, stream: Stream) -> None:
    _reconsider_alerts(step, rows, stream)
    _end_with(step, rows)
    watch, kept = step.watch, len(step.watch.turns)
    while kept and watch.turns[kept - 1].in_history:
        kept -= 1
    undone = watch.turns[kept:] and stream.corrected_through(watch.turns[-1].at)
    found = watch.baseline if isinstance(watch.baseline, state.AfterHistory) else None
    if not watch.standing.told and (undone or (found and stream.corrected_through(found.evidence))):
        step.change(turns=watch.turns[:kept], standing=state.Quiet())
        if found and not kept:
            step.move(state.Origin())


def _end_with(step: Step, rows: Regression) -> None:
    """If the last rows were retracted, what was dated by them must not cover rows yet to come."""
    watch, was = step.watch, step.watch.position.last
    if not (len(rows) and was and watch.history) or rank(was) <= rank(rows.place(len(rows) - 1)):
        return
    last = rows.place(len(rows) - 1)
    turns = tuple(replace(turn, at=min(turn.at, last, key=rank)) for turn in watch.turns)
    newest = min(watch.history.time, int(rows.rows.times[-1]))
    step.change(turns=turns, history=replace(watch.history, time=newest))


def _reconsider_alerts(step: Step, rows: Regression, stream: Stream) -> None:
    standing = step.watch.standing
    doubted = [told for told in standing.told if stream.corrected_through(told.evidence)]
    if not doubted or isinstance(standing, state.Quiet):
        return
    before = step.rules.coded(stream.rows(stream.taken), rows.levels)
    gone = [told for told in doubted if _size(told, rows) < _STILL_THERE * _size(told, before)]
    left = tuple(told for told in standing.told if told not in gone)
    if not left:
        step.close("withdrawn", _WITHDRAWN)
        step.test_from(
            step.watch.baseline.start and max(step.watch.baseline.start, gone[0].since, key=rank)
        )
    elif gone:
        step.events += [Closed(told.episode, "withdrawn", _WITHDRAWN) for told in gone]
        step.change(standing=replace(standing, told=left, worst=_size(left[-1], rows)))
    if after := [told for told in gone if not left or told.episode > left[-1].episode]:
        cut = rank(after[0].start)
        step.change(turns=tuple(turn for turn in step.watch.turns if rank(turn.start) < cut))
        if left and isinstance(standing, state.Moved):
            step.move(state.AfterAlert(left[-1].restart))


def _size(told: state.Told, rows: Regression) -> float:
    finding = Finding.of(told, rows)
    return finding.harm.size if finding else 0.0
