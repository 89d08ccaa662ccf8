"""From the evidence on a series of rows to its verdict."""

import numpy as np
from scipy.special import chndtrinc

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError
from betawatch.core.offline.algebra import whitener
from betawatch.core.offline.dating import date_between
from betawatch.core.offline.diagnostics import doubts, far_off_end, observations, standing_out
from betawatch.core.offline.evidence import Evidence
from betawatch.core.regression.sample import Sample
from betawatch.core.results import TestResult

# A sample that shows no change has often understated its noise, and a change adds to the
# persistence that is estimated. With this allowance, short and persistent samples keep the claim.
_FEW_STRETCHES = 8


def verdict(sample: Sample, evidence: Evidence, alpha: float) -> TestResult:
    scan = evidence.scan
    if not len(scan.tail.ranks):
        raise InputError(
            "The tested columns vary in too few rows to compare one part of the sample with "
            "another; test other columns, or add rows in which these vary."
        )
    p_value, statistic = evidence.p_value, scan.statistic
    rejected = p_value <= alpha
    critical = scan.tail.critical_value(alpha)
    index, path = _path(evidence, refine=scan.p_value <= alpha)
    for episode in evidence.proven:  # on the scan's scale: what would be as unlikely
        height = scan.tail.critical_value(episode.p_value)
        path[episode.start : episode.stop] = np.fmax(path[episode.start : episode.stop], height)
        if height > statistic:
            statistic, index = height * (1 + 1e-9), episode.start or episode.stop
            path[index] = statistic
    if rejected != (statistic >= critical):  # they can differ only by the solver's tolerance
        critical = statistic if rejected else float(np.nextafter(statistic, np.inf))
    unproven = [episode for episode in evidence.episodes if episode not in evidence.proven]
    unproven = [] if scan.p_value <= alpha else unproven
    far_off = [
        *standing_out(sample, unproven),
        *(() if rejected else far_off_end(sample, evidence)),
    ]
    reasons = doubts(evidence, sample.unit)
    return TestResult(
        method="calibrated",
        n=len(sample.y),
        alpha=alpha,
        statistic=statistic,
        critical_value=critical,
        p_value=p_value,
        rejected=rejected,
        break_index=index,
        path=sample.by_row(path),
        break_label=sample.label(index),
        notes=(*reasons, *far_off, *observations(sample, evidence.noise, stable=not rejected)),
        reliable=not reasons,
        detectable_effect=None if far_off else _detectable_effect(evidence, critical),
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
    unsure = 1 + _FEW_STRETCHES / min(noise.stretches, n)
    return float(np.sqrt(needed * noise.caution) * pivot / noise.size * unsure)
