"""What a watch makes of new rows, revised rows and edited settings."""

from dataclasses import replace
from functools import partial

from betawatch.core.sequential.looks import FEWEST, HELD, LENGTHS
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.watch import summing
from betawatch.monitor.watch.conditions import conditions_of, on_conditions
from betawatch.monitor.watch.events import Closed, Event, HistoryAudited, Noted, Opened
from betawatch.monitor.watch.findings import describe
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.judging import Judge
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.revisions import measure_again, reconsider
from betawatch.monitor.watch.state import EARLIEST, TIMES, History, Watch
from betawatch.monitor.watch.step import Reading, Step
from betawatch.monitor.watch.summing import Sums

_LOOKED_AT_AGAIN = 2 * HELD  # periods at most. Older ones no longer bear on any baseline.
_GRACE = 28  # periods before an edit, in which a break that begins is not yet history


def is_outdated(rules: Rules, watch: Watch) -> bool:
    """Whether it was worked out under another formula, other settings or another baseline."""
    return not summing.is_summed(rules, watch) or watch.settings != rules.key


def on_rows(rules: Rules, before: Watch, trace: Trace, stream: Stream) -> Step:
    step = Step(rules, before)
    sums = summing.update(step, stream)
    step.change(settings=rules.key, corrections=before.corrections + (sums.revised is not None))
    if step.watch.position.last is None:
        step.change(regime_rows=0, learnt=0, warmup=0)
        step.reading = Reading(Trace())
        return step
    model, times = step.watch.model, sums.logs[TIMES]
    assert model
    edited = before.model is not None and before.model.signature != model.signature
    # The rows that a former formula or release has seen are history to this one.
    renewed = before.history is not None and (edited or before.judged is None)
    seen = before.position.last or EARLIEST
    excused = int(sums.logs[-1].span(seen, _GRACE, 1).times[:1].sum()) if renewed else EARLIEST
    if before.history is None:
        step.change(history=History(stream.revision, step.watch.position.last))
    after = _where_to_go_on(step, sums, before, renewed=renewed)
    if sums.whole is not None and (edited or before.history is None):
        step.events.append(HistoryAudited(try_audit(sums.whole, rules.definition)))
        on_conditions(step, conditions_of(rules, step.watch, sums.whole))

    def is_history(time: int) -> bool:
        """Rows under an open alert were never passed, if that alert proves to end before them."""
        covered = step.watch.told[:1] != () or not before.told
        return (covered and time < excused) or _is_history(step, stream, time)

    described = partial(describe, rules, model, stream, times)
    Judge(step, sums.logs, described, is_history, rules.definition.rebaseline == "auto").run(
        after, trace
    )
    if renewed and before.history and excused > before.history.time:
        step.change(history=History(stream.taken, excused))
    if after < seen:
        step.events = _without_bygones(step, before)
    _count_rows(step, times, before, fresh=sums.whole is not None)
    if step.watch.is_mature and not before.is_mature:
        step.want_audit()
    return step


def _where_to_go_on(step: Step, sums: Sums, before: Watch, *, renewed: bool) -> int:
    """The time after which periods are to be looked at, once revised rows have had their effect."""
    last, again = step.watch.position.last, sums.revised
    assert last is not None
    if again is not None and not renewed:
        again = reconsider(step, sums.logs, again)
    if sums.whole is not None:
        measure_again(step, sums.logs)
    watch = step.watch
    if watch.history and watch.history.time > last:  # the last rows were retracted
        step.change(history=replace(watch.history, time=last))
    if watch.decided is not None and watch.decided > last:
        step.change(decided=last)
    after = EARLIEST if renewed or watch.judged is None else min(watch.judged, last)
    after = after if again is None else min(after, again - 1)
    if after != before.judged:
        newest = before.position.last
        reach = sums.logs[-1].span(min(newest or last, last), _LOOKED_AT_AGAIN + 1, 0).times
        after = max(after, int(reach[0])) if len(reach) > _LOOKED_AT_AGAIN else after
    return max(after, EARLIEST if step.watch.decided is None else step.watch.decided)


def _is_history(step: Step, stream: Stream, time: int) -> bool:
    """It goes by arrival too: one row dated ahead must not excuse all that come before it."""
    history, model = step.watch.history, step.watch.model
    if not (history and model) or time > history.time:
        return False
    if history.revision == stream.revision:
        return True
    needed = step.rules.definition.model.outcomes
    then = stream.rows(history.revision, time, time)
    if any(then.cells(row).keys() >= set(needed) for row in range(len(then))):
        return True
    return not len(stream.rows(history.revision, None, time))  # filled in before all of those


def _without_bygones(step: Step, before: Watch) -> list[Event]:
    """A break in rows that were judged before wakes nobody if it is over, and is noted once."""
    opened = (event for event in step.events if isinstance(event, Opened))
    belated = {
        e.episode for e in opened if e.at is not None and e.at <= (before.position.last or 0)
    }
    over = belated & {event.episode for event in step.events if isinstance(event, Closed)}
    kept: list[Event] = []
    for event in step.events:
        if isinstance(event, Opened) and event.episode in over:
            found = {"summary": event.content.text, "break": event.content.details["break"]}
            kept.append(Noted("break-in-history", found))
        elif isinstance(event, Noted) and event.action == "break-in-history":
            kept += [event] if step.watch.baseline != before.baseline else []
        elif not (isinstance(event, Closed) and event.episode in over):
            kept.append(event)
    return kept


def _count_rows(step: Step, times: PeriodLog, before: Watch, *, fresh: bool) -> None:
    watch, position = step.watch, step.watch.position
    if watch.baseline is None:
        rows = position.usable
    elif (
        watch.baseline == before.baseline and before.settings and not times.position(watch.baseline)
    ):
        rows = (
            position.usable
            if fresh
            else before.regime_rows + position.usable - before.position.usable
        )
    else:
        times.reach(watch.baseline)
        rows = int(times.held.counts[times.position(watch.baseline) :].sum())
    needs = [
        (position.periods, FEWEST + position.p + LENGTHS[0]),
        (position.usable, step.rules.definition.warmup or 0),
    ]
    learnt, warmup = max(needs, key=lambda pair: pair[1] - pair[0])
    step.change(regime_rows=rows, learnt=learnt, warmup=warmup)
