"""The watch of a definition as a whole: it pages for a small change that its groups share.

Each group's errors, in units of its own noise, are rows of one log for the usual statistic.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.size import Size, size_of
from betawatch.core.regression.robust import CLIP, FAR, fit_rows
from betawatch.core.sequential.looks import FEWEST
from betawatch.core.sequential.sums import Periods
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.audits.changes import size_document
from betawatch.monitor.support import consequences, wording
from betawatch.monitor.support.timeaxis import DAY
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.judging import Judge
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.revisions import measure_again
from betawatch.monitor.watch.state import DAYS, TIMES, History, Watch
from betawatch.monitor.watch.step import Step

T = TypeVar("T")

FEWEST_GROUPS = 8
MEMORY = 420  # periods: a year of days, and a window on each side of it
LEAST_SIZE = 0.2  # of the groups' standard deviations, unless `min_effect` is a number
_MOST_GROUPS = 200  # more would add to the cost, and little to the evidence
_COMPLETE, _LATELY = 0.7, 8  # of the groups that any of so many periods before had
_SURELY = 3.0  # standard errors, for a group to have moved on its own evidence


@dataclass(frozen=True, eq=False)
class _Group:
    """Its periods' means, and their errors and regressors in units of their own spread."""

    times: Ints
    means: Floats
    scaled: Floats
    layout: object

    @staticmethod
    def of(periods: Periods, judged: int, layout: object) -> "_Group | None":
        """The fit is to the periods that the pool has judged. The pool's own fit mends the rest."""
        means, known = periods.means, int(periods.times.searchsorted(judged, "right"))
        if known < FEWEST + periods.p:
            return None
        fit = fit_rows(means[:known, -1], means[:known, :-1])
        scaled = means - fit.centre
        scaled[:, -1] -= scaled[:, :-1] @ fit.slopes
        scaled /= np.append(np.sqrt(np.diag(fit.gram) / fit.weight), fit.clip / CLIP)
        return _Group(periods.times, means, np.clip(scaled, -FAR, FAR), layout)

    def size(self, span: Span) -> tuple[Size, int] | None:
        """Of the change in this group, and the periods that show it."""
        since, start, stop = self.times.searchsorted([span.since, span.start, span.until + 1])
        if start - since <= self.means.shape[1] + 2 or start == stop:
            return None
        means = self.means[since:stop]
        return size_of(means[:, -1], means[:, :-1], int(start - since)), int(stop - start)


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
    history = watch.history.time
    judge = Judge(step, [log], partial(_describe, rules, groups), history.__ge__, True, floor)
    if periods.times[-1] > judged:
        judge.run(judged, Trace())
    step.reading = None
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
            closed = PeriodLog(periods, waits=position.by_day or None).closes() <= position.last
            periods = periods[
                max(int(periods.times.searchsorted(judged)) - MEMORY, 0) : closed.sum()
            ]
            if position.by_day and position.midnight is not None:  # groups open at other hours
                periods = replace(
                    periods, times=periods.times - (periods.times - position.midnight) % DAY
                )
            if group := _Group.of(periods, judged, (position.p, model.levels)):
                yield group


def _pooled(groups: Sequence[_Group]) -> Periods:
    """The times that most groups have. Slopes are pooled if all groups have the same regressors."""
    if len(groups) < FEWEST_GROUPS:
        return Periods.empty(0)
    alike = all(group.layout == groups[0].layout for group in groups)
    table = np.concatenate([group.scaled[:, 0 if alike else -1 :] for group in groups])
    times = np.concatenate([group.times for group in groups])
    order = np.argsort(times, kind="stable")
    periods = Periods.of_rows(table[order, -1], table[order, :-1], times[order])
    padded = np.append(np.zeros(_LATELY - 1), periods.counts)
    lately = np.lib.stride_tricks.sliding_window_view(padded, _LATELY).max(axis=1)
    return periods[periods.counts >= np.maximum(_COMPLETE * lately, FEWEST_GROUPS)]


def _describe(rules: Rules, groups: Sequence[_Group], span: Span) -> Finding:
    """By the typical group, or by those that moved if the others plainly did not."""
    found = [size for group in groups if (size := group.size(span))]
    table = np.array([[*vars(size).values(), periods] for size, periods in found] or [[0.0] * 7])
    shift, size, noise, periods = table[:, 0], table[:, 1], table[:, 3], table[:, -1]
    chance = noise / np.sqrt(np.maximum(periods, 1))
    way = np.sign(np.clip(shift / np.maximum(noise, 1e-300), -FAR, FAR).sum())
    moved = way * shift > _SURELY * chance
    if np.median(way * shift) < 0.5 * np.median(size[moved]) if moved.any() else False:
        moved &= np.median(way * shift[~moved] / chance[~moved]) < 1
    else:
        moved[:] = False
    typical = Size(*np.median(table[moved] if moved.any() else table, axis=0)[:5].tolist(), 0)
    if not moved.any():  # each group's size holds its own chance too, which adds up to nothing
        excess = np.mean(size**2 - chance**2 * groups[0].means.shape[1])
        slopes = (
            excess > 0
            and excess > 2 * typical.shift**2 + np.std(size**2) / len(size) ** 0.5 * _SURELY
        )
        typical = replace(typical, size=float(np.sqrt(excess)) if slopes else abs(typical.shift))
        typical = replace(typical, noise_after=typical.noise)
    axis, response = rules.axis, rules.definition.model.response
    document = {
        **{"time": axis.iso(span.start), "label": axis.label(span.start), "kind": "step"},
        **dict.fromkeys(("p_value", "interval_times", "interval_labels")),
        **{"changed": [], "ambiguous": False, "effect": typical.effect},
        **size_document(typical, response),
    }
    sentence, pooled = (
        consequences.step_sentence(document, response),
        wording.count(len(found), "group"),
    )
    if moved.any():
        sentence = f"in {moved.sum():,} of the {pooled} pooled, {sentence}"
    else:
        sentence = f"in the typical group, {sentence}"
        if typical.size == abs(typical.shift):
            sentence += (
                f"; {np.count_nonzero(way * shift > 0):,} of the {pooled} pooled moved that way"
            )
    return Finding(document, sentence, span.start, 1.0, typical.noise, "pool")
