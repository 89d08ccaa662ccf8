"""A regime's fit, with glitches in the response and in the regressors weighted down."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel, lean_kernel
from betawatch.core.lookout.periods import MEANS, RESPONSE, sweep
from betawatch.core.lookout.shifts import CLIP, STEP, along, error_of, measure, ranked

_MOST_ROUNDS, _SETTLED = 12, 0.1  # a round that narrows the clip by less than this is the last
_SAMPLE = 150  # errors are enough to set the clip; the stride stays short of a week
_FAR = 2.5  # times the distance from the median within which nine regressors in ten lie
# The first rounds leave out the outer regressors, where a run of glitches would hold the line.
_OUTER, _CENTRAL_ROUNDS = 0.2, 2
# Nearly collinear regressors stay in the fit, in great doubt: one left out would seem certain.
_DAMPING = 1e-8
_ATOM = 0.45  # a response that takes one value this often is an event or a count


@lean_kernel
def scale_of(values: Floats, count: int, robust: bool) -> float:
    """The standard deviation of the first `count` absolute errors, which it reorders."""
    if robust:
        # The second keeps up with errors that are tiny most of the time.
        middle = ranked(values, count, count // 2) / 0.6745
        return float(max(middle, ranked(values, count, 4 * count // 5) / 1.5))
    total = 0.0
    for t in range(count):
        total += values[t] ** 2
    return float(np.sqrt(total / count))


@kernel
def has_glitches(table: Floats, which: Ints) -> bool:
    """False for events and small counts, whose large errors are all that there is to see."""
    values = np.empty(len(which))
    for i in range(len(which)):
        values[i] = table[which[i], RESPONSE]
    middle, same = ranked(values, len(which), len(which) // 2), 0
    for i in range(len(which)):
        same += values[i] == middle
    return bool(same < _ATOM * len(which) or same == len(which))


@kernel
def fit_regime(
    table: Floats, which: Ints, prior: Floats, robust: bool, fit: Floats, doubt: Floats
) -> None:
    """Fits the periods `which`. `doubt` gets the covariance of the level and the slopes.

    `prior` holds slopes, and then each one's weight. The covariance is per unit of variance, and
    zero for a regressor that has not moved.
    """
    n, p = len(which), len(doubt) - 1
    centre, work, trust = fit[1 + 2 * p :], np.empty(n), np.ones(n)
    central = np.ones(n)
    for j in range(p):
        for i in range(n):
            work[i] = table[which[i], MEANS + j]
        centre[j], fit[1 + j] = ranked(work, n, n // 2), prior[j]
        for i in range(n):
            work[i] = abs(work[i] - centre[j])
        far = _FAR * ranked(work, n, 9 * n // 10)
        inner = ranked(work, n, int(n * (1.0 - _OUTER / p))) if robust and n > 10 * p + 20 else 0.0
        for i in range(n):
            away = abs(table[which[i], MEANS + j] - centre[j])
            central[i] *= not away > inner > 0.0
            if away > far > 0.0:
                trust[i] = min(trust[i], (far / away) ** 4)
    fit[0] = 0.0
    for i in range(n):
        work[i] = error_of(table[which[i]], fit)
    fit[0] = ranked(work, n, n // 2)

    errors, row, sums = np.empty(n), np.ones(p + 2), np.zeros((p + 2, p + 2))
    means, clip = np.zeros(p), np.inf
    for done in range(_MOST_ROUNDS):
        for i in range(n):
            errors[i] = error_of(table[which[i]], fit)
        some, wider = 0, clip
        for i in range(0, n, 1 + n // _SAMPLE):
            work[some], some = abs(errors[i]), some + 1
        clip = CLIP * scale_of(work, some, robust) if robust and n > 2 * p + 4 else np.inf
        sums.fill(0.0)
        for i in range(n):
            weight = trust[i] * (central[i] if done < _CENTRAL_ROUNDS and robust else 1.0)
            if abs(errors[i]) > clip > 0.0:  # beyond twice the clip, a glitch pulls less and less
                weight *= clip / abs(errors[i]) * min(2.0 * clip / abs(errors[i]), 1.0) ** 2
            for j in range(p):
                row[1 + j] = table[which[i], MEANS + j] - centre[j]
            row[p + 1] = errors[i]
            for j in range(p + 2):
                for k in range(j + 1):
                    sums[j, k] += weight * row[j] * row[k]
        for j in range(p + 2):
            for k in range(j):
                sums[k, j] = sums[j, k]
        for j in range(p):
            means[j] = sums[0, 1 + j] / sums[0, 0]
            sums[1 + j, 1 + j] += prior[p + j] + _DAMPING * sums[1 + j, 1 + j]
            sums[1 + j, p + 1] += prior[p + j] * (prior[j] - fit[1 + j])
            sums[p + 1, 1 + j] = sums[1 + j, p + 1]
        swept = sweep(sums, p + 1, 1e-10)
        for j in range(p + 1):
            fit[j] += swept[j] * sums[j, p + 1]
            for k in range(p + 1):
                doubt[j, k] = -sums[j, k] * swept[j] * swept[k]
        if done == 0:  # from the median to the mean, so that level and slopes come apart
            for j in range(p):
                centre[j] += means[j] * swept[1 + j]
                fit[0] += fit[1 + j] * means[j] * swept[1 + j]
        elif done >= _CENTRAL_ROUNDS and not clip < (1.0 - _SETTLED) * wider:
            break

    out = np.empty(4)
    for j in range(1 + p, 1 + 2 * p):
        fit[j] = 0.0
        for i in range(n):
            trust[i], errors[i] = along(table[which[i]], fit, j, np.inf)
        measure(trust, errors, n, 0.0 if robust else np.inf, work, out)
        fit[j] = out[STEP]
