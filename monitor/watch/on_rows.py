"""What a watch makes of new rows, revised rows and edited settings."""

from dataclasses import replace
from functools import partial

from betawatch.core.sequential.looks import FEWEST, LENGTHS
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.audits.full_sample import try_audit
from betawatch.monitor.watch import summing
from betawatch.monitor.watch.conditions import conditions_of, on_conditions
from betawatch.monitor.watch.events import HistoryAudited
from betawatch.monitor.watch.findings import describe
from betawatch.monitor.watch.history import Excuses, without_bygones
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.judging import Judge, looks_at
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.revisions import measure_again, reconsider
from betawatch.monitor.watch.state import EARLIEST, TIMES, History, Watch
from betawatch.monitor.watch.step import Reading, Step
from betawatch.monitor.watch.summing import Sums
from betawatch.monitor.watch.waiting import Judgeable


def is_outdated(rules: Rules, watch: Watch) -> bool:
    """Whether it was worked out under another formula, other settings or another baseline."""
    return not summing.is_summed(rules, watch) or watch.settings != rules.key


def on_rows(
    rules: Rules, before: Watch, trace: Trace, source: Stream, now: int | None = None
) -> Step:
    """Periods ripen by the clock `now`. Without one, the rows must have no unripe outcomes."""
    step = Step(rules, before)
    stream = Judgeable.of(source, rules, before.position, now)
    sums = summing.update(step, stream)
    step.change(settings=rules.key, corrections=before.corrections + (sums.revised is not None))
    if (last := step.watch.position.last) is None:
        step.change(regime_rows=0, learnt=0, warmup=0)
        step.reading = Reading(Trace())
        return step
    model, times = step.watch.model, sums.logs[TIMES]
    assert model
    edited = before.model is not None and before.model.signature != model.signature
    renewed = before.history is not None and (edited or before.judged is None)
    if before.history is None:
        step.change(history=History(stream.revision, last))
    if sums.whole is not None and (edited or before.history is None):
        step.events.append(HistoryAudited(try_audit(sums.whole, rules.definition)))
        on_conditions(step, conditions_of(rules, step.watch, sums.whole))
    excuses = Excuses(step, stream, before)
    if renewed:
        excuses = Excuses.on_renewal(step, stream, before, sums.logs[-1])
    after = _where_to_go_on(step, sums, last, renewed=renewed)
    seen = last if before.position.last is None else before.position.last
    looks, auto = looks_at(step, sums.logs, after, seen), rules.definition.rebaseline == "auto"
    judge = Judge(step, looks, partial(describe, rules, model, stream, times), excuses.holds, auto)
    judge.run(after)
    step.reading = judge.reading(after, trace)
    excuses.keep()
    if before.history and after < seen:
        step.events = without_bygones(step, before)
    _count_rows(step, times, before)
    if step.watch.is_mature and not before.is_mature:
        step.want_audit()
    return step


def _where_to_go_on(step: Step, sums: Sums, last: int, *, renewed: bool) -> int:
    """The time after which periods are to be looked at, once revised rows have had their effect."""
    again = sums.revised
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
    return max(after, EARLIEST if step.watch.decided is None else step.watch.decided)


def _count_rows(step: Step, times: PeriodLog, before: Watch) -> None:
    baseline, position = step.watch.baseline, step.watch.position
    unmoved = baseline == before.baseline and before.settings
    if baseline is None:
        rows = position.usable
    elif unmoved and times.offset and not times.position(baseline):  # all that changed is later
        rows = before.regime_rows + position.usable - before.position.usable
    else:
        times.reach(baseline)
        rows = int(times.held.counts[times.position(baseline) :].sum())
    needs = [
        (position.periods, FEWEST + position.p + LENGTHS[0]),
        (position.usable, step.rules.definition.warmup or 0),
    ]
    learnt, warmup = max(needs, key=lambda pair: pair[1] - pair[0])
    step.change(regime_rows=rows, learnt=learnt, warmup=warmup)
