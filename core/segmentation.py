"""`segment`: the breaks in a sample, and the regimes between them."""

from collections.abc import Mapping, Sequence
from itertools import pairwise
from numbers import Integral
from typing import Any, Literal, cast

from betawatch.core.breaks import examine_break, explain_break
from betawatch.core.calibrated.diagnostics import observations
from betawatch.core.calibrated.evidence import gather
from betawatch.core.calibrated.noise import Noise, fit_noise
from betawatch.core.calibrated.proposals import shortest_regime
from betawatch.core.calibrated.search import find_breaks
from betawatch.core.calibrated.stability import (
    Subset,
    rows_needed,
    rows_of,
    tested_columns,
    verdict,
)
from betawatch.core.checks import check_alpha
from betawatch.core.errors import InputError
from betawatch.core.recent import locate_break
from betawatch.core.regimes import describe_regime, fit_regimes
from betawatch.core.results import Break, Segmentation, TestResult
from betawatch.core.sample import Sample, as_sample

__all__ = ["locate_break", "segment"]

_METHODS = ("calibrated", "V", "Q")


def segment(
    y: Any,
    X: Any,
    *,
    method: str = "calibrated",
    alpha: float = 0.05,
    min_size: int | None = None,
    seed: int = 0,
    subset: Subset = None,
) -> Segmentation:
    """Find the breaks in the coefficients of `y` on `X`, with dates, intervals and culprits.

    There are breaks exactly when the whole sample's test rejects at `alpha`. No regime is
    shorter than `min_size` rows. `method` "V" or "Q" uses the paper's binary segmentation in
    place of `stability_test`; only those draw at random, from `seed`. `subset` is as in
    `stability_test`.

    >>> import numpy as np
    >>> y = np.random.default_rng(0).normal(size=300) + np.repeat([0.0, 4.0, 0.0], 100)
    >>> [found.index for found in segment(y, np.ones(300)).breaks]
    [100, 200]
    """
    alpha = check_alpha(alpha)
    if method not in _METHODS:
        raise InputError(f"method is {method!r}; choose one of {', '.join(map(repr, _METHODS))}.")
    sample = as_sample(y, X, rows_needed)
    _check_min_size(sample, min_size)
    if method != "calibrated":
        return _by_the_paper(sample, cast(Literal["V", "Q"], method), alpha, min_size, seed, subset)
    tested = tested_columns(sample, subset)
    evidence = gather(rows_of(sample, tested))
    test = verdict(sample, evidence, alpha)
    shortest = int(min_size or shortest_regime(evidence.rows))
    breaks, noise = (
        find_breaks(evidence, alpha, shortest) if test.rejected else ({}, evidence.noise)
    )
    return _describe(sample, test, breaks, noise, tested, test.notes)


def _check_min_size(sample: Sample, min_size: Any) -> None:
    n, d = sample.X.shape
    if min_size is not None and not (
        isinstance(min_size, Integral) and d < int(min_size) <= n // 2
    ):
        raise InputError(
            f"min_size is {min_size!r}; give a whole number from {d + 1}, one more than the "
            f"number of coefficients, to {n // 2}, half the rows."
        )


def _by_the_paper(
    sample: Sample,
    statistic: Literal["V", "Q"],
    alpha: float,
    min_size: int | None,
    seed: int,
    subset: Subset,
) -> Segmentation:
    from betawatch.core.paper import binary_segmentation

    if subset is not None:
        raise InputError(
            f"{statistic} tests all coefficients; use method='calibrated' for a subset."
        )
    test, found = binary_segmentation(sample, statistic, alpha, min_size, seed)
    breaks = dict(sorted(found))
    noise = fit_noise(rows_of(sample), list(breaks))
    notes = (*test.notes, *observations(sample, noise, stable=not breaks))
    return _describe(sample, test, breaks, noise, range(len(sample.names)), notes)


def _describe(
    sample: Sample,
    test: TestResult,
    p_values: Mapping[int, float],
    noise: Noise,
    tested: Sequence[int],
    notes: Sequence[str],
) -> Segmentation:
    fits = fit_regimes(rows_of(sample), list(p_values))
    breaks: list[Break] = []
    explanations: list[str] = []
    for before, after in pairwise(fits):
        breaks.append(examine_break(sample, noise, before, after, p_values[after.start], tested))
        explanations += explain_break(sample, breaks[-1], before, after)
    regimes = tuple(describe_regime(sample, fit) for fit in fits)
    return Segmentation(tuple(breaks), regimes, test, (*notes, *explanations))
