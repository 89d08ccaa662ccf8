"""`segment`: the breaks in a sample, and the regimes between them."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from itertools import pairwise
from numbers import Integral
from typing import Any, cast

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.errors import InputError
from betawatch.core.estimates.breaks import compare_fits, examine_break, explain_break
from betawatch.core.estimates.kinds import Clock, kinds_of
from betawatch.core.estimates.recent import locate_break
from betawatch.core.estimates.regimes import Fit, describe_regime, fit_regimes
from betawatch.core.offline.diagnostics import observations
from betawatch.core.offline.evidence import evidence_on, gather
from betawatch.core.offline.noise import Noise, fit_noise
from betawatch.core.offline.panel import Dated, Panel, dated_in, in_rows, periods_holding
from betawatch.core.offline.period_series import averages_of
from betawatch.core.offline.proposals import shortest_regime
from betawatch.core.offline.search import find_breaks
from betawatch.core.offline.standardised import (
    Subset,
    rows_needed,
    rows_of,
    tested_columns,
)
from betawatch.core.offline.verdicts import verdict
from betawatch.core.paper import binary_segmentation
from betawatch.core.paper.options import Options, Statistic
from betawatch.core.regression.checks import check_alpha
from betawatch.core.regression.sample import Sample, as_sample
from betawatch.core.results import Break, Segmentation, TestResult

__all__ = ["locate_break", "segment"]

_METHODS = ("calibrated", "V", "Q")
_Found = tuple[TestResult, list[Fit], list[Break]]


def segment(
    y: Any,
    X: Any,
    *,
    method: str = "calibrated",
    alpha: float = 0.05,
    min_size: int | None = None,
    seed: int = 0,
    subset: Subset = None,
    periods: Any = None,
) -> Segmentation:
    """Find the breaks in the coefficients of `y` on `X`, with dates, intervals and culprits.

    There are breaks exactly when the whole sample's test rejects at `alpha`. No regime is
    shorter than `min_size` rows. `method` "V" or "Q" uses the paper's binary segmentation in
    place of `stability_test`; only those draw at random, from `seed`. `subset` and `periods` are as
    in `stability_test`; V and Q test the periods' averages.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=300) + np.repeat([0.0, 4.0, 0.0], 100)
    >>> [found.index for found in segment(y, np.ones(300)).breaks]
    [100, 200]
    """
    if method not in _METHODS:
        raise InputError(f"method is {method!r}; choose one of {', '.join(map(repr, _METHODS))}.")
    paper = None if method == "calibrated" else Options(cast(Statistic, method), seed=seed)
    sample = as_sample(y, X, rows_needed, periods)
    return segment_sample(sample, alpha, paper, min_size, subset)


def segment_sample(
    sample: Sample,
    alpha: float,
    paper: Options | None = None,
    min_size: int | None = None,
    subset: Subset = None,
    clock: Clock | None = None,
) -> Segmentation:
    """Without a `clock`, a season is sought in the rows' or the periods' numbers."""
    alpha = check_alpha(alpha)
    _check_min_size(sample, min_size)
    test, fits, breaks = _search(sample, alpha, paper, min_size, subset)
    if clock is None:
        counts = 1 if sample.edges is None else np.diff(sample.edges)
        clock = Clock(np.repeat(np.arange(test.periods or test.n), counts))
    kinds, cycle = kinds_of(rows_of(sample), fits, clock, sample.edges)
    breaks = [
        replace(found, kind=kind, part_of=first)
        for found, (kind, first) in zip(breaks, kinds, strict=True)
    ]
    explanations = [
        note
        for found, pair in zip(breaks, pairwise(fits), strict=True)
        for note in explain_break(sample, found, *pair)
    ]
    regimes = tuple(describe_regime(sample, fit) for fit in fits)
    return Segmentation(tuple(breaks), regimes, test, (*test.notes, *explanations), cycle)


def _search(
    sample: Sample, alpha: float, paper: Options | None, min_size: int | None, subset: Subset
) -> _Found:
    if paper:
        if subset is not None:
            raise InputError(
                f"{paper.statistic} tests all coefficients; use method='calibrated' for a subset."
            )
        return _by_the_paper(sample, paper, alpha, min_size)
    tested = tested_columns(sample, subset)
    if sample.edges is not None:
        panel = Panel(sample, sample.edges, tested, alpha)
        return _describe_periods(
            sample, sample.edges, panel.verdict(), panel.breaks(min_size), tested
        )
    rows = rows_of(sample, tested)
    evidence = gather(rows) if sample.plain else evidence_on(rows, alpha)
    test = verdict(sample, evidence, alpha)
    shortest = int(min_size or shortest_regime(evidence.rows))
    breaks, noise = (
        find_breaks(evidence, alpha, shortest, min_size or 0)
        if test.rejected
        else ({}, evidence.noise)
    )
    return _describe(sample, test, breaks, noise, tested)


def _check_min_size(sample: Sample, min_size: Any) -> None:
    n, d = sample.X.shape
    if min_size is not None and not (
        isinstance(min_size, Integral) and d < int(min_size) <= n // 2
    ):
        raise InputError(
            f"min_size is {min_size!r}; give a whole number from {d + 1}, one more than the "
            f"number of coefficients, to {n // 2}, half the rows."
        )


def _by_the_paper(sample: Sample, options: Options, alpha: float, min_size: int | None) -> _Found:
    edges, tested = sample.edges, range(len(sample.names))
    series = sample if edges is None else averages_of(sample, edges)
    shortest = min_size if edges is None else periods_holding(edges, min_size)
    test, found = binary_segmentation(series, options, alpha, shortest)
    breaks = dict(found)
    noise = fit_noise(rows_of(series), list(breaks))
    test = replace(test, notes=(*test.notes, *observations(series, noise, stable=not breaks)))
    if edges is None:
        return _describe(sample, test, breaks, noise, tested)
    periods = np.arange(len(series.y))
    test = in_rows(sample, edges, test, periods)
    return _describe_periods(sample, edges, test, dated_in(noise, breaks, periods), tested)


def _describe(
    sample: Sample,
    test: TestResult,
    p_values: Mapping[int, float],
    noise: Noise,
    tested: Sequence[int],
) -> _Found:
    fits = fit_regimes(rows_of(sample), list(p_values))
    breaks = [
        examine_break(sample, noise, before, after, p_values[after.start], tested)
        for before, after in pairwise(fits)
    ]
    return test, fits, breaks


def _describe_periods(
    sample: Sample, edges: Ints, test: TestResult, found: Sequence[Dated], tested: Sequence[int]
) -> _Found:
    fits = fit_regimes(rows_of(sample), [int(edges[each.period]) for each in found], edges)
    breaks = [
        compare_fits(sample, *pair, (int(edges[at.low]), int(edges[at.high])), at.p_value, tested)
        for pair, at in zip(pairwise(fits), found, strict=True)
    ]
    return test, fits, breaks
