"""The baseline that windows are held against: a fit, and the scores that it leaves.

Direction 0 is the level, and direction j is regressor j's slope about its median. Each gives every
period a lever h and an error r. The score is h r, and a shift is the errors' regression on the
levers.
"""

from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.compiled import lean_kernel
from betawatch.core.regression.robust import (
    CLIP,
    Fit,
    damp,
    invert,
    ranked,
    robust_fit,
    robust_scale,
)

REACH = 3.0  # times the median lever. A longer one is shortened, if it is in the top quarter.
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
    centre: Floats, slopes: Floats, gram: Floats, inverse: Floats, weight: float, medians: Floats,
    means: Floats, products: Floats, which: Ints, fitted: Mask,
    tables: Floats, offsets: Floats, work: Floats,
) -> None:  # fmt: skip
    """Fills in these periods. Each error is scaled to the variance it would have with no fit."""
    levers, errors, shrink, moves = tables[0], tables[1], tables[2], tables[3]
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
            freedom = max(1.0 - leverage - 1.0 / weight, _LEAST_FREEDOM)
            share, restored = 1.0, 1.0 / np.sqrt(freedom)
        levers[0, t], errors[0, t], shrink[0, t] = 1.0, restored * error, share
        for j in range(p):
            along = offsets[t, j] + (centre[j] - medians[j])
            along = 0.0 if means[t, j] == medians[j] else along
            lever = np.sqrt(along**2 + (products[t, j, j] if crowded else 0.0))
            score = restored * (along * error + errors[1 + j, t])
            levers[1 + j, t], errors[1 + j, t] = lever, score / lever if lever > 0.0 else 0.0
            shrink[1 + j, t] = share
        for j in range(p + 1):
            moves[j, t] = means[t, j] != medians[j] or (crowded and products[t, j, j] > 0.0)


@lean_kernel
def _standardise(
    tables: Floats, which: Ints, rounding: float, scores: Floats, figures: Floats, work: Floats
) -> None:
    """Shortens long levers, and fills in the scores and figures from the periods `which`."""
    levers, errors, shrink, moves = tables[0], tables[1], tables[2], tables[3]
    p, n = len(levers) - 1, len(which)
    for j in range(p + 1):
        moved, reach = 0, 1.0
        for t in which:
            work[moved] = levers[j, t]
            moved += j > 0 and moves[j - 1, t] > 0.0
        if j:
            middle = ranked(work, moved, moved // 2) if moved else 0.0
            reach = max(REACH * middle, ranked(work, moved, 3 * moved // 4)) if moved else 0.0
        for t in range(levers.shape[1]):
            if levers[j, t] * shrink[j, t] > reach:
                shrink[j, t] = reach / levers[j, t]
            levers[j, t] *= shrink[j, t]
            errors[j, t] *= shrink[j, t]
        moved, squares, total, lagged = 0, 0.0, 0.0, 0.0
        for t in which:
            work[moved] = abs(errors[j, t])
            moved += moves[p, t] > 0.0 and levers[j, t] > 0.0
            squares += levers[j, t] ** 2
        if not squares > 0.0:
            continue  # a regressor that has not moved has no slope to watch
        clip = CLIP * max(robust_scale(work, moved) if moved else 0.0, rounding)
        # The fit weighs periods otherwise than this direction does, and so leaves a small step.
        step, scale = 0.0, np.sqrt(n / squares)
        for t in which:
            step += levers[j, t] * min(max(errors[j, t], -clip), clip) / squares
        for t in range(levers.shape[1]):
            errors[j, t] -= step * levers[j, t]
        for i in range(n):
            scores[j, i] = levers[j, which[i]] * min(max(errors[j, which[i]], -clip), clip) * scale
            total += scores[j, i] ** 2
            lagged += scores[j, i] * scores[j, i - 1] if i else 0.0
        noise = max(np.sqrt(total / n), rounding)
        figures[0, j], figures[1, j], figures[2, j] = noise, clip, lagged / (n * noise**2)


def learn(means: Floats, products: Floats, regimes: Ints, teaches: Mask, present: int) -> Baseline:
    """The first periods have `regimes`, and are held against their own regime's fit. The rest are
    held against that of `present`. The noise is learnt from all that teach, in any regime."""
    count, end, p = len(means), len(regimes), means.shape[1] - 1
    tables, offsets = np.zeros((4, p + 1, count)), np.zeros((count, p))
    taught, prior, work = (
        teaches.nonzero()[0],
        (np.zeros(p), np.zeros((p, p))),
        np.empty((p + 1, p)),
    )
    others = regimes[teaches & (regimes != present)]
    for regime in (*(np.unique(others).tolist() if len(others) else ()), present):
        own = regimes == regime
        fit = robust_fit(means, products, (own & teaches).nonzero()[0], *prior)
        held = own.nonzero()[0]
        if regime == present:
            held = np.concatenate([held, np.arange(end, count)])
        else:
            prior = fit.slopes, PRIOR * fit.gram / fit.weight
        line = fit.centre, fit.slopes, fit.gram, fit.inverse, fit.weight, fit.medians
        _hold_against(*line, means, products, held, teaches, tables, offsets, work)
    scores, figures = np.zeros((p + 1, len(taught))), np.zeros((3, p + 1))
    _standardise(tables, taught, fit.rounding, scores, figures, np.empty(end))
    return Baseline(fit, tables[0], tables[1], tables[2], offsets, scores, *figures)
