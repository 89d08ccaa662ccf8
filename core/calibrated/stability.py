"""`stability_test`: from the user's table to a verdict."""

from collections.abc import Iterable, Sequence
from numbers import Integral
from typing import Any

import numpy as np
from scipy.special import chndtrinc

from betawatch.core.arrays import Floats
from betawatch.core.calibrated.algebra import whitener
from betawatch.core.calibrated.dating import date_between
from betawatch.core.calibrated.diagnostics import doubts, observations
from betawatch.core.calibrated.evidence import Evidence, gather, shortest_window
from betawatch.core.calibrated.rows import Rows
from betawatch.core.checks import check_alpha
from betawatch.core.errors import InputError
from betawatch.core.results import TestResult
from betawatch.core.sample import Sample, as_sample

Subset = Iterable[str | int] | str | int | None


def stability_test(
    y: Any, X: Any, *, alpha: float = 0.05, seed: int = 0, subset: Subset = None
) -> TestResult:
    """Test that the coefficients of `y` on `X` are the same in every row.

    The level holds when the errors' or the regressors' variance changes, and under
    autocorrelation, heavy tails and skew. `subset` names the columns to test, by name or number;
    the others stay in the model and are free to change. Nothing is drawn at random, so `seed`
    has no effect.

    >>> rng = np.random.default_rng(0)
    >>> y = rng.normal(size=200) + 3.0 * (np.arange(200) >= 120)
    >>> stability_test(y, np.ones(200)).break_index
    120
    """
    alpha = check_alpha(alpha)
    sample = as_sample(y, X, rows_needed)
    return verdict(sample, gather(rows_of(sample, tested_columns(sample, subset))), alpha)


def rows_needed(d: int) -> int:
    return 2 * shortest_window(d)


def tested_columns(sample: Sample, subset: Subset) -> list[int]:
    d = len(sample.names)
    if subset is None:
        return list(range(d))
    columns = set()
    for item in (
        subset if isinstance(subset, Iterable) and not isinstance(subset, str) else [subset]
    ):
        if isinstance(item, str) and item in sample.names:
            columns.add(sample.names.index(item))
        elif isinstance(item, Integral) and not isinstance(item, bool) and 0 <= int(item) < d:
            columns.add(int(item))
        else:
            raise InputError(
                f"subset holds {item!r}, which is not a column of X; give numbers from 0 to "
                f"{d - 1} or names among {', '.join(map(repr, sample.names))}."
            )
    if not columns:
        raise InputError("subset is empty; name at least one column, or leave it out to test all.")
    return sorted(columns)


def rows_of(sample: Sample, tested: list[int] | None = None) -> Rows:
    """The residuals on the standardised basis, turned so that the untested columns come first."""
    basis, d = sample.basis, len(sample.names)
    y = basis.residuals / basis.noise
    if tested is None or len(tested) == d:
        return Rows(basis.Z, y)
    turned = np.einsum("ij,jk->ik", basis.Z, turn_for(sample, tested), order="C")
    return Rows(turned, y, d - len(tested))


def turn_for(sample: Sample, tested: Sequence[int]) -> Floats:
    d = len(sample.names)
    if len(tested) == d:
        return np.eye(d)
    columns = sample.basis.from_user[:, [*(j for j in range(d) if j not in tested), *tested]]
    return np.linalg.qr(columns / np.abs(columns).max(axis=0))[0]


def verdict(sample: Sample, evidence: Evidence, alpha: float) -> TestResult:
    scan = evidence.scan
    if not len(scan.tail.ranks):
        raise InputError(
            "The tested columns vary in too few rows to compare one part of the sample with "
            "another; test other columns, or add rows in which these vary."
        )
    p_value = scan.p_value
    rejected = p_value <= alpha
    critical = scan.tail.critical_value(alpha)
    if rejected != (scan.statistic >= critical):  # they can differ only by the solver's tolerance
        critical = scan.statistic if rejected else float(np.nextafter(scan.statistic, np.inf))
    index, path = _path(evidence, refine=rejected)
    reasons = doubts(evidence)
    return TestResult(
        method="calibrated",
        n=len(sample.y),
        alpha=alpha,
        statistic=scan.statistic,
        critical_value=critical,
        p_value=p_value,
        rejected=rejected,
        break_index=index,
        path=sample.by_row(path),
        break_label=sample.label(index),
        notes=(*reasons, *observations(sample, evidence.noise, stable=not rejected)),
        reliable=not reasons,
        detectable_effect=_detectable_effect(evidence, critical),
    )


def _path(evidence: Evidence, *, refine: bool) -> tuple[int, Floats]:
    """The likeliest break and the evidence at each row, joined up between the scanned cuts.

    When the strongest window lies inside the sample, the path stays at its value across it, and
    the break is whichever of its ends divides the sample better.
    """
    scan, noise = evidence.scan, evidence.noise
    windows = scan.windows
    cuts = windows.edges[windows.pairs[: windows.splits, 1]]
    values = scan.evidence[: windows.splits].copy()
    ends = np.searchsorted(cuts, scan.breaks)
    peak = int(ends[values[ends].argmax()])
    values[ends[0] : ends[-1] + 1] = scan.statistic * (1 - 1e-9)
    if refine:
        low, high = int(cuts[max(peak - 2, 0)]), int(cuts[min(peak + 2, len(cuts) - 1)])
        known = [0, *evidence.pilot, *scan.breaks, len(noise.rows)]
        start, stop = max(k for k in known if k < low), min(k for k in known if k > high)
        date = date_between(noise, start, int(cuts[peak]), stop, (low, high))
        peak = int(np.abs(cuts - date).argmin())
        cuts[peak] = date
    values[peak] = scan.statistic
    rows = np.arange(len(noise.rows), dtype=float)
    return int(cuts[peak]), np.interp(rows, cuts, values, left=np.nan, right=np.nan)


def _detectable_effect(evidence: Evidence, critical: float) -> float | None:
    """For a move of the first tested direction: the level, when the intercept is under test."""
    noise = evidence.noise
    rows, n = noise.rows, len(noise.rows)
    before, after = rows.moments(rows.edges([n // 2]), noise.weights, noise.whiten)[:, :-1, :-1]
    root = whitener(before + after)
    information = before @ root.T @ root @ after
    # With the untested columns first, this pivot is what they leave of the information.
    pivot = whitener(information)[rows.untested, rows.untested]
    if not pivot > 0:
        return None
    hurdle = noise.stretches * np.expm1(min(critical**2 / noise.stretches, 10.0))
    needed = chndtrinc(hurdle, rows.width - rows.untested, 0.2)
    return float(np.sqrt(needed * noise.caution) * pivot / noise.size)
