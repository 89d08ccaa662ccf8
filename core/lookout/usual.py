"""What windows of each length ordinarily do on this stream, learnt from the periods before them."""

from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel, lean_kernel
from betawatch.core.lookout.fitting import fit_regime, has_glitches, scale_of
from betawatch.core.lookout.periods import INNER_VARIANCE
from betawatch.core.lookout.shifts import CLIP, along, ranked

MEMORY = 730  # periods: two years of days, so that every season is in it twice
FEWEST = 19  # periods, beside one for each regressor, from which the noise can be told

# A lesson has these for each direction. NOISE is 0 where it cannot be watched yet.
NOISE = 0  # a period's standard deviation
ROW_NOISE = 1  # a row's
LIMIT = 2  # where errors are clipped
REACH = 3  # the longest lever
WITHIN = 4  # the spread within a window
SHORT = 5  # the standard deviation of a window's shift, if each error remembered only the last
WANDER = 6  # the same, as seen
PLAIN = 7  # 1 if the errors look independent and thin-tailed
CARRY = 8  # the share of the shift just before a window that carries into it
SURPRISE = 9  # the standard deviation that this leaves
YOUTH = 10  # the window's length, as a share of the periods that all this was learnt from
EVENT = 11  # where errors are not clipped, the largest of them
FIELDS = 12

_ROUNDING = 1e-9  # of the response: errors this small are no noise
_REACH = 1.5  # times the lever that nine in ten stay under
_TIGHT, _RESTORED = 0.7, 1.15  # of CLIP, so that spikes widen nothing; and the variance that costs
PLAIN_RHO, _PLAIN_TAILS = 0.18, 1.12  # a correlation, and a root mean square over the noise
_WINDOWS_TO_BELIEVE = 4  # at this many, the carry seen counts as much as short memory's


class Past(NamedTuple):
    """The periods held. Each belongs to an era, whose fit is that row of `fits` once it is over.

    `odd` is 1 in an episode that teaches nothing. `prior` is for the slopes of the `present` era.
    """

    table: Floats
    times: Ints
    eras: Ints
    odd: Ints
    fits: Floats
    prior: Floats
    present: int


@lean_kernel
def lead_in(length: int) -> int:
    """The periods just before a window that say where it was heading."""
    return (length + 1) // 2


@kernel
def learn(
    past: Past, stop: int, lengths: Ints, fit: Floats, doubt: Floats, lessons: Floats
) -> None:
    """The present era's fit and a lesson for each length, from the periods before `stop`."""
    lessons.fill(0.0)
    p, longest = len(doubt) - 1, lengths[-1]
    usable, own = np.empty(MEMORY, np.int64), np.empty(MEMORY, np.int64)
    n, owned, first = 0, 0, max(stop - MEMORY, 0)
    for t in range(first, stop):
        if past.eras[t] == past.present and not past.odd[t]:
            own[owned], owned = t, owned + 1
    for t in range(first, stop):
        flattered = past.eras[t] == past.present and owned < FEWEST + p  # by their own young fit
        if not (past.odd[t] or flattered):
            usable[n], n = t, n + 1
    if owned < max(4, longest // 2) or n < max(FEWEST + p, 3 * longest // 2):
        return
    usable = usable[:n]
    robust = has_glitches(past.table, usable)
    fit_regime(past.table, own[:owned], past.prior, robust, fit, doubt)

    levers, errors, work = np.empty(n), np.empty(n), np.empty(n)
    for i in range(n):
        work[i] = past.table[usable[i], INNER_VARIANCE]
    inner = ranked(work, n, n // 2)
    for j in range(1 + 2 * p):
        reach = 1.0
        if j:
            _gather(past, usable, fit, j, np.inf, levers, errors)
            for i in range(n):
                work[i] = abs(levers[i])
            if ranked(work, n, n // 2) == 0.0 or (j <= p and doubt[j, j] == 0.0):
                continue
            reach = _REACH * ranked(work, n, 9 * n // 10)
        _gather(past, usable, fit, j, reach, levers, errors)
        for i in range(n):
            work[i] = abs(errors[i])
        noise = scale_of(work, n, robust) * np.sqrt(n / (n - 1.0 - p))
        noise = max(noise, _ROUNDING * abs(fit[0]), 1e-100)
        event = 0.0 if robust else ranked(work, n, n - 1)
        thin = scale_of(work, n, False) < _PLAIN_TAILS * noise
        for g in range(len(lengths)):
            lesson = lessons[g, j]
            lesson[NOISE], lesson[REACH], lesson[PLAIN] = noise, reach, thin
            lesson[LIMIT], lesson[EVENT] = CLIP * noise if robust else np.inf, event
            lesson[ROW_NOISE] = np.sqrt(lessons[g, 0, NOISE] ** 2 + inner)
        _learn_direction(levers, errors, p, lengths, lessons, j)


@lean_kernel
def _gather(
    past: Past, which: Ints, fit: Floats, j: int, reach: float, levers: Floats, errors: Floats
) -> None:
    """Each period is held against the fit of its own era."""
    for i in range(len(which)):
        era = past.eras[which[i]]
        its = fit if era == past.present else past.fits[era]
        levers[i], errors[i] = along(past.table[which[i]], its, j, reach)


@kernel
def _learn_direction(
    levers: Floats, errors: Floats, p: int, lengths: Ints, lessons: Floats, j: int
) -> None:
    n, noise, limit = len(levers), lessons[0, j, NOISE], _TIGHT * lessons[0, j, LIMIT]
    restored = np.sqrt(_RESTORED if limit < np.inf else 1.0)
    sums, weights = np.zeros(n + 1), np.zeros(n + 1)
    squares, lagged, last, plain = 0.0, 0.0, 0.0, 0.0
    for i in range(n):
        clipped = restored * min(max(errors[i], -limit), limit) / noise
        score = levers[i] * clipped
        sums[i + 1], weights[i + 1] = sums[i] + score, weights[i] + levers[i] ** 2
        squares, lagged, last = squares + score * score, lagged + score * last, score
        plain += clipped * clipped
    noisy = squares > 0.0
    variance = squares / weights[n] * n / (n - 1.0 - p) if noisy else 1.0
    plain, seen = (plain / (n - 1.0 - p), lagged / squares) if noisy else (1.0, 0.0)
    # Short samples understate persistence, and the more of it there is, the more that matters.
    rho = seen + (1.0 + 3.0 * seen) / n + np.sqrt((1.0 - seen * seen) / n)
    rho = min(max(rho, 0.0), 0.99)
    total = variance * max((1.0 - seen * seen) / (1.0 - rho * rho), 1.0)
    for g in range(len(lengths)):
        length, lesson = lengths[g], lessons[g, j]
        _learn_length(sums, weights, length, rho, total, lesson)
        within = total / variance * (1.0 - _mean_variance(rho, length)) * length / (length - 1.0)
        lesson[WITHIN] = noise * np.sqrt(within * plain)
        lesson[PLAIN] *= seen < PLAIN_RHO


@lean_kernel
def _learn_length(
    sums: Floats, weights: Floats, length: int, rho: float, total: float, lesson: Floats
) -> None:
    """From running sums of the scores and squared levers; `total` is the scores' variance."""
    n, before, noise = len(sums) - 1, lead_in(length), lesson[NOISE]
    short, ahead = total * _mean_variance(rho, length), total * _mean_variance(rho, before)
    shared = total * rho * (1.0 - rho**length) * (1.0 - rho**before)
    shared /= (1.0 - rho) ** 2 * length * before

    own, earlier, cross, count = 0.0, 0.0, 0.0, 0
    for i in range(before, n - length + 1, 1 + length // 8):
        weight, weight_before = weights[i + length] - weights[i], weights[i] - weights[i - before]
        if min(weight, weight_before) > 1e-9 * weights[n]:
            shift = (sums[i + length] - sums[i]) / np.sqrt(weight * length)
            heading = (sums[i] - sums[i - before]) / np.sqrt(weight_before * before)
            own, earlier = own + shift * shift, earlier + heading * heading
            cross, count = cross + shift * heading, count + 1
    fitted = max(count, 1) * max(1.0 - length / n, 0.5)  # the fit has taken some of each shift
    own, earlier, cross = own / fitted, earlier / fitted, cross / fitted
    prior = _WINDOWS_TO_BELIEVE * length / n
    carry = min(max((cross + prior * shared) / (earlier + prior * ahead), 0.0), 1.0)
    left = own - 2.0 * carry * cross + carry * carry * earlier
    short_left = short - 2.0 * carry * shared + carry * carry * ahead
    lesson[SHORT], lesson[WANDER] = noise * np.sqrt(short), noise * np.sqrt(max(short, own))
    lesson[CARRY], lesson[SURPRISE] = carry, noise * np.sqrt(max(short_left, left))
    lesson[YOUTH] = min((length + 5.0) / n, 0.5)


@lean_kernel
def _mean_variance(rho: float, length: int) -> float:
    """Of the mean of that many AR(1) values of variance 1."""
    ends = 2.0 * rho * (1.0 - rho**length) / (length * (1.0 - rho) ** 2)
    return ((1.0 + rho) / (1.0 - rho) - ends) / length
