"""Weighs the evidence that a window's scores have a mean other than zero.

The shift that fits best is tested twice: against the variance that was foretold, which skewed
errors cannot fool, and against the variance that the window showed, which a burst of noise cannot
fool. The evidence is the lesser of the two.

A window's sums are, in order: direction times surprise (d), direction times the surprise's
softened sign (d), and the lower triangles of the foretold and of the realised cross-products.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel

_FAINT = 3.0  # evidence too weak to need the second test
_ALLOWANCE = 1.0  # the second test is the more cautious, and both must pass


def sums_size(d: int) -> int:
    return d * (d + 3)


@lean_kernel
def accumulate(sums: Floats, scores: Floats, i: int, surprise: float, d: int) -> None:
    sign, at, size = min(max(2.0 * surprise, -1.0), 1.0), 2 * d, d * (d + 1) // 2
    for j in range(d):
        sums[j] += scores[i, j] * surprise
        sums[d + j] += scores[i, j] * sign
        for k in range(j + 1):
            product = scores[i, j] * scores[i, k]
            sums[at] += product
            sums[at + size] += product * surprise * surprise
            at += 1


@lean_kernel
def _log_odds(chi_squared: float, rank: int) -> float:
    """Minus the log of the rate at which a scan reaches this value, up to a constant."""
    if chi_squared <= rank or rank == 0:
        return 0.0
    chernoff = 0.5 * (chi_squared - rank - rank * np.log(chi_squared / rank))
    return max(float(chernoff) - 1.0 / rank, 0.0)


@lean_kernel
def _decompose(window: Floats, d: int, rows: float, work: Floats) -> tuple[float, int]:
    """S'V⁻¹S and the rank of the foretold V. Rows of `work`: L of V = L D L', then L⁻¹S / D."""
    norm, rank, at = 0.0, 0, 2 * d
    for j in range(d):
        score, pivot = window[j], window[at + j]
        for k in range(j):
            entry = window[at + k]
            for i in range(k):
                entry -= work[i, j] * work[k, i]
            work[k, j], work[j, k] = entry, entry * work[k, k]
            pivot -= entry * work[j, k]
            score -= entry * work[d, k]
        usable = pivot > 1e-3 * window[at + j] + 1e-7 * rows
        work[j, j] = 1.0 / pivot if usable else 0.0
        work[d, j] = score * work[j, j]
        norm += score * work[d, j]
        rank += usable
        at += j + 1
    return norm, rank


@lean_kernel
def _second_test(
    window: Floats, work: Floats, d: int, rows: float, rank: int, excess: float, first: float
) -> float:
    """The evidence along the shift in `work[d]`, from the window's own variance."""
    score, signs, foretold, realised = 0.0, 0.0, 0.0, 0.0
    at, size = 2 * d, d * (d + 1) // 2
    for j in range(d):
        score += work[d, j] * window[j]
        signs += work[d, j] * window[d + j]
        for k in range(j + 1):
            product = work[d, j] * work[d, k] * (1.0 if k == j else 2.0)
            foretold += product * window[at]
            realised += product * window[at + size]
            at += 1
    # Bartlett's chi-squared form of an F test; the floor allows for errors that take two values.
    unexplained = max(1.0 - score * score / (max(realised, 1e-9 * foretold) * rows), 0.1)
    second = _log_odds(-(rows - 0.5 * rank - 1.0) * np.log(unexplained) / excess, rank)
    if rows <= 64 + 2 * d:
        # A large change of slope swells the window's variance as fast as its mean; signs still
        # tell. Skew biases them, so they need a short window and twice the evidence from the first.
        share = signs * signs / (foretold * rows)
        by_signs = _log_odds(rows * share * (1.0 + share * (1.0 + share) / 6.0), rank)
        second = max(second, min(by_signs, 0.5 * first - _ALLOWANCE))
    return max(second + _ALLOWANCE, _FAINT)


@lean_kernel
def weigh(window: Floats, d: int, rows: float, excess: float, serial: float, work: Floats) -> float:
    """The evidence for any shift, or for a shift in one direction alone if that is greater.

    `excess` and `serial` are the factors by which the sums vary more than they claim.
    """
    norm, rank = _decompose(window, d, rows, work)
    evidence = _log_odds(norm / (excess * serial), rank)
    if evidence > _FAINT:
        for j in range(d - 1, -1, -1):
            for k in range(j + 1, d):
                work[d, j] -= work[k, j] * work[d, k]
        evidence = min(evidence, _second_test(window, work, d, rows, rank, excess, evidence))
    if d <= 2:
        return evidence

    best, norm, at = 0, 0.0, 2 * d
    for j in range(d):
        if window[j] ** 2 > norm * window[at] and window[at] > 1e-7 * rows:
            best, norm = j, window[j] ** 2 / window[at]
        at += j + 2
    rank = min(rank, 1)
    alone, choice = _log_odds(norm / (excess * serial), rank), np.log(d)
    if alone - choice <= evidence:
        return evidence
    for j in range(d):
        work[d, j] = 1.0 if j == best else 0.0
    alone = min(alone, _second_test(window, work, d, rows, rank, excess, alone))
    return max(evidence, float(alone - choice))
