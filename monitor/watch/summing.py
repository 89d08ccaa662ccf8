"""Brings a stream's periods up to date with the rows that were written, and reads no others."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.sequential.looks import FEWEST, HELD
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.data.far_times import NEVER_FAR
from betawatch.monitor.data.formula import categories_in
from betawatch.monitor.data.formula.settling import GIVEN
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.ripeness import lacking
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import DAY
from betawatch.monitor.watch import coverage
from betawatch.monitor.watch.events import Summed
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.position import Coverage, Position
from betawatch.monitor.watch.state import DAYS, EARLIEST, TIMES, Model, Watch
from betawatch.monitor.watch.step import Step
from betawatch.monitor.watch.waiting import Judgeable, rows_at, span_of

_TIMES_A_DAY = 1.5  # from which a stream is also watched by the day
_GAP_MEMORY, _STEPS_IN_A_PAUSE = 200, 20


@dataclass(frozen=True, eq=False)
class Sums:
    """`logs` are by resolution. `whole` has all the rows, if they had to be read.

    `revised` is the earliest time that changed, if it was no later than the last one judged.
    """

    logs: list[PeriodLog]
    revised: int | None = None
    whole: Regression | None = None


def is_summed(rules: Rules, watch: Watch) -> bool:
    position, waiting = watch.position, watch.position.waiting
    if waiting.newest is None and position.set_aside:  # an older release counted none as waiting
        return False
    if watch.model and not rules.definition.model.is_current(watch.model.levels):
        return False
    made_by = watch.model and watch.model.formula, position.midnight, waiting.after
    return watch.summed and made_by == (rules.definition.formula, rules.midnight, span_of(rules))


def log_of(stream: Stream, position: Position, resolution: int) -> PeriodLog:
    fetch = partial(stream.periods, resolution, position.p)
    # Days are read when one closes, and otherwise only the last few are.
    offset, held = fetch(position.last or 0, HELD if resolution == TIMES else 1, None)
    return PeriodLog(held, offset, fetch, waits=True if resolution == DAYS else None)


def update(step: Step, stream: Judgeable) -> Sums:
    before, summed = step.watch.position, is_summed(step.rules, step.watch)
    begun, model = before.last is not None, step.watch.model
    recoded = model and not step.rules.definition.model.is_current(model.levels)
    new, old = stream.changes(before.stored) if begun or summed else (None, None)
    if new is not None and old is not None:
        formula = step.rules.definition.model
        if summed and not begun and all(lacking(rows, formula).all() for rows in (new, old)):
            _count(step, stream, before)
            return Sums([PeriodLog(Periods.empty(before.p))])
    earliest = min((int(r.times[0]) for r in (new, old) if r is not None and len(r)), default=None)
    log, whole = None, None
    if (
        summed
        and begun
        and new is not None
        and old is not None
        and not stream.has_outgrown_the_usual
    ):
        log = log_of(stream, before, TIMES)
        if earliest is not None:
            log.reach(earliest, HELD)
            earliest_held = log.position(earliest)
            gone = log.held[earliest_held:]
            if _take_changes(step, stream, log, new, old, earliest):
                _advance(step, log, earliest_held, gone)
                _excuse(step, new, old)
            else:
                log = None
    if log is None:
        whole = _code(step, stream.whole())
        log = PeriodLog(_periods(whole), changed=0)
        position = Position(p=log.held.p, midnight=step.rules.midnight, by_day=before.by_day)
        position = replace(position, excused=_count_excused(whole))
        step.change(position=position, coverage=Coverage(), summed=True)
        _advance(step, log, 0, log.held[:0])
        coverage.sift(step, whole, anew=EARLIEST)
    _count(step, stream, before)
    log.waits = waits(step.rules, TIMES)
    logs = [log]
    if step.watch.position.by_day:
        logs.append(_days(step, stream, log, before if whole is None else Position()))
    for resolution, each in enumerate(logs):
        if each.changed is not None:
            step.events.append(Summed(resolution, each.offset, each.changed, each.held))
    changed = earliest if whole is not None or log.changed is not None else None
    if recoded:  # as if every row were revised, so that an alert which rested on some can go
        changed = EARLIEST + 1
    late = changed is not None and before.last is not None and changed <= before.last
    return Sums(logs, changed if late else None, whole)


def waits(rules: Rules, resolution: int) -> bool | None:
    """As in `PeriodLog`. A time that is ripe has all its rows."""
    if resolution == DAYS:
        return True
    return False if rules.definition.outcome_after else None


def _count(step: Step, stream: Judgeable, before: Position) -> None:
    position, waiting, lead = step.watch.position, stream.waiting, before.lead
    if position.last is not None and position.last != before.last:
        lead = (waiting.newest or position.last) - position.last
    step.change(position=replace(position, stored=stream.stored, waiting=waiting, lead=lead))


def _excuse(step: Step, new: Rows, old: Rows) -> None:
    position, model = step.watch.position, step.watch.model
    if model and step.rules.definition.model.given.events:
        more, fewer = (_count_excused(step.rules.coded(rows, model.levels)) for rows in (new, old))
        step.change(position=replace(position, excused=position.excused + more - fewer))


def _count_excused(rows: Regression) -> int:
    if not (events := rows.design.events):
        return 0
    at = np.unique(np.concatenate([at for _, at in events]))
    return int(np.count_nonzero(~lacking(rows.rows.take(at), rows.formula)))


def _periods(rows: Regression) -> Periods:
    return Periods.of_rows(*rows.arrays(0, len(rows)))


def _take_changes(
    step: Step, stream: Stream, log: PeriodLog, new: Rows, old: Rows, earliest: int
) -> bool:
    """False if the rows bring a category, for which all periods need another column."""
    rules, model = step.rules, step.watch.model
    assert model
    lagged = rules.definition.model.memory > 0
    rows = _with_lags(step, stream, log, earliest) if lagged else rules.coded(new, model.levels)
    if rows.design.unseen and not model.full:
        return False
    if lagged:  # a row changes those after it
        coverage.sift(step, rows, anew=earliest, fresh=new)
        fresh = _periods(rows)
        log.replace_from(log.position(earliest), fresh[int(fresh.times.searchsorted(earliest)) :])
        return True
    replaced = rules.coded(old, model.levels) if len(old) else None
    coverage.sift(step, rows, replaced=replaced)
    fresh, revised = _periods(rows), np.unique(replaced.times if replaced else log.held.times[:0])
    if not len(fresh) + len(revised):
        return True
    at = log.position(min([*fresh.times[:1].tolist(), *revised[:1].tolist()]))
    parts = [log.held[at:], fresh]
    if len(revised):  # a row cannot be taken out of its sums exactly, so its period is read again
        again = rows_at(stream, stream.revision, revised.tolist())
        reread = _periods(rules.coded(again, model.levels))
        parts = [*(part[~np.isin(part.times, revised)] for part in parts), reread]
    if (joined := Periods.joined(parts)) is not fresh:
        joined = joined[np.argsort(joined.times, kind="stable")]
    log.replace_from(at, joined.merged(joined.times))
    return True


def _with_lags(step: Step, stream: Stream, log: PeriodLog, earliest: int) -> Regression:
    """The rows from that time on, after all that their lags need."""
    assert step.watch.model
    back = 2 * step.rules.definition.model.memory + 2
    while True:
        earlier = log.span(earliest, back, 0).times
        first = int(earlier[0]) if len(earlier) == back else None
        rows = step.rules.coded(stream.rows(stream.revision, first), step.watch.model.levels)
        if first is None or rows.has_lags_from(int(rows.rows.times.searchsorted(earliest))):
            return rows
        back *= 4


def _code(step: Step, rows: Rows) -> Regression:
    """Apply the formula with the categories now present, and report what is new."""
    formula, old = step.rules.definition.model, step.watch.model
    known = old and old.signature == formula.signature and step.watch.position.last is not None
    try:
        levels, full = formula.levels(rows), False
    except UserError:
        if not (old and known):
            raise
        levels, full = old.levels | {GIVEN: formula.given.edition()}, True
    for factor, values in categories_in(levels).items():
        if old and known and (new := [v for v in values if v not in old.levels.get(factor, ())]):
            step.note("new-category", column=factor, values=new)
    if old and old.formula != formula.text:
        step.note("rebuilt", formula=[old.formula, formula.text])
    step.change(model=Model(formula.text, formula.signature, levels, full))
    return step.rules.coded(rows, levels)


def _day_of(times: Ints, midnight: int) -> Ints:
    return (times - midnight) // DAY


def _advance(step: Step, log: PeriodLog, at: int, gone: Periods) -> None:
    """The periods from position `at` on have replaced those that are `gone`."""
    was, times = step.watch.position, log.held.times
    position = replace(
        was,
        last=int(times[-1]) if len(times) else None,
        usable=was.usable + int(log.held.counts[at:].sum() - gone.counts.sum()),
        periods=len(log),
        gap=_gap(was.gap, times[max(log.position((was.last or EARLIEST) + 1) - 1, 0) :]),
    )
    if was.midnight is not None:
        now, then = (
            len(np.unique(_day_of(np.append(times[:at][-1:], later), was.midnight)))
            for later in (times[at:], gone.times)
        )
        days = was.days + now - then
        by_day = was.by_day or len(log) >= max(_TIMES_A_DAY * days, FEWEST)
        position = replace(position, days=days, by_day=by_day)
    step.change(position=position)


def _gap(gap: int, times: Ints) -> int:
    steps = np.diff(times)
    if len(steps) and steps.max() > NEVER_FAR:  # one long pause is not the stream's pace
        steps = steps[steps <= max(NEVER_FAR, _STEPS_IN_A_PAUSE * (gap or np.median(steps)))]
    faded = gap * (1 - 1 / _GAP_MEMORY) ** len(steps)
    return int(steps[-_GAP_MEMORY:].max(initial=int(faded)))


def _days(step: Step, stream: Stream, times: PeriodLog, before: Position) -> PeriodLog:
    """The last day is open. It is summed again when the next begins, and not with each poll."""
    position, first = step.watch.position, EARLIEST
    assert position.midnight is not None
    days = PeriodLog(times.held[:0], waits=True, changed=0)
    if before.by_day and before.last is not None:
        days = log_of(stream, before, DAYS)
        if times.changed is None:
            return days
        changed = times.held.times[max(times.changed - times.offset - 1, 0) :][:2].tolist()
        moments = np.array([*changed, before.last, position.last or before.last])
        if not np.ptp(labels := _day_of(moments, position.midnight)):
            return days
        first = position.midnight + int(labels.min()) * DAY
    times.reach(first)
    days.reach(first, HELD)
    later = times.held[times.position(first) :]
    days.replace_from(days.position(first), later.merged(_day_of(later.times, position.midnight)))
    return days
