"""The test and the search for breaks when rows share periods: each strand's, put together."""

from bisect import bisect_left
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.errors import InputError
from betawatch.core.offline.dating import date_interval
from betawatch.core.offline.evidence import Evidence, evidence_on
from betawatch.core.offline.noise import Noise
from betawatch.core.offline.period_series import FEWEST_PERIODS, Strand, strands_of
from betawatch.core.offline.proposals import shortest_regime
from betawatch.core.offline.search import find_breaks
from betawatch.core.offline.standardised import rows_of
from betawatch.core.offline.verdicts import verdict
from betawatch.core.regression.sample import Sample
from betawatch.core.results import TestResult

_SHORTEST_REGIME = FEWEST_PERIODS // 2
# A strand is a lasting shock plus the rows' own luck, which hides part of its persistence from an
# autoregression. This keeps the level on unbalanced panels of 50 periods with AR(0.6) errors.
_WARINESS = 0.5


@dataclass(frozen=True)
class Dated:
    """A break before a `period`, the first and the last that it may be before, and its p-value."""

    period: int
    low: int
    high: int
    p_value: float


@dataclass(frozen=True, eq=False)
class _Tried:
    """The strands are tested as if independent, each at its share of the level (Šidák)."""

    strand: Strand
    level: float
    evidence: Evidence

    @staticmethod
    def of(strand: Strand, alpha: float) -> "_Tried":
        level = float(-np.expm1(np.log1p(-alpha) * strand.share))
        rows = rows_of(strand.sample, strand.tested)
        return _Tried(strand, level, evidence_on(rows, level, _WARINESS))

    def adjusted(self, p_value: float) -> float:
        return 1.0 if p_value >= 1 else float(-np.expm1(np.log1p(-p_value) / self.strand.share))

    @property
    def p_value(self) -> float:
        return self.adjusted(self.evidence.p_value)

    def verdict(self) -> TestResult:
        return verdict(self.strand.sample, self.evidence, self.level)


class Panel:
    def __init__(self, sample: Sample, edges: Ints, tested: Sequence[int], alpha: float) -> None:
        self.sample, self.edges, self.alpha = sample, edges, alpha
        tried = [_Tried.of(strand, alpha) for strand in strands_of(sample, edges, tested)]
        self._tried = [each for each in tried if len(each.evidence.scan.tail.ranks)]

    def verdict(self) -> TestResult:
        """On the scale of the strand that comes nearest to rejecting."""
        if not self._tried:
            return self._unsure()
        first = self._tried[0]
        best = min(self._tried, key=lambda each: (each.p_value, -each.evidence.scan.statistic))
        deciding = best.verdict()
        # A change of level would have shown, or been hidden, in the averages.
        teller = best if deciding.rejected else first
        told = deciding if teller is best else teller.verdict()
        unit = teller.evidence.noise.size * teller.strand.sample.basis.noise
        whole = in_rows(self.sample, self.edges, deciding, best.strand.periods)
        return replace(
            whole,
            alpha=self.alpha,
            p_value=best.p_value,
            notes=told.notes,
            reliable=told.reliable,
            detectable_effect=told.detectable_effect and told.detectable_effect * unit,
        )

    def _unsure(self) -> TestResult:
        count, n = len(self.edges) - 1, len(self.sample.y)
        if count >= FEWEST_PERIODS:
            raise InputError(
                "The tested columns vary in too few periods, or the periods do not differ at all, "
                "so there is nothing to compare; test other columns, or add periods."
            )
        note = (
            f"The rows fall into {count} period{'s' * (count > 1)}, and rows of one period may "
            f"share their luck. A test needs {FEWEST_PERIODS}, however many rows there are."
        )
        middle, path = int(self.edges[count // 2]), self.sample.by_row(np.full(n, np.nan))
        return TestResult(
            *("calibrated", n, self.alpha, 0.0, np.inf, 1.0, False, middle, path),
            break_label=self.sample.label(middle),
            notes=(note,),
            reliable=False,
            periods=count,
        )

    def breaks(self, min_size: int | None) -> list[Dated]:
        """A change that shows in several strands is dated by the one that dates it best."""
        shortest = periods_holding(self.edges, min_size) or _SHORTEST_REGIME
        found = [
            (dated, source)
            for source, each in enumerate(self._tried)
            if each.p_value <= self.alpha
            for dated in _breaks_of(each, shortest if min_size else None)
        ]
        kept: list[tuple[Dated, int]] = []
        for new, source in sorted(found, key=lambda f: (f[0].high - f[0].low, f[0].p_value)):
            if not any(other != source and _are_one(old, new, shortest) for old, other in kept):
                kept.append((new, source))
        return sorted((dated for dated, _ in kept), key=lambda dated: dated.period)


def _are_one(first: Dated, second: Dated, shortest: int) -> bool:
    overlap = max(first.low, second.low) <= min(first.high, second.high)
    return overlap or abs(first.period - second.period) < shortest


def _breaks_of(tried: _Tried, min_size: int | None) -> list[Dated]:
    evidence, periods = tried.evidence, tried.strand.periods
    shortest = max(min_size or shortest_regime(evidence.rows), evidence.rows.width + 1)
    shortest = min(shortest, len(periods) // 2)
    p_values, noise = find_breaks(evidence, tried.level, shortest, min_size or 0)
    adjusted = {at: tried.adjusted(p_value) for at, p_value in p_values.items()}
    return dated_in(noise, adjusted, periods)


def dated_in(noise: Noise, p_values: Mapping[int, float], periods: Ints) -> list[Dated]:
    """The breaks of a series whose rows stand for these periods."""
    cuts, numbers, found = [0, *p_values, len(periods)], periods.tolist(), []
    for start, at, stop in zip(cuts, cuts[1:], cuts[2:], strict=False):
        low, high = date_interval(noise.part(start, stop), at - start)
        span = numbers[start + low - 1] + 1, numbers[start + high]
        found.append(Dated(numbers[at], *span, p_values[at]))
    return found


def periods_holding(edges: Ints, rows: int | None) -> int | None:
    """The fewest periods in a row that hold this many rows, wherever they start."""
    if rows is None:
        return None
    counts = range(1, len(edges))
    return counts[bisect_left(counts, rows, key=lambda k: (edges[k:] - edges[:-k]).min())]


def in_rows(sample: Sample, edges: Ints, test: TestResult, periods: Ints) -> TestResult:
    """A test of these periods, with its places counted in the sample's rows."""
    path = np.full(len(edges) - 1, np.nan)
    path[periods[0] :] = np.repeat(np.asarray(test.path), np.diff(periods, append=len(path)))
    row = int(edges[periods[test.break_index]])
    return replace(
        test,
        n=len(sample.y),
        periods=len(path),
        break_index=row,
        break_label=sample.label(row),
        path=sample.by_row(np.repeat(path, np.diff(edges))),
    )
