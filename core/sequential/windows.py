"""Measures windows of periods against a baseline: the CUSUM of scores, with bounded influence."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, fields

import numpy as np

from betawatch.core.arrays import Floats, Ints, Mask
from betawatch.core.compiled import lean_kernel
from betawatch.core.regression.longrun import bartlett_variance
from betawatch.core.regression.robust import ranked
from betawatch.core.sequential.baseline import Baseline

GLITCH = 4  # periods, which never page by themselves
PERIODS_PER_GLITCH = 7  # so the shortest window forgives none, and a week forgives one
OWN_CLIP = 1.7  # times the largest error not forgiven: the baseline's clip, in a window's own noise
LATELY = 32  # periods that say how loud the noise was just before a window
SEASON_SLACK = 1 / 45  # of a year: feasts and cold spells move by a week or so
SCREEN = 3.0  # a window whose crude score is lower cannot page, and is seldom measured further
_MOST_STEPS, _SETTLED = 30, 1e-4


@dataclass(frozen=True, eq=False)
class Windows:
    """Each field has an entry for each window in each direction, in the response's units.

    The shifts of other stretches are positive where they go the same way as the window's.
    """

    stop: Floats
    length: Floats
    direction: Floats
    shift: Floats  # the root mean square change in the fitted values, with the coefficient's sign
    lever: Floats  # the root mean square lever, so that the coefficient moved by shift / lever
    spread: Floats  # of the window's errors about its shift
    support: Floats  # the number of equal levers that its levers are worth
    crude: Floats  # the shift over its standard error, were the errors independent
    sigma: Floats  # the noise in the level
    noise: Floats
    clip: Floats
    rho: Floats
    learnt: Floats  # periods in the baseline
    fit: Floats  # what the fit's error adds to the shift's variance, in units of the noise's
    long_run: Floats  # the scores' Bartlett variance, at the window's length as the bandwidth
    long_run_before: Floats  # at that of the half window before it
    long_run_both: Floats  # at the two together
    before: Floats  # the shift in the half window before it
    recent: Floats  # the spread in the `LATELY` periods before it
    rest: Floats  # the shift without its `GLITCH` longest levers
    nearest: Floats  # the smallest of its errors, but for an eighth of them
    last_year: Floats  # the largest shift in the same weeks of the year before

    @staticmethod
    def of(tables: Sequence[Floats]) -> Windows:
        """From what `measure` returned."""
        return Windows(*np.concatenate([np.zeros((0, _FIELDS)), *tables]).T.copy())

    def __len__(self) -> int:
        return len(self.stop)

    def __getitem__(self, which: Ints | Mask) -> Windows:
        return Windows(*(column[which] for column in vars(self).values()))


_FIELDS = len(fields(Windows))


@lean_kernel
def _shift(
    levers: Floats, errors: Floats, limit: float, start: int, stop: int, work: Floats
) -> tuple[float, float, float, float]:
    """The shift about which the clipped scores sum to zero, its lever, spread and support."""
    start, count, squares, fourths, product = max(start, 0), 0, 0.0, 0.0, 0.0
    for t in range(start, stop):
        count, squares = count + (levers[t] > 0.0), squares + levers[t] ** 2
        fourths, product = fourths + levers[t] ** 4, product + levers[t] * errors[t]
    if count < 2 or not fourths > 0.0:
        return 0.0, 0.0, 0.0, 0.0
    step, largest, total, weighted = product / squares, 0.0, 0.0, 0.0
    for t in range(start, stop):
        left = errors[t] - step * levers[t]
        largest, total = max(largest, abs(left)), total + left * left
        weighted += (levers[t] * left) ** 2
    if largest > limit:
        long = 0
        for t in range(start, stop):
            if 4.0 * count * levers[t] ** 2 >= squares:
                work[long], long = errors[t] / levers[t], long + 1
        step, beyond = ranked(work, long, long // 2), 0
        for t in range(start, stop):
            size = abs(errors[t] - step * levers[t])
            work[beyond] = size
            beyond += OWN_CLIP * size > limit
        if beyond > count // PERIODS_PER_GLITCH:
            limit = OWN_CLIP * ranked(work, beyond, beyond - 1 - count // PERIODS_PER_GLITCH)
        for _ in range(_MOST_STEPS):
            pull, total, weighted = 0.0, 0.0, 0.0
            for t in range(start, stop):
                left = min(max(errors[t] - step * levers[t], -limit), limit)
                pull, total = pull + levers[t] * left, total + left * left
                weighted += (levers[t] * left) ** 2
            step += pull / squares
            if pull * pull <= _SETTLED * squares * limit * limit:
                break
    lever, support = np.sqrt(squares / (stop - start)), squares * squares / fourths
    # The plain variance misses noise that grows with the lever, and the sandwich alone is unsteady.
    plain, sandwich = total / (count - 1), weighted / squares * support / max(support - 1, 0.5)
    return step * lever, lever, np.sqrt((plain + sandwich) / 2), support


@lean_kernel
def _rest(
    levers: Floats, errors: Floats, found: Floats, clip: float, start: int, stop: int, work: Floats
) -> float:
    """`found` is what `_shift` gave. Where all levers are alike, none is left out."""
    for t in range(start, stop):
        work[t - start] = levers[t]
    longest = ranked(work, stop - start, max(stop - start - 1 - GLITCH, 0))
    step, limit, pull, squares = found[0] / found[1], max(clip, 2.0 * found[2]), 0.0, 0.0
    for t in range(start, stop):
        if levers[t] <= longest:
            pull += levers[t] * min(max(errors[t] - step * levers[t], -limit), limit)
            squares += levers[t] ** 2
    return float((step + pull / squares) * found[1]) if squares > 0.0 else 0.0


@lean_kernel
def _fit_variance(
    levers: Floats, shrink: Floats, offsets: Floats, products: Floats, inverse: Floats,
    total_weight: float, pivot: float, j: int, start: int, stop: int, pull: Floats,
) -> float:  # fmt: skip
    """`pivot` is how far the fit's centre lies from the median, in regressor j."""
    p, squares, level = len(inverse), 0.0, 0.0
    for k in range(p):
        pull[k] = 0.0
    for t in range(start, stop):
        weight, along = shrink[t] ** 2, offsets[t, j - 1] + pivot if j else 1.0
        squares, level = squares + levers[t] ** 2, level + weight * along
        for k in range(p):
            within = products[t, j - 1, k] if j and len(products) else 0.0
            pull[k] += weight * (along * offsets[t, k] + within)
    total = level * level / total_weight
    for k in range(p):
        for m in range(p):
            total += pull[k] * inverse[k, m] * pull[m]
    return float(max(total, 0.0) / (squares * (stop - start)))


@lean_kernel
def _shifts(
    levers: Floats, errors: Floats, noise: Floats, clip: Floats, stops: Ints, lengths: Ints,
    found: Floats, clearest: Floats, work: Floats,
) -> None:  # fmt: skip
    """By direction and window, what `_shift` gives and the crude score. By stop, the highest."""
    for j in range(len(noise)):
        for i in range(len(stops) if noise[j] else 0):
            start, stop, own = stops[i] - lengths[i], stops[i], found[j, i]
            own[0], own[1], own[2], own[3] = _shift(
                levers[j], errors[j], clip[j], start, stop, work
            )
            scale = max(min(noise[j], 2 * own[2]), 0.01 * noise[j])
            own[4] = abs(own[0]) * np.sqrt(lengths[i]) / scale
            clearest[stop] = max(clearest[stop], own[4])


@lean_kernel
def _describe(
    all_levers: Floats, all_errors: Floats, shrink: Floats, offsets: Floats, scores: Floats,
    noise: Floats, clips: Floats, rho: Floats, inverse: Floats, weight: float, pivots: Floats,
    products: Floats, times: Ints, year: int, directions: Ints, stops: Ints, lengths: Ints,
    first: Floats, table: Floats, seen: Floats, sums: Floats, work: Floats,
) -> None:  # fmt: skip
    """Fills `table` with the fields of `Windows`. `first` has what `_shifts` found of them."""
    n = scores.shape[1]
    for i in range(len(stops)):
        j, stop, length, own = directions[i], stops[i], lengths[i], first[i]
        levers, errors, clip = all_levers[j], all_errors[j], clips[j]
        start, lead, sign = stop - length, (length + 1) // 2, np.sign(own[0])
        spans = min(length, n // 2), min(lead, n // 2), min(length + lead, n // 2)
        for span in spans:
            if not seen[j, span]:
                seen[j, span] = bartlett_variance(scores[j : j + 1], span, sums) / n
        last_year, seasonal = 0.0, year > 0 and own[4] > SCREEN
        for end in range(start if seasonal else 0, length - 1, -max(length // 12, 1)):
            gap = times[end - 1] - (times[stop - 1] - year)
            if gap < -SEASON_SLACK * year:
                break
            if gap <= SEASON_SLACK * year:
                then = _shift(levers, errors, clip, end - length, end, work)[0]
                last_year = max(last_year, sign * then)
        for t in range(length):
            work[t] = sign * errors[start + t]
        nearest = ranked(work, length, length // 8)
        fit = _fit_variance(
            levers,
            shrink[j],
            offsets,
            products,
            inverse,
            weight,
            pivots[j - 1],
            j,
            start,
            stop,
            work,
        )
        row = (
            float(stop), float(length), float(j), own[0], own[1], own[2], own[3], own[4],
            noise[0], noise[j], clip, rho[j], float(n), fit,
            seen[j, spans[0]], seen[j, spans[1]], seen[j, spans[2]],
            sign * _shift(levers, errors, clip, start - lead, start, work)[0],
            _shift(levers, errors, clip, start - LATELY, start, work)[2],
            sign * _rest(levers, errors, own, clip, start, stop, work),
            nearest, last_year,
        )  # fmt: skip
        for field in range(_FIELDS):
            table[i, field] = row[field]


def measure(
    base: Baseline, products: Floats, times: Ints, stops: Ints, lengths: Ints,
    year: int, shown_from: int, screen: float,
) -> Floats:  # fmt: skip
    """The fields of `Windows`, for those whose crude score passes `screen`, and for the clearest
    at each stop from `shown_from` on. `year` is in the units of `times`, or 0 if there is none."""
    (directions, n), fit = base.scores.shape, base.fit
    first, clearest = np.zeros((directions, len(stops), 5)), np.zeros(len(times) + 1)
    work = np.empty(len(times) + directions)
    _shifts(base.levers, base.errors, base.noise, base.clip, stops, lengths, first, clearest, work)
    clearest[: max(shown_from, 0)] = np.inf
    crude = first[:, :, 4]
    j, i = (((crude > screen) | (crude == clearest[stops])) & (first[:, :, 3] > 0)).nonzero()
    table = np.empty((len(i), _FIELDS))
    if len(i):
        _describe(
            *base[1:], fit.inverse, fit.weight, fit.centre - fit.medians, products, times, year,
            j.copy(), stops[i], lengths[i], first[j, i], table,
            np.zeros((directions, n)), np.empty((1, n)), work,
        )  # fmt: skip
    return table
