"""Measures windows of periods against a baseline: the CUSUM of scores, with bounded influence."""

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import kernel, lean_kernel
from betawatch.core.regression.longrun import bartlett_variance
from betawatch.core.regression.robust import ranked
from betawatch.core.sequential.baseline import Baseline

PERIODS_PER_GLITCH = 7  # so the shortest window forgives none, and a week forgives one
OWN_CLIP = 1.7  # times the largest error not forgiven: the baseline's clip, in a window's own noise
LATELY = 32  # periods that say how loud the noise was just before a window
SEASON_SLACK = 1 / 45  # of a year: feasts and cold spells move by a week or so
_MOST_STEPS, _SETTLED = 30, 1e-4

# What is measured of each window, in each direction. See `rule.Window`.
SHIFT, SPREAD, SUPPORT, NOISE, STEP, CLIP, RHO, LEARNT, LENGTH, FIT = range(10)
SEEN, SEEN_BEFORE, SEEN_BOTH, BEFORE, RECENT, LATEST, LAST_YEAR, NEAREST, FIELDS = range(10, 19)


@lean_kernel
def shift_in(base: Baseline, j: int, start: int, stop: int, work: Floats, out: Floats) -> None:
    """Huber's estimate: the shift about which the window's clipped scores sum to zero."""
    levers, errors, start = base.levers, base.errors, max(start, 0)
    count, squares, fourths, product = stop - start, 0.0, 0.0, 0.0
    for t in range(start, stop):
        squares += levers[j, t] ** 2
        fourths += levers[j, t] ** 4
        product += levers[j, t] * errors[j, t]
    out[SHIFT] = out[SPREAD] = out[SUPPORT] = out[STEP] = 0.0
    if count < 2 or not fourths > 0.0:
        return
    step, limit, largest, total = product / squares, base.clip[j], 0.0, 0.0
    for t in range(start, stop):
        left = errors[j, t] - step * levers[j, t]
        largest, total = max(largest, abs(left)), total + left * left
    if largest > limit:
        long = 0
        for t in range(start, stop):
            if 4.0 * count * levers[j, t] ** 2 >= squares:
                work[long], long = errors[j, t] / levers[j, t], long + 1
        step = ranked(work, long, long // 2)
        for t in range(start, stop):
            work[t - start] = abs(errors[j, t] - step * levers[j, t])
        limit = max(limit, OWN_CLIP * ranked(work, count, count - 1 - count // PERIODS_PER_GLITCH))
        for _ in range(_MOST_STEPS):
            pull, total = 0.0, 0.0
            for t in range(start, stop):
                left = min(max(errors[j, t] - step * levers[j, t], -limit), limit)
                pull, total = pull + levers[j, t] * left, total + left * left
            step += pull / squares
            if pull * pull <= _SETTLED * squares * limit * limit:
                break
    out[SHIFT], out[STEP] = step * np.sqrt(squares / count), step
    out[SPREAD], out[SUPPORT] = np.sqrt(total / (count - 1)), squares * squares / fourths


@lean_kernel
def _fit_variance(
    base: Baseline, products: Floats, j: int, start: int, stop: int, pull: Floats
) -> float:
    """What the fit's own error adds to the shift's variance, in units of the noise's."""
    p, squares, level = len(base.fit.slopes), 0.0, 0.0
    for k in range(p):
        pull[k] = 0.0
    for t in range(start, stop):
        weight, along = base.shrink[j, t] ** 2, base.offsets[t, j - 1] if j else 1.0
        squares, level = squares + base.levers[j, t] ** 2, level + weight * along
        for k in range(p):
            within = products[t, j - 1, k] if j and len(products) else 0.0
            pull[k] += weight * (along * base.offsets[t, k] + within)
    total = level * level / base.fit.weight
    for k in range(p):
        for m in range(p):
            total += pull[k] * base.fit.inverse[k, m] * pull[m]
    return float(max(total, 0.0) / (squares * (stop - start)))


@kernel
def measure(
    base: Baseline, products: Floats, times: Ints, stops: Ints, lengths: Ints,
    year: int, screen: float,
) -> Floats:  # fmt: skip
    """Of each window and direction. `year` is in the units of `times`, or 0 if there is none.

    A shift within `screen` standard errors of independent noise gets only its first figures.
    """
    directions, n = base.scores.shape
    found, other = np.zeros((len(stops), directions, FIELDS)), np.empty(FIELDS)
    work, sums = np.empty(max(len(times), directions)), np.empty((1, n))
    seen = np.zeros((directions, n // 2 + 1))
    for i in range(len(stops)):
        stop, length = stops[i], lengths[i]
        start, lead = stop - length, (length + 1) // 2
        for j in range(directions):
            out = found[i, j]
            if not base.noise[j]:
                continue
            shift_in(base, j, start, stop, work, out)
            out[NOISE], out[LENGTH] = base.noise[j], length
            if not abs(out[SHIFT]) * np.sqrt(length) > screen * min(out[NOISE], 2 * out[SPREAD]):
                continue
            out[CLIP], out[RHO], out[LEARNT] = base.clip[j], base.rho[j], n
            out[FIT] = _fit_variance(base, products, j, start, stop, work)
            for field, wanted in ((SEEN, length), (SEEN_BEFORE, lead), (SEEN_BOTH, length + lead)):
                span = min(wanted, n // 2)
                if not seen[j, span]:
                    seen[j, span] = bartlett_variance(base.scores[j : j + 1], span, sums) / n
                out[field] = seen[j, span]
            sign = np.sign(out[SHIFT])
            for t in range(length):
                work[t] = sign * base.errors[j, start + t]
            out[NEAREST] = ranked(work, length, length // 8)
            shift_in(base, j, start - lead, start, work, other)
            out[BEFORE] = sign * other[SHIFT]
            shift_in(base, j, start - LATELY, start, work, other)
            out[RECENT] = other[SPREAD]
            shift_in(base, j, stop - min(max(length // 4, 7), length), stop, work, other)
            out[LATEST] = sign * other[SHIFT]
            for end in range(start if year else 0, length - 1, -max(length // 12, 1)):
                gap = times[end - 1] - (times[stop - 1] - year)
                if gap < -SEASON_SLACK * year:
                    break
                if gap <= SEASON_SLACK * year:
                    shift_in(base, j, end - length, end, work, other)
                    out[LAST_YEAR] = max(out[LAST_YEAR], sign * other[SHIFT])
    return found
