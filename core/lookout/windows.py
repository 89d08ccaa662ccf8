"""Measures a stretch of the periods held, in scratch space that its caller owns."""

from typing import cast

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel
from betawatch.core.lookout.periods import MEANS
from betawatch.core.lookout.shifts import (
    ROWS_PER_GLITCH,
    SIZE,
    STEP,
    along,
    measure,
    own_limit,
    ranked,
)
from betawatch.core.lookout.usual import LIMIT, NOISE, REACH, Past

# The rows of the scratch space: each period's lever, error and number; a spare; the measure.
LEVERS, ERRORS, NUMBERS, SPARE, SHIFT = range(5)
# Periods are held against the fit given; or each against its own era's; or past episodes too.
# As numpy's integers, so that numba compiles no copy of a kernel for each.
AGAINST_FIT, BY_ERA, WITH_EPISODES = cast("list[int]", list(np.arange(3)))
_FEAST_SLACK = 1 / 45  # of a year: feasts and cold spells move by a week or so


@lean_kernel
def shift_of(
    past: Past, start: int, stop: int, fit: Floats, lesson: Floats, j: int, view: int,
    work: Floats
) -> int:  # fmt: skip
    """Returns the number of periods that count.

    A period in which a regressor moves for the first time says nothing.
    """
    count, p = 0, len(fit) // 3
    for t in range(max(start, 0), stop):
        its = (
            past.fits[past.eras[t]] if view != AGAINST_FIT and past.eras[t] != past.present else fit
        )
        period, known = past.table[t], view == WITH_EPISODES or not past.odd[t]
        for k in range(p):
            if lesson[1 + k, NOISE] == 0.0 and period[MEANS + k] != its[1 + 2 * p + k]:
                known = known and its[1 + k] != 0.0
        if known:
            work[LEVERS, count], work[ERRORS, count] = along(period, its, j, lesson[j, REACH])
            work[NUMBERS, count], count = t, count + 1
    measure(work[LEVERS], work[ERRORS], count, lesson[j, LIMIT], work[SPARE], work[SHIFT])
    return count


@lean_kernel
def nearest_error(count: int, work: Floats) -> float:
    """How far the errors just measured all lie on the shift's side, glitches aside."""
    for i in range(count):
        work[SPARE, i] = work[ERRORS, i] * np.sign(work[LEVERS, i] * work[SHIFT, SIZE])
    return ranked(work[SPARE], count, count // (ROWS_PER_GLITCH + 1))


@lean_kernel
def fit_error(
    past: Past, fit: Floats, doubt: Floats, limit: float, count: int, work: Floats
) -> float:
    """What the fit's own error adds to the variance of the shift just measured, as a share.

    It is large where the regressors have left the range that the fit has seen.
    """
    p, squares, pull, total = len(doubt) - 1, 0.0, work[SPARE], 0.0
    limit = own_limit(work[LEVERS], work[ERRORS], count, work[SHIFT, STEP], limit, work[SPARE])
    for k in range(p + 1):
        pull[k] = 0.0
    for i in range(count):
        lever, period = work[LEVERS, i], past.table[int(work[NUMBERS, i])]
        left = abs(work[ERRORS, i] - work[SHIFT, STEP] * lever)
        weight = lever * (limit / left if left > limit else 1.0)
        squares, pull[0] = squares + lever * lever, pull[0] + weight
        for k in range(p):
            pull[1 + k] += weight * (period[MEANS + k] - fit[1 + 2 * p + k])
    for k in range(p + 1):
        for m in range(p + 1):
            total += pull[k] * doubt[k, m] * pull[m]
    return max(total / squares, 0.0)


@lean_kernel
def a_year_ago(
    past: Past, start: int, stop: int, fit: Floats, lesson: Floats, j: int, sign: float,
    year: float, work: Floats,
) -> float:  # fmt: skip
    """The largest shift of that sign at about this time last year."""
    most, length, wanted = 0.0, stop - start, past.times[stop - 1] - year
    if past.times[0] > wanted:
        return most
    for end in range(start, length - 1, -max(length // 12, 1)):
        if past.times[end - 1] < wanted - _FEAST_SLACK * year:
            break
        if np.abs(past.times[end - 1] - wanted) <= _FEAST_SLACK * year:
            shift_of(past, end - length, end, fit, lesson, j, WITH_EPISODES, work)
            most = max(most, sign * work[SHIFT, SIZE])
    return most
