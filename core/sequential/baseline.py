"""The baseline that windows are held against: a fit, and the scores that it leaves.

Direction 0 is the level, and direction j is regressor j's slope about its median.
 Each gives every period a lever
h and an error r. The score is h r, and a shift is the errors' regression on the levers.
"""

from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.compiled import kernel, lean_kernel
from betawatch.core.regression.robust import (
    CLIP,
    Fit,
    damp,
    invert,
    ranked,
    robust_fit,
    robust_scale,
)

import os
REACH = float(os.environ.get("REACH", 3.0))  # times the lever that nine periods in ten stay under; longer ones are shortened
PRIOR = 1.0  # periods for which the last regime's slopes count in a new regime's fit
_LEAST_FREEDOM = 0.1  # of an error's variance that its own fit is taken to leave


class Baseline(NamedTuple):
    """The tables are by direction and then by period.

    `offsets` are the regressors' distances from the centre of the present regime's `fit`, and
    `shrink` is what each period's lever and error were multiplied by. `scores` are clipped at
    `clip`, and scaled so that their mean square is the direction's variance, `noise` squared.
    """

    fit: Fit
    levers: Floats
    errors: Floats
    shrink: Floats
    offsets: Floats
    scores: Floats
    noise: Floats
    clip: Floats
    rho: Floats


@lean_kernel
def _leverage(offsets: Floats, t: int, inverse: Floats) -> float:
    total = 0.0
    for j in range(len(inverse)):
        for k in range(len(inverse)):
            total += offsets[t, j] * inverse[j, k] * offsets[t, k]
    return total


@lean_kernel
def _hold_against(
    fit: Fit, means: Floats, products: Floats, which: Ints, fitted: Mask,
    levers: Floats, errors: Floats, shrink: Floats, offsets: Floats, work: Floats,
) -> None:  # fmt: skip
    """Fills in these periods. Each error is scaled to the variance it would have with no fit."""
    centre, slopes, gram, inverse = fit.centre, fit.slopes, fit.gram, fit.inverse
    p, crowded = len(slopes), len(products) > 0
    both, pull = work[:p], work[p]
    for t in which:
        error = means[t, p] - centre[p]
        for j in range(p):
            offsets[t, j] = means[t, j] - centre[j]
            error -= slopes[j] * offsets[t, j]
        for j in range(p if crowded else 0):  # for now, the errors hold the products within it
            errors[1 + j, t] = products[t, j, p]
            for k in range(p):
                errors[1 + j, t] -= products[t, j, k] * slopes[k]
        leverage = _leverage(offsets, t, inverse)
        if leverage > 1.0 and crowded:
            # The fit does not reach so far, as with a new category. The period's own rows tell
            # the slopes, and what is left of its error is the level's.
            for j in range(p):
                for k in range(p):
                    both[j, k] = gram[j, k] + products[t, j, k]
            damp(both)
            invert(both)
            leverage = _leverage(offsets, t, both)
            for j in range(p):
                pull[j] = 0.0
                for k in range(p):
                    pull[j] += both[j, k] * offsets[t, k]
                error -= pull[j] * errors[1 + j, t]
            for j in range(p):
                offsets[t, j] = 0.0
                for k in range(p):
                    offsets[t, j] += gram[j, k] * pull[k]
        share, restored = 1.0 / np.sqrt(1.0 + leverage), 1.0
        if t < len(fitted) and fitted[t] and leverage < 1.0:
            freedom = max(1.0 - leverage - 1.0 / fit.weight, _LEAST_FREEDOM)
            share, restored = 1.0, 1.0 / np.sqrt(freedom)
        levers[0, t], errors[0, t], shrink[0, t] = 1.0, restored * error, share
        for j in range(p):
            along = offsets[t, j] + (centre[j] - fit.medians[j])
            along = 0.0 if means[t, j] == fit.medians[j] else along
            lever = np.sqrt(along**2 + (products[t, j, j] if crowded else 0.0))
            score = restored * (along * error + errors[1 + j, t])
            levers[1 + j, t], errors[1 + j, t] = lever, score / lever if lever > 0.0 else 0.0
            shrink[1 + j, t] = share


@kernel
def learn(means: Floats, products: Floats, regimes: Ints, teaches: Mask, present: int) -> Baseline:
    """The first periods have `regimes`, and are held against their own regime's fit. The rest are
    held against that of `present`. The noise is learnt from all that teach, in any regime."""
    count, end, p = len(means), len(regimes), means.shape[1] - 1
    levers, errors = np.zeros((p + 1, count)), np.zeros((p + 1, count))
    shrink, offsets = np.zeros((p + 1, count)), np.zeros((count, p))
    which, work, moves = np.empty(end, np.int64), np.empty(end), np.zeros((p + 1, end))
    held, square = np.empty(count, np.int64), np.empty((p + 1, p))
    prior, prior_gram, regime, last = np.zeros(p), np.zeros((p, p)), -1, False
    while not last:
        following = present  # the present regime comes last
        for t in range(end):
            other = teaches[t] and regimes[t] != present and regimes[t] > regime
            if other and (following == present or regimes[t] < following):
                following = regimes[t]
        regime, last, n = following, following == present, 0
        for t in range(end):
            if regimes[t] == regime and teaches[t]:
                which[n], n = t, n + 1
        fit = robust_fit(means, products, which[:n], prior, prior_gram)
        m = 0
        for t in range(count):
            if regimes[t] == regime if t < end else last:
                held[m], m = t, m + 1
        _hold_against(
            fit, means, products, held[:m], teaches, levers, errors, shrink, offsets, square
        )
        for j in range(p + 1):
            for t in which[:n]:
                varies = len(products) > 0 and products[t, j, j] > 0.0
                moves[j, t] = means[t, j] != fit.medians[j] or varies
        for j in range(p):
            prior[j] = fit.slopes[j]
            for k in range(p):
                prior_gram[j, k] = PRIOR * fit.gram[j, k] / fit.weight

    n = 0
    for t in range(end):
        if teaches[t]:
            which[n], n = t, n + 1
    scores, noise = np.zeros((p + 1, n)), np.zeros(p + 1)
    clip, rho = np.zeros(p + 1), np.zeros(p + 1)
    for j in range(p + 1):
        moved, reach = 0, 1.0
        for t in which[:n]:
            work[moved] = levers[j, t]
            moved += j > 0 and moves[j - 1, t] > 0.0
        if j:
            reach = REACH * ranked(work, moved, moved // 2) if moved else 0.0
        for t in range(count):
            if levers[j, t] * shrink[j, t] > reach:
                shrink[j, t] = reach / levers[j, t]
            levers[j, t] *= shrink[j, t]
            errors[j, t] *= shrink[j, t]
        moved, squares, total, lagged = 0, 0.0, 0.0, 0.0
        for t in which[:n]:
            work[moved] = abs(errors[j, t])
            moved += moves[p, t] > 0.0 and levers[j, t] > 0.0
            squares += levers[j, t] ** 2
        if not squares > 0.0:
            continue  # a regressor that has not moved has no slope to watch
        clip[j] = CLIP * max(robust_scale(work, moved) if moved else 0.0, fit.rounding)
        for i in range(n):
            error = min(max(errors[j, which[i]], -clip[j]), clip[j])
            scores[j, i] = levers[j, which[i]] * error * np.sqrt(n / squares)
            total += scores[j, i] ** 2
            lagged += scores[j, i] * scores[j, i - 1] if i else 0.0
        noise[j] = max(np.sqrt(total / n), fit.rounding)
        rho[j] = lagged / (n * noise[j] ** 2)
    return Baseline(fit, levers, errors, shrink, offsets, scores, noise, clip, rho)
