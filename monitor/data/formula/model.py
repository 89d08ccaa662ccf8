"""A parsed formula, and the design matrix that it makes of some rows."""

from __future__ import annotations

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.monitor.data.formula import remarks, sentinels, settling
from betawatch.monitor.data.formula.arithmetic import product_of
from betawatch.monitor.data.formula.categories import Category, is_mostly_blank, may_be_category
from betawatch.monitor.data.formula.clock import SETTLING_TIMES, Clock, Spacing
from betawatch.monitor.data.formula.coding import Regressor, regressors_of
from betawatch.monitor.data.formula.conditions import Same
from betawatch.monitor.data.formula.frame import Frame
from betawatch.monitor.data.formula.given import Given
from betawatch.monitor.data.formula.known_events import COARSE, Found
from betawatch.monitor.data.formula.nodes import Faults, Match, Node
from betawatch.monitor.data.formula.terms import Factor, parse
from betawatch.monitor.data.formula.truths import holds_truths
from betawatch.monitor.data.formula.units import find_units
from betawatch.monitor.data.missing import emptied
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.timeaxis import TimeAxis

_NOTHING = Given()
_CACHED = 4096
_BLOCK = 8192  # rows of X filled at a time, so that they stay in cache


@dataclass(frozen=True, eq=False)
class Design:
    """`y` and `X` hold the rows at `kept`; each row in `skipped` has its entry in `reasons`.

    `unseen` lists, by factor, the new categories of rows that are otherwise usable. It also
    has an entry if the rows put in doubt anything else that the levels settled.

    The rows of known `events` are neither kept nor skipped. The usable ones are in `apart`.
    """

    y: Floats
    X: Floats
    names: tuple[str, ...]
    kept: Ints
    skipped: Ints
    reasons: tuple[str, ...]
    unseen: dict[str, list[str]]
    events: Found = ()
    apart: Design | None = None


class Formula:
    """`columns` are the raw columns used; lags and differences need `memory` earlier rows.

    `key` and `zone` are a monitor's, whose stored rows come without key columns or an axis.
    """

    def __init__(
        self, text: str, key: tuple[str, ...] = (), zone: str = "UTC", given: Given = _NOTHING
    ) -> None:
        self.given = given
        self.text, self._key, self._axis = text, key, TimeAxis("instant", zone)
        self._response, self._terms = parse(text)
        self._factors = tuple(dict.fromkeys(factor for term in self._terms for factor in term))
        nodes = [self._response, *(factor.node for factor in self._factors)]
        self.response = self._response.label
        self.columns = tuple(dict.fromkeys(name for node in nodes for name in node.columns))
        self.outcomes = self._response.columns
        terms = sorted(sorted(factor.key for factor in term) for term in self._terms)
        self.signature = repr([self.response, terms])  # the same however it is spaced or ordered
        self.memory = max(node.memory for node in nodes)
        self.compares = any(node.compares for node in nodes)
        self.perhaps_labels = tuple(name for node in nodes for name in _equated(node))
        self._spaced = any(node.spaced for node in nodes)
        computed = [self._response, *(node for node in nodes if node.source is None)]
        self._numeric = tuple(dict.fromkeys(c for node in computed for c in _as_numbers(node)))
        bare = [f.node.source[0] for f in self._factors if f.node.source and not f.declared]
        self._measured = tuple(dict.fromkeys([*bare, *self._numeric]))
        # Whoever names the codes has said that no other value is one.
        self._searched = (
            () if given.missing else tuple(dict.fromkeys([*self._measured, *given.predictions]))
        )

    @staticmethod
    @lru_cache(maxsize=_CACHED)
    def parse(
        text: str, key: tuple[str, ...] = (), zone: str = "UTC", given: Given = _NOTHING
    ) -> Formula:
        return Formula(text, key, zone, given)

    def __repr__(self) -> str:
        return f"Formula({self.text!r})"

    @property
    def plain_terms(self) -> dict[str, str]:
        """Each term that is one function of columns: its name, and how it is written."""
        alone = [term[0] for term in self._terms if len(term) == 1]
        return {factor.key: factor.code for factor in alone if factor.node.columns}

    def levels(self, rows: Rows, axis: TimeAxis | None = None) -> dict[str, list[str]]:
        """The sorted levels of each category, among the rows that are otherwise usable.

        A column with no value yet has an empty list. `design` reads it as numbers, and reports
        any text that turns up in it as `unseen`. With them comes all else that is settled once.
        """
        rows = emptied(rows, self.given.missing)
        plain = Frame(rows, axis or self._axis, {})
        shown = self._habits(plain) | sentinels.settle(plain, self._searched)
        shown |= {settling.BLANKS: self._blanks(plain), settling.GIVEN: self.given.edition()}
        settled = {key: found for key, found in shown.items() if found}
        frame = Frame(rows, plain.clock.axis, settled | self._timing(plain))
        levels = self._levels(frame, [f for f in self._factors if may_be_category(f, frame)])
        self._plan(levels)  # refuses too many coefficients
        return levels | {key: list(found) for key, found in frame.levels.items()}

    def design(
        self, rows: Rows, levels: Mapping[str, Sequence[str]], axis: TimeAxis | None = None
    ) -> Design:
        """Of rows in which the codes of `missing` have been `emptied`."""
        plan, frame = self._plan(levels), Frame(rows, axis or self._axis, levels)
        categories = {factor: Category(factor, frame) for factor in plan.levels}
        complete = _complete(frame, plan.numbers, categories.values())
        places = {f: category.places(plan.levels[f]) for f, category in categories.items()}
        usable = complete
        for place in places.values():
            usable = usable & (place >= 0)
        events, ordinary = self.given.events.among(frame), np.ones(len(rows), bool)
        for _, at in events:
            ordinary[at] = False
        kept, skipped = (usable & ordinary).nonzero()[0], (~usable & ordinary).nonzero()[0]
        unseen = {
            factor.key: category.levels(new)
            for factor, category in categories.items()
            if (new := complete & (places[factor] < 0)).any()
        }
        if any(frame.is_text(f.node.columns[0]).any() for f in plan.undecided):
            unseen |= self._first_categories(frame, plan)
        unseen |= self._doubts(frame)
        faults = _faults(frame, skipped, plan.numbers, categories, places)
        reasons = _reasons(faults, len(skipped))

        def coded(at: Ints) -> tuple[Floats, Floats, tuple[str, ...], Ints]:
            X = _matrix(frame, plan.regressors, places, at)
            return self._response.values(frame)[at], X, plan.names, at

        excused = (usable & ~ordinary).nonzero()[0]
        apart = Design(*coded(excused), skipped[:0], (), {}) if len(excused) else None
        return Design(*coded(kept), skipped, reasons, unseen, events, apart)

    def is_current(self, levels: Mapping[str, Sequence[str]]) -> bool:
        """Whether they were settled under the present `missing`, holidays and events."""
        return list(levels.get(settling.GIVEN, ())) == self.given.edition()

    def notices(self, frame: Frame) -> list[str]:
        found = list(dict.fromkeys(remarks.remarks(frame, self._response, self._factors)))
        if self.given.events.holidays and (grain := frame.clock.axis.grain) in COARSE:
            found.append(f"Each row is a {grain}, so `holidays` leaves none out.")
        return found

    def cure_for_labels(self, frame: Frame) -> str | None:
        return remarks.cure_for_labels(frame, self._response)

    def _habits(self, frame: Frame) -> settling.Levels:
        """What any few of the rows can show."""
        return {
            settling.UNITS: find_units(frame.rows, self._key) if self.memory else [],
            settling.TRUTHS: [name for name in self._numeric if holds_truths(frame.written(name))],
        }

    def _blanks(self, frame: Frame) -> list[str]:
        """An empty outcome is never a level: it may be yet to come."""
        declared = {c for f in self._factors if f.declared for c in f.node.columns}
        labels = [c for c in self.columns if c not in (*self.outcomes, *self._numeric)]
        return [c for c in labels if is_mostly_blank(frame, c, declared=c in declared)]

    def _timing(self, frame: Frame) -> settling.Levels:
        """What the first rows settle."""
        clock, starts = frame.clock, settling.first_periods(frame.rows.times)
        trends = [
            name
            for name in self._measured
            if name not in self.outcomes
            and settling.holds_the_time(frame.written(name), clock, starts)
        ]
        if not (trends or self._spaced):
            return {}
        found = {
            settling.SPACING: Spacing.of(Clock(clock.times[starts], clock.axis)).dump(),
            settling.TRENDS: trends,
            settling.EARLY: ["yes"] * (len(starts) < SETTLING_TIMES),
        }
        return {key: values for key, values in found.items() if values}

    def _doubts(self, frame: Frame) -> settling.Levels:
        shown, levels = self._habits(frame), frame.levels
        doubted = {
            settling.UNITS: shown[settling.UNITS] != list(levels.get(settling.UNITS, ())),
            settling.TRUTHS: not set(shown[settling.TRUTHS])
            <= set(levels.get(settling.TRUTHS, ())),
            settling.EARLY: settling.EARLY in levels,
            settling.SENTINELS: bool(sentinels.unsettled(frame, self._searched)),
            settling.GIVEN: not self.is_current(levels),
        }
        return {key: shown.get(key, []) for key, doubt in doubted.items() if doubt}

    def _levels(self, frame: Frame, factors: Collection[Factor]) -> dict[str, list[str]]:
        categories = {factor.key: Category(factor, frame) for factor in factors}
        complete = _complete(frame, self._numbers(factors), categories.values())
        return {key: category.levels(complete) for key, category in categories.items()}

    def _first_categories(self, frame: Frame, plan: _Plan) -> dict[str, list[str]]:
        worded = [f for f in plan.undecided if frame.is_text(f.node.columns[0]).any()]
        found = self._levels(frame, [*plan.levels, *worded])
        return {factor.key: found[factor.key] for factor in worded if found[factor.key]}

    def _numbers(self, categories: Collection[Factor]) -> tuple[Node, ...]:
        """What must be finite in a usable row: the response, and each term's numeric part."""
        parts = [[f.node for f in term if f not in categories] for term in self._terms]
        return (self._response, *(product_of(part) for part in parts if part))

    def _plan(self, levels: Mapping[str, Sequence[str]]) -> _Plan:
        return _plan(self, tuple((key, tuple(values)) for key, values in levels.items()))


@dataclass(frozen=True, eq=False)
class _Plan:
    """All that follows from a formula and its levels, whatever the rows."""

    levels: dict[Factor, tuple[str, ...]]
    undecided: tuple[Factor, ...]
    numbers: tuple[Node, ...]
    regressors: tuple[Regressor, ...]
    names: tuple[str, ...]


@lru_cache(maxsize=_CACHED)
def _plan(formula: Formula, frozen: tuple[tuple[str, tuple[str, ...]], ...]) -> _Plan:
    given = dict(frozen)
    able = [factor for factor in formula._factors if factor.node.source or factor.declared]
    levels = {f: given.get(f.key, ()) for f in able if f.declared or given.get(f.key)}
    undecided = tuple(f for f in able if f.key in given and f not in levels)
    regressors = regressors_of(formula._terms, levels)
    names = tuple(regressor.name for regressor in regressors)
    return _Plan(levels, undecided, formula._numbers(levels), regressors, names)


def _as_numbers(node: Node) -> list[str]:
    """The columns that it computes with, and does not merely compare with a label."""
    if isinstance(node, Match | Same):
        return []
    return (
        [name for each in node.inputs for name in _as_numbers(each)]
        if node.inputs
        else [*node.columns]
    )


def _equated(node: Node) -> list[str]:
    """The columns after == or !=, any of which may be a label that lacks its quotes."""
    if isinstance(node, Same):
        return list(node.inputs[1].columns)
    return [name for each in node.inputs for name in _equated(each)]


def _complete(frame: Frame, numbers: Sequence[Node], categories: Collection[Category]) -> Mask:
    with np.errstate(all="ignore"):
        complete = np.isfinite(numbers[0].values(frame))
        for node in numbers[1:]:
            complete &= np.isfinite(node.values(frame))
    for category in categories:
        complete &= category.present
    return complete


def _matrix(
    frame: Frame, regressors: Sequence[Regressor], places: Mapping[Factor, Ints], kept: Ints
) -> Floats:
    X = np.empty((len(kept), len(regressors)))
    for start in range(0, len(kept), _BLOCK):
        at, block = kept[start : start + _BLOCK], X[start : start + _BLOCK]
        for j, regressor in enumerate(regressors):
            values = regressor.number.values(frame)[at] if regressor.number else np.float64(1)
            for factor, level in regressor.where:
                values = np.where(places[factor][at] == level, values, 0.0)
            block[:, j] = values
    return X


def _faults(
    frame: Frame,
    at: Ints,
    numbers: Sequence[Node],
    categories: Mapping[Factor, Category],
    places: Mapping[Factor, Ints],
) -> Faults:
    for node in numbers:
        if np.count_nonzero(np.isfinite(node.values(frame)[at])) < len(at):
            yield from node.faults(frame, at)
    for category in categories.values():
        yield from category.faults(at)
    for factor, place in places.items():
        yield f"{factor.node.label} has a new category", place[at] < 0


def _reasons(faults: Faults, count: int) -> tuple[str, ...]:
    reasons = np.empty(count, dtype=object)
    open_ = np.ones(count, dtype=bool)
    while count:
        reason, fits = next(faults)
        fits = fits & open_
        if explained := np.count_nonzero(fits):
            reasons[fits] = reason
            open_ ^= fits
            count -= int(explained)
    return tuple(reasons.tolist())
