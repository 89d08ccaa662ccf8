"""The baseline that windows are held against: a fit, and the scores that it leaves.

Direction 0 is the level, and direction j is regressor j's slope. Each gives every period a lever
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
    median_of,
    ranked,
    robust_fit,
    robust_scale,
)

REACH = 1.5  # times the lever that nine periods in ten stay under; longer ones are shortened
PRIOR = 1.0  # periods for which the last regime's slopes count in a new regime's fit
_LEAST_FREEDOM = 0.1  # of an error's variance that its own fit is taken to leave


class Baseline(NamedTuple):
    """Learnt from the first `end` periods. The tables are by direction and then by period.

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
def _leverage(offset: Floats, inverse: Floats) -> float:
    total = 0.0
    for j in range(len(inverse)):
        for k in range(len(inverse)):
            total += offset[j] * inverse[j, k] * offset[k]
    return total


@kernel
def _hold_against(
    fit: Fit, means: Floats, products: Floats, t: int, fitted: bool,
    levers: Floats, errors: Floats, shrink: Floats, offsets: Floats,
) -> None:  # fmt: skip
    """Fills in period t, whose error is scaled to the variance that it would have with no fit."""
    p, offset = len(fit.slopes), offsets[t]
    error = means[t, p] - fit.centre[p]
    for j in range(p):
        offset[j] = means[t, j] - fit.centre[j]
        error -= fit.slopes[j] * offset[j]
    for j in range(p):  # for now, the errors hold the products within the period
        errors[1 + j, t] = products[t, j, p] if len(products) else 0.0
        for k in range(p if len(products) else 0):
            errors[1 + j, t] -= products[t, j, k] * fit.slopes[k]
    leverage = _leverage(offset, fit.inverse)
    if leverage > 1.0 and len(products):
        # The fit does not reach so far, as with a new category. The period's own rows tell the
        # slopes, and what is left of its error is the level's.
        both, pull = np.empty((p, p)), np.empty(p)
        for j in range(p):
            for k in range(p):
                both[j, k] = fit.gram[j, k] + products[t, j, k]
        damp(both)
        invert(both)
        leverage = _leverage(offset, both)
        for j in range(p):
            pull[j] = 0.0
            for k in range(p):
                pull[j] += both[j, k] * offset[k]
            error -= pull[j] * errors[1 + j, t]
        for j in range(p):
            offset[j] = 0.0
            for k in range(p):
                offset[j] += fit.gram[j, k] * pull[k]
    share, restored = 1.0 / np.sqrt(1.0 + leverage), 1.0
    if fitted and leverage < 1.0:
        share, restored = 1.0, 1.0 / np.sqrt(max(1.0 - leverage - 1.0 / fit.weight, _LEAST_FREEDOM))
    levers[0, t], errors[0, t], shrink[0, t] = 1.0, restored * error, share
    for j in range(p):
        lever = np.sqrt(offset[j] ** 2 + (products[t, j, j] if len(products) else 0.0))
        score = restored * (offset[j] * error + errors[1 + j, t])
        levers[1 + j, t], errors[1 + j, t] = lever, score / lever if lever > 0.0 else 0.0
        shrink[1 + j, t] = share


@kernel
def learn(
    means: Floats, products: Floats, regimes: Ints, teaches: Mask, end: int, present: int
) -> Baseline:
    """Each period is held against its own regime's fit, and those from `end` on against that of
    `present`. The noise is learnt from all regimes, in the periods before `end` that teach."""
    count, p = len(means), means.shape[1] - 1
    levers, errors = np.zeros((p + 1, count)), np.zeros((p + 1, count))
    shrink, offsets = np.zeros((p + 1, count)), np.zeros((count, p))
    which, work, typical = np.empty(end, np.int64), np.empty(end), np.zeros((p + 1, end))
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
        for t in range(count):
            if regimes[t] == regime if t < end else last:
                fitted = t < end and teaches[t]
                _hold_against(fit, means, products, t, fitted, levers, errors, shrink, offsets)
        for j in range(p + 1):
            median = median_of(means, which[:n], j, work)
            for t in which[:n]:
                varies = len(products) > 0 and products[t, j, j] > 0.0
                typical[j, t] = means[t, j] != median or varies
        for j in range(p):
            prior[j] = fit.slopes[j]
            for k in range(p):
                prior_gram[j, k] = PRIOR * fit.gram[j, k] / fit.weight

    n = 0
    for t in range(end):
        if teaches[t]:
            which[n], n = t, n + 1
    scores, noise, clip, rho = np.zeros((p + 1, n)), np.zeros(p + 1), np.zeros(p + 1), np.zeros(p + 1)
    for j in range(p + 1):
        moved, reach = 0, 1.0
        for t in which[:n]:
            work[moved] = levers[j, t]
            moved += j > 0 and typical[j - 1, t] > 0.0
        if j:
            reach = REACH * ranked(work, moved, 9 * moved // 10) if moved else 0.0
        for t in range(count):
            if levers[j, t] * shrink[j, t] > reach:
                shrink[j, t] = reach / levers[j, t]
            levers[j, t] *= shrink[j, t]
            errors[j, t] *= shrink[j, t]
        moved, squares, total, lagged = 0, 0.0, 0.0, 0.0
        for t in which[:n]:
            work[moved] = abs(errors[j, t])
            moved += typical[p, t] > 0.0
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
