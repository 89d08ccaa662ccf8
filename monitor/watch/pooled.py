"""The watch of a definition as a whole: it pages for a small change that its groups share."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import TypeVar

import numpy as np

from betawatch.core import pooling
from betawatch.core.arrays import Floats, Ints
from betawatch.core.regression.periods import edges_of, period_means
from betawatch.monitor.audits.breaks import percent_of
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support import consequences, wording
from betawatch.monitor.watch.events import Closed, Content, Opened
from betawatch.monitor.watch.inputs import Rules, Stream
from betawatch.monitor.watch.state import Pool, Shared, Watch
from betawatch.monitor.watch.step import Step

T = TypeVar("T")

FEWEST_GROUPS = 8
MEMORY = 420  # periods: a year of days, and a window on each side of it
_MOST_GROUPS, _MOST_ROWS = 200, 200_000  # more would add to the cost, and little to the evidence
_GOLDEN = 0.618034  # steps of this share of a circle leave the smallest gaps
_EARLIEST = -(2**62)
_MOST_SLOPES = 4
_LEAST_SIZE = 0.2  # of the groups' standard deviations
_COMPLETE = 0.7  # of the groups that a period usually has
_COMMON = 0.7  # of the groups, which must have moved the same way
_SHARE_OF_ALPHA, _LOOKS = 0.2, 1000  # the latter when there is no horizon
_BACK, _BACK_FOR, _PATIENCE = 0.3, 10, 60  # of the shift; periods; periods before it is the norm


@dataclass(frozen=True, eq=False)
class _Group:
    """Its periods' averages."""

    times: Ints
    y: Floats
    X: Floats
    names: list[str]

    @staticmethod
    def of(rows: Regression, since: int | None) -> "_Group":
        y, X, times = rows.arrays(
            int(np.searchsorted(rows.times, since)) if since is not None else 0, len(rows)
        )
        if len(y) and (edges := edges_of(times, len(y))) is not None:
            y, X, times = (
                period_means(y, edges),
                period_means(np.ascontiguousarray(X), edges),
                times[edges[:-1]],
            )
        return _Group(times, y, X, [name for name in rows.design.names if name != "Intercept"])

    def shift(self, start: int, first: int, last: int, slope: str | None) -> Floats:
        """From the time `first` to `last`, against its fit before `start`: the move in the level
        or in that slope, the same in standard deviations, and the level foretold and the noise."""
        old, new = self.times < start, (self.times >= first) & (self.times <= last)
        if old.sum() <= self.X.shape[1] + 2 or not new.any() or slope not in (None, *self.names):
            return np.full(4, np.nan)
        X = self.X - self.X[old].mean(axis=0)
        X = np.column_stack([np.ones(len(X)), X / (np.abs(X).max(axis=0) + ~X.any(axis=0))])
        fitted = X @ np.linalg.lstsq(X[old], self.y[old])[0]
        errors, lever = self.y - fitted, np.ones(len(X))
        if slope:
            lever = self.X[:, self.names.index(slope)] - self.X[old, self.names.index(slope)].mean()
        with np.errstate(all="ignore"):
            move, noise = errors[new] @ lever[new] / (lever[new] @ lever[new]), errors[old].std()
            size = move * np.sqrt(np.square(lever[new]).mean()) / noise
        return np.array([move, size, fitted[new].mean(), noise])


def on_groups(
    rules: Rules, watch: Watch, members: Sequence[tuple[T, Stream]], watch_of: Callable[[T], Watch]
) -> Step:
    """Only a sample of the groups is read, and their watches loaded. Its first rows are history."""
    step, pool = Step(rules, watch), watch.pool
    groups = list(_sampled(rules, pool, members, watch_of))
    times, directions, averages = _averages(groups)
    if pool.judged is None or not len(times):
        newest = max((int(g.times[-1]) for g in groups if len(g.times)), default=pool.judged)
        step.change(pool=replace(pool, judged=pool.judged if pool.judged is not None else newest))
        return step
    given = rules.definition
    level = (
        _SHARE_OF_ALPHA
        * (given.fleet_alpha or given.alpha)
        / (given.horizon or _LOOKS)
        / len(directions)
    )
    for stop in range(int(np.searchsorted(times, pool.judged, "right")) + 1, len(times) + 1):
        step.change(pool=replace(step.watch.pool, judged=int(times[stop - 1])))
        if told := step.watch.pool.told:
            if _follow(step, groups, told, times[:stop]):
                break  # its new regime starts afresh with the next rows
            continue
        for slope, series in zip(directions, averages, strict=True):
            least = _LEAST_SIZE if rules.least_effect is None else rules.least_effect
            move = pooling.latest_move(series[max(stop - MEMORY, 0) : stop], level, least)
            if move and _page(step, groups, slope, move, times[:stop]):
                break
    return step


def _sampled(
    rules: Rules, pool: Pool, members: Sequence[tuple[T, Stream]], watch_of: Callable[[T], Watch]
) -> Iterator[_Group]:
    """Spread over all the groups, however early the limit on rows is reached."""
    chosen, read = members[:: -(-len(members) // _MOST_GROUPS)], 0
    order = np.argsort(np.arange(len(chosen)) * _GOLDEN % 1)
    for count, (stored, stream) in enumerate(chosen[at] for at in order):
        if read > _MOST_ROWS and count >= 2 * FEWEST_GROUPS:
            return
        own = watch_of(stored)
        if own.model and own.position.last and own.model.formula == rules.definition.formula:
            first = (
                own.position.last[0] if pool.judged is None else pool.judged
            ) - MEMORY * own.position.gap
            rows = rules.coded(stream.rows(stream.taken, max(first, _EARLIEST)), own.model.levels)
            read += len(rows)
            yield _Group.of(rows, pool.since)


def _averages(groups: Sequence[_Group]) -> tuple[Ints, list[str | None], Floats]:
    """The periods that most groups have, and for the level and each slope their mean surprise."""
    usable = [group for group in groups if len(group.y) > group.X.shape[1] + 3]
    if len(usable) < FEWEST_GROUPS:
        return np.zeros(0, np.int64), [], np.zeros((0, 0))
    slopes = [name for name in usable[0].names if all(name in group.names for group in usable)]
    slopes = [n for n in slopes if pooling.is_lever(usable[0].X[:, usable[0].names.index(n)])]
    slopes = slopes[:_MOST_SLOPES]
    scores = np.concatenate(
        [
            pooling.surprises(g.y, g.X)[:, [0, *(1 + g.names.index(n) for n in slopes)]]
            for g in usable
        ]
    )
    seen = np.isfinite(scores[:, 0])
    times, at = np.unique(np.concatenate([g.times for g in usable])[seen], return_inverse=True)
    counts = np.bincount(at)
    lately = np.maximum.reduce([np.append(np.zeros(k), counts)[: len(counts)] for k in range(8)])
    full = counts >= np.maximum(_COMPLETE * lately, FEWEST_GROUPS)
    means = np.array([np.bincount(at, column)[full] / counts[full] for column in scores[seen].T])
    return times[full], [None, *slopes], means


def _page(
    step: Step, groups: Sequence[_Group], slope: str | None, move: pooling.Move, times: Ints
) -> bool:
    start, now, axis = int(times[-move.length]), int(times[-1]), step.rules.axis
    shifts = np.array([group.shift(start, start, now, slope) for group in groups])
    shifts = shifts[np.isfinite(shifts).all(axis=1)]
    alike = int(np.count_nonzero(shifts[:, 0] * move.size > 0))
    if alike < _COMMON * max(len(shifts), FEWEST_GROUPS):
        return False
    amount, size, level, noise = np.median(shifts, axis=0).tolist()
    response = step.rules.definition.model.response
    found = {
        **{"time": axis.iso(start), "label": axis.label(start), "kind": "step", "changed": []},
        **dict.fromkeys(("p_value", "interval_times", "interval_labels")),
        **{"ambiguous": False, "effect": abs(size), "error_ratio": float(np.hypot(1, size))},
        "shift": 0.0 if slope else amount,
        "rms_shift": abs(size) * noise if slope else abs(amount),
        "shift_percent": None if slope else percent_of(amount, level, noise, response),
    }
    way = f"{'rose' if amount > 0 else 'fell'} by {wording.number(abs(amount), 2)}"
    parts = [f"in the typical group, {consequences.step_sentence(found, response)}"]
    parts += [f"its slope on {slope} {way}"] if slope else []
    text = "; ".join([*parts, f"{alike:,} of the {len(shifts):,} groups pooled moved that way"])
    details = {"break": found, "found_by": "pool", "detected_time": axis.iso(now)}
    episode = step.watch.episodes
    step.events.append(Opened(episode, Content("warning", text, details)))
    told = Shared(episode, start, now, slope, size)
    step.change(episodes=episode + 1, pool=replace(step.watch.pool, told=told))
    return True


def _follow(step: Step, groups: Sequence[_Group], told: Shared, times: Ints) -> bool:
    """Ends the alert if the groups have come back. Says whether the new regime is now the norm."""
    waited, pool = int(np.count_nonzero(times > told.detected)), step.watch.pool
    if waited >= _PATIENCE:
        step.change(pool=Pool(pool.judged, told.detected))
        return True
    if waited >= _BACK_FOR and waited % (_BACK_FOR // 2) == 0:
        first, last = int(times[-_BACK_FOR]), int(times[-1])
        sizes = np.array([group.shift(told.start, first, last, told.slope)[1] for group in groups])
        if np.isfinite(sizes).any() and np.nanmedian(sizes) / told.size < _BACK:
            reason = f"Since {step.rules.axis.label(first)} the groups are back to what they were."
            step.events.append(Closed(told.episode, "recovered", reason))
            step.change(pool=replace(pool, told=None))
    return False
