"""Runs windows of every length over new periods, and stops at the first that has news."""

from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.compiled import lean_kernel
from betawatch.core.lookout import usual
from betawatch.core.lookout.judging import EVIDENCE, FLOOR, ratio_of
from betawatch.core.lookout.shifts import SIZE, STEP
from betawatch.core.lookout.usual import Past, learn
from betawatch.core.lookout.windows import AGAINST_FIT, SHIFT, shift_of

LENGTHS = (5, 7, 10, 14, 20, 28, 40, 56, 80, 112, 168, 252)  # whole weeks cancel weekly errors
_LENGTHS = np.array(LENGTHS)
NOTHING, MOVED, BACK = range(3)
# An episode: the direction in which it left and the coefficient of that, which is 0 if there is
# none; the gauge whose window must be calm; and the period from which a return can count.
DIRECTION, DEPARTURE, HOLD, CALM_FROM = range(4)
RATIO, SHARED = range(2)  # the readings after each period

_LOOKS = 12  # at a long window, in the time that it takes to pass
_TIERS, _TIER_AGE = (5, 8), 6  # gauges up to these share a fit, in an era that many windows old
_DRIFTING = 28  # periods, from which a window could be drift
_TOGETHER = 1.18  # what the level and a slope must reach between them, if neither does alone
_MOSTLY_UNDONE, _USUAL_SPREADS = 0.25, 3.0  # what may be left of an episode that is over
_CHANCE_SHARED = 0.1  # of the rows' noise: so much of a period's can be an accident of estimation


class Gauges(NamedTuple):
    """For each length: the fit before the window, its covariance, the lesson, the last ratio."""

    fits: Floats
    doubts: Floats
    lessons: Floats
    ratios: Floats


def _cadence(age: int, length: int) -> int:
    """Periods between lessons: few while an era is young, many on a stream that runs fast."""
    return 1 << max(min(age // 8, 32), min(age // 128, 256), length // 2).bit_length() - 1


def relearn(past: Past, stop: int, age: int, n: int, gauges: Gauges) -> None:
    """Renews the lessons that are due at period `n`, which at 0 is all of them."""
    g = 0
    while g < len(LENGTHS):
        last = next((top for top in _TIERS if g <= top), g)
        last = last if age >= _TIER_AGE * LENGTHS[last] else g
        if n % _cadence(age, LENGTHS[last]) == 0:
            fit, doubt, tier = gauges.fits[g], gauges.doubts[g], slice(g, last + 1)
            learn(past, stop - LENGTHS[last], _LENGTHS[tier], fit, doubt, gauges.lessons[tier])
            gauges.fits[tier], gauges.doubts[tier] = fit, doubt
        g = last + 1


def until_lesson(age: int, n: int) -> int:
    """Periods from number `n` to the next at which a lesson can be due."""
    cadence = _cadence(age, LENGTHS[0])
    return cadence - n % cadence


@lean_kernel
def _is_back(
    past: Past, stop: int, gauges: Gauges, home: Floats, episode: Floats, work: Floats
) -> bool:
    """Most of the departure is undone, and nothing else is amiss, in a window and in its end."""
    g = int(episode[HOLD])
    length = LENGTHS[g]
    while g and not gauges.lessons[g, 0, usual.NOISE]:
        g -= 1
    lesson = gauges.lessons[g]
    for span in (length, max(length // 2, 3), 3):
        for j in range(len(lesson)):
            if lesson[j, usual.NOISE]:
                shift_of(past, stop - span, stop, home, lesson, j, AGAINST_FIT, work)
                left = work[SHIFT, STEP] / episode[DEPARTURE] if j == episode[DIRECTION] else 0.0
                wander = lesson[j, usual.WANDER] * np.sqrt(max(LENGTHS[g] / span, 1.0))
                amiss = abs(work[SHIFT, SIZE]) > _USUAL_SPREADS * wander
                if amiss or abs(left) > _MOSTLY_UNDONE * np.sqrt(length / span):
                    return False
    return bool(lesson[0, usual.NOISE])


@lean_kernel
def _look(past: Past, stop: int, gauges: Gauges, g: int, terms: Floats, work: Floats) -> int:
    """Renews one gauge's ratio, and returns the direction behind it."""
    lesson, level, top, lead = gauges.lessons[g], 0.0, 0.0, 0
    for j in range(len(lesson)):
        if lesson[j, usual.NOISE]:
            fit, doubt = gauges.fits[g], gauges.doubts[g]
            alone = ratio_of(past, stop, LENGTHS[g], fit, doubt, lesson, j, terms, work)
            ratio = max(alone, np.hypot(alone, level) / _TOGETHER)
            if ratio > top:
                top, lead = ratio, j if alone > level else 0
            level = level if j else alone
    gauges.ratios[g] = top
    return lead


@lean_kernel
def scan(
    past: Past, first: int, last: int, offset: int, since: int, gauges: Gauges, asked: Floats,
    terms: Floats, home: Floats, episode: Floats, readings: Floats, found: Ints, work: Floats,
) -> int:  # fmt: skip
    """Looks at rows `first` to `last - 1` of `past`, and returns where it stopped.

    Row t is period number `offset + t`, and no window starts before number `since`. Each has a
    row in `asked`: the evidence, a floor, and a floor in noise for windows that could be drift.
    `found` gets the kind of news, the gauge and the direction.
    """
    for stop in range(first + 1, last + 1):
        n, top, i = offset + stop, 0.0, stop - first - 1
        terms[EVIDENCE] = asked[i, 0]
        for g in range(len(LENGTHS)):
            if n % max(LENGTHS[g] // _LOOKS, 1) == 0 and n - LENGTHS[g] >= since:
                drift = asked[i, 2] * gauges.lessons[g, 0, usual.NOISE]
                terms[FLOOR] = max(asked[i, 1], drift if LENGTHS[g] >= _DRIFTING else 0.0)
                lead = _look(past, stop, gauges, g, terms, work)
                if gauges.ratios[g] >= max(top, 1.0):
                    found[0], found[1], found[2] = MOVED, g, lead
            top = max(top, gauges.ratios[g])
        readings[i, RATIO], readings[i, SHARED] = top, shared_noise(gauges)
        calm = episode[DEPARTURE] != 0.0 and n >= episode[CALM_FROM]
        if calm and _is_back(past, stop, gauges, home, episode, work):
            found[0] = BACK
        if found[0] != NOTHING:
            return stop
    return last


@lean_kernel
def shared_noise(gauges: Gauges) -> float:
    """About how much of their noise the rows of a few periods share."""
    level = gauges.lessons[0, 0]
    return float(max(level[usual.SHORT] - _CHANCE_SHARED * level[usual.ROW_NOISE], 0.0))
