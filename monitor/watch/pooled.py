"""The watch of a definition as a whole: it pages for a small change that its groups share.

Each group's errors, in units of its own noise, are rows of one log for the usual statistic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.loss import Loss, rms
from betawatch.core.estimates.size import Size
from betawatch.core.regression.robust import CLIP, FAR, fit_rows
from betawatch.core.sequential.looks import FEWEST
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.audits.changes import loss_document, measure_loss, size_document
from betawatch.monitor.support import wording
from betawatch.monitor.support.alert_words import Words, words_for
from betawatch.monitor.support.consequences import Subject
from betawatch.monitor.support.timeaxis import DAY
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.judging import Judge
from betawatch.monitor.watch.looking import Looks
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.revisions import measure_again
from betawatch.monitor.watch.state import DAYS, TIMES, History, Model, Watch
from betawatch.monitor.watch.step import Step
from betawatch.monitor.watch.summing import waits

T = TypeVar("T")

FEWEST_GROUPS = 8
MEMORY = 420  # periods: a year of days, and a window on each side of it
LEAST_SIZE = 0.2  # of the groups' standard deviations, unless `min_effect` is a number
_MOST_GROUPS = 200  # more would add to the cost, and little to the evidence
_COMPLETE, _LATELY = 0.7, 8  # of the groups that any of so many periods before had
_MOST = 0.7
_SURELY = 3.0  # standard errors, for a group to have moved on its own evidence


@dataclass(frozen=True, eq=False)
class _Group:
    """Its periods' means, and their errors and regressors in units of their own spread."""

    times: Ints
    means: Floats
    scaled: Floats
    model: Model
    stream: Stream

    @staticmethod
    def of(periods: Periods, judged: int, model: Model, stream: Stream) -> "_Group | None":
        """The fit is to the periods that the pool has judged. The pool's own fit mends the rest."""
        means, known = periods.means, int(periods.times.searchsorted(judged, "right"))
        if known < FEWEST + periods.p:
            return None
        fit = fit_rows(means[:known, -1], means[:known, :-1])
        scaled = means - fit.centre
        scaled[:, -1] -= scaled[:, :-1] @ fit.slopes
        scaled /= np.append(np.sqrt(np.diag(fit.gram) / fit.weight), fit.clip / CLIP)
        return _Group(periods.times, means, np.clip(scaled, -FAR, FAR), model, stream)

    def move(self, span: Span) -> tuple[float, float, float, float, float] | None:
        """The change in that coefficient, its standard error, the root mean square of its lever,
        the mean that was foretold, and the noise."""
        since, start, stop = self.times.searchsorted([span.since, span.start, span.until + 1])
        old, new = self.means[since:start], self.means[start:stop]
        if len(old) <= old.shape[1] + 2 or not len(new):
            return None
        fit, j = fit_rows(old[:, -1], old[:, :-1]), span.direction - 1
        foretold = fit.centre[-1] + (new[:, :-1] - fit.centre[:-1]) @ fit.slopes
        lever = new[:, j] - fit.centre[j] if span.direction else np.ones(len(new))
        if not (squares := float(lever @ lever)):
            return None
        amount, noise = float(lever @ (new[:, -1] - foretold)) / squares, fit.clip / CLIP
        return amount, noise / squares**0.5, (squares / len(new)) ** 0.5, foretold.mean(), noise


def seats(groups: int) -> int:
    """In a fleet's budget. A pool counts as one more monitor."""
    return groups + (groups >= FEWEST_GROUPS)


def sampled(groups: Sequence[T]) -> Sequence[T]:
    return groups[:: -(-len(groups) // _MOST_GROUPS)]


def on_groups(rules: Rules, watch: Watch, sample: Sequence[tuple[Stream, Watch]]) -> Step:
    """Their first rows are history."""
    step = Step(rules, replace(watch, pooled=max(watch.pooled, 1)))
    if watch.history is None:
        if lasts := [own.position.last for _, own in sample if own.position.last is not None]:
            step.change(history=History(0, max(lasts)), judged=max(lasts))
        return step
    judged = watch.history.time if watch.judged is None else watch.judged
    groups = list(_groups(rules, sample, judged))
    if not len(periods := _pooled(groups)):
        step.change(judged=judged)
        return step
    # Its periods are numbered from the end of the history, wherever those held begin.
    known = int(periods.times.searchsorted(judged, "right"))
    log = PeriodLog(periods, MEMORY + watch.spent[TIMES] - known, waits=False)
    if watch.episode and (not watch.episode.size or watch.position.p != periods.p):
        measure_again(step, [log])
    step.change(position=replace(watch.position, p=periods.p))
    floor = LEAST_SIZE if rules.least_effect is None else rules.least_effect
    looks = Looks.of(step, TIMES, log, judged, judged, rules.budget.alpha)
    looks.threshold = replace(looks.threshold, least=0.0, floors=lambda w: np.full(len(w), floor))
    describe, history = partial(_describe, rules, groups), watch.history.time
    if periods.times[-1] > judged:
        Judge(step, [looks], describe, lambda time: time <= history, follows=True).run(judged)
    return step


def _groups(rules: Rules, sample: Sequence[tuple[Stream, Watch]], judged: int) -> Iterator[_Group]:
    for stream, own in sample:
        position, model = own.position, own.model
        if (
            own.summed
            and position.last is not None
            and model
            and model.formula == rules.definition.formula
        ):
            resolution = DAYS if position.by_day else TIMES
            _, periods = stream.periods(resolution, position.p, judged, MEMORY)
            closed = PeriodLog(periods, waits=waits(rules, resolution)).closes() <= position.last
            periods = periods[
                max(int(periods.times.searchsorted(judged)) - MEMORY, 0) : closed.sum()
            ]
            if position.by_day and position.midnight is not None:  # groups open at other hours
                periods = replace(
                    periods, times=periods.times - (periods.times - position.midnight) % DAY
                )
            if group := _Group.of(periods, judged, model, stream):
                yield group


def _pooled(groups: Sequence[_Group]) -> Periods:
    """The times that most groups have. Slopes are pooled if all groups have the same regressors."""
    if len(groups) < FEWEST_GROUPS:
        return Periods.empty(0)
    alike = all(group.model.levels == groups[0].model.levels for group in groups)
    table = np.concatenate([group.scaled[:, 0 if alike else -1 :] for group in groups])
    times = np.concatenate([group.times for group in groups])
    order = np.argsort(times, kind="stable")
    periods = Periods.of_rows(table[order, -1], table[order, :-1], times[order])
    padded = np.append(np.zeros(_LATELY - 1), periods.counts)
    lately = np.lib.stride_tricks.sliding_window_view(padded, _LATELY).max(axis=1)
    return periods[periods.counts >= np.maximum(_COMPLETE * lately, FEWEST_GROUPS)]


def _describe(rules: Rules, groups: Sequence[_Group], span: Span) -> Finding:
    """By the typical group, or by the groups that plainly moved if the change is mostly theirs."""
    moves = [(group, move) for group in groups if (move := group.move(span))]
    table = np.array([move for _, move in moves] or [(0, 1, 1, 0, 1)])
    scores = table[:, 0] / table[:, 1]
    scores *= np.sign(np.clip(scores, -_SURELY, _SURELY).sum())
    moved = scores > _SURELY
    some = scores[moved].sum() > _MOST * abs(scores.sum()) and scores[~moved].sum() < (~moved).sum()
    amount, _, lever, foretold, noise = _typical(table[moved] if some else table)
    size = Size(0.0 if span.direction else amount, abs(amount) * lever, foretold, noise, noise, 0)
    axis, response = rules.axis, rules.definition.model.response
    told = [group for (group, _), own in zip(moves, moved, strict=False) if own or not some]
    loss, names = _loss(rules, told, span), _regressors(rules, groups[0])
    document = {
        **{"time": axis.iso(span.start), "label": axis.label(span.start), "kind": "step"},
        **dict.fromkeys(("p_value", "interval_times", "interval_labels")),
        **{"changed": [], "ambiguous": False, "effect": size.effect},
        **size_document(size, response),
        **loss_document(loss, rules.definition.deployed),
    }
    pooled = f"of the {wording.count(len(table), 'group')} pooled"
    where = f"{moved.sum():,} {pooled}" if some else "the typical group"
    headline, detail, advice = words_for(document, Subject(response, names))
    if span.direction:
        way = f"{'rose' if amount > 0 else 'fell'} by {wording.number(abs(amount), 2)}"
        slope = f"the slope of {response} on {names[span.direction - 1]} {way}"
        if loss:
            detail += f" In the fit, {slope}."
        else:
            headline = f"{slope} around {document['label']}"
    if not some:
        detail += f" In all, {np.count_nonzero(scores > 0):,} {pooled} moved that way."
    words = Words(f"in {where}, {headline}", detail.strip(), advice)
    # Its severity is a warning: a group whose own change is critical pages by itself.
    return Finding(document, words, span.start, 1.0, noise, "pool", loss)


def _loss(rules: Rules, groups: Sequence[_Group], span: Span) -> Loss | None:
    """The typical group's. Each counts alike, whatever the size of its errors."""
    deployed, losses = rules.definition.deployed, list[Loss]()
    for group in groups if deployed else ():
        stream, first = group.stream, max(span.since, int(group.times[0]))
        rows = rules.coded(stream.rows(stream.revision, first, span.until), group.model.levels)
        if 0 < (start := int(rows.times.searchsorted(span.start))) < len(rows):
            loss = measure_loss(rows, range(start), range(start, len(rows)), deployed)
            losses += [loss] if loss and loss.before else []
    if not losses:
        return None
    table = np.array(
        [(each.before, each.after, each.bias_before, each.bias_after) for each in losses]
    )
    before, shares = _typical(table)[0], table / table[:, :1]
    biases = [before * share for share in _typical(shares)[2:]]
    return Loss(before, before * rms(shares[:, 1]), biases[0], biases[1], losses[0].binary)


def _typical(table: Floats) -> list[float]:
    """Each column's mean, without its highest and lowest tenth."""
    cut = len(table) // 10
    return list(map(float, np.sort(table, axis=0)[cut : len(table) - cut].mean(axis=0)))


def _regressors(rules: Rules, group: _Group) -> list[str]:
    names = rules.coded(group.stream.rows(0, 0, 0), group.model.levels).design.names
    return [name for name in names if name != "Intercept"]
