"""How far a stretch of periods lies from a fit, along one direction, whatever its glitches.

Direction 0 is the level, 1 to p are the slopes between periods, and the rest those within them.
Each gives every period a lever and an error; a shift is the error's regression on the lever.
A fit holds a coefficient for each direction, and then the regressors' centre.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel
from betawatch.core.lookout.periods import MEANS, RESPONSE

CLIP = 2.5  # standard deviations: near enough to the mean for skew not to matter
ROWS_PER_GLITCH = 7  # so the shortest window forgives none, and a week forgives one
_OWN_CLIP = 1.7  # times the largest error not forgiven: CLIP, in a stretch's own noise
SIZE, STEP, SPREAD, SUPPORT = range(4)


@lean_kernel
def ranked(values: Floats, count: int, rank: int) -> float:
    """The value of that rank among the first `count`, which it reorders."""
    low, high = 0, count - 1
    while low < high:
        pivot, i, j = values[rank], low, high
        while i <= j:
            while values[i] < pivot:
                i += 1
            while values[j] > pivot:
                j -= 1
            if i <= j:
                values[i], values[j] = values[j], values[i]
                i, j = i + 1, j - 1
        if j < rank:
            low = i
        if rank < i:
            high = j
    return float(values[rank])


@lean_kernel
def error_of(period: Floats, fit: Floats) -> float:
    p = len(fit) // 3
    error = period[RESPONSE] - fit[0]
    for j in range(p):
        error -= fit[1 + j] * (period[MEANS + j] - fit[1 + 2 * p + j])
    return float(error)


@lean_kernel
def along(period: Floats, fit: Floats, j: int, reach: float) -> tuple[float, float]:
    """The lever and the error. A lever beyond `reach` is shortened, and its error with it."""
    p = len(fit) // 3
    if j == 0:
        return 1.0, error_of(period, fit)
    if j <= p:
        lever, error = period[MEANS + j - 1] - fit[2 * p + j], error_of(period, fit)
    else:
        lever = np.sqrt(period[MEANS + p + j - 1])
        error = lever * (period[MEANS + j - 1] - fit[j])
    share = reach / abs(lever) if abs(lever) > reach else 1.0
    return lever * share, error * share


@lean_kernel
def _median(values: Floats, count: int) -> float:
    return 0.5 * (ranked(values, count, count // 2) + ranked(values, count, (count - 1) // 2))


@lean_kernel
def measure(
    levers: Floats, errors: Floats, count: int, clip: float, work: Floats, out: Floats
) -> None:
    """Gives `out` the shift's signed root mean square, its coefficient, the spread around it
    and the number of periods that it really rests on. An infinite `clip` forgives nothing.
    """
    out[SIZE] = out[STEP] = out[SPREAD] = out[SUPPORT] = 0.0
    squares, fourths, product, robust = 0.0, 0.0, 0.0, clip < np.inf
    for t in range(count):
        squares += levers[t] ** 2
        product += levers[t] * errors[t]
    if count < 2 or not squares > 0.0:
        return
    long = 0
    for t in range(count):
        fourths += (levers[t] ** 2 / squares) ** 2
        if 4.0 * count * levers[t] ** 2 >= squares:
            work[long], long = errors[t] / levers[t], long + 1
    step = _median(work, long) if robust else product / squares
    forgiven = count // ROWS_PER_GLITCH if robust else 0
    limit = own_limit(levers, errors, count, step, clip, work)
    for _ in range(2):
        pull = 0.0
        for t in range(count):
            pull += levers[t] * min(max(errors[t] - step * levers[t], -limit), limit)
        step += pull / squares
    most, total = _largest(levers, errors, count, step, forgiven, work), 0.0
    for t in range(count):
        total += min(work[t], most) ** 2
    kept = 1.0 - 1.6 * forgiven / count  # of a normal variance, once the largest are cut back
    out[SIZE], out[STEP] = step * np.sqrt(squares / count), step
    out[SPREAD], out[SUPPORT] = np.sqrt(total / (kept * (count - 1))), 1.0 / fourths


@lean_kernel
def own_limit(
    levers: Floats, errors: Floats, count: int, step: float, clip: float, work: Floats
) -> float:
    """Where a stretch's errors are clipped: at `clip`, or further out if it is louder."""
    largest = _largest(levers, errors, count, step, count // ROWS_PER_GLITCH, work)
    return float(max(clip, _OWN_CLIP * largest))


@lean_kernel
def _largest(
    levers: Floats, errors: Floats, count: int, step: float, forgiven: int, work: Floats
) -> float:
    """The largest distance from the shift that is not forgiven. `work` gets them all."""
    for t in range(count):
        work[t] = abs(errors[t] - step * levers[t])
    return ranked(work, count, count - 1 - forgiven)
