"""Holds one window against what is usual. A ratio of 1 or more is news.

The constants balance idle pages on real streams against delay, while healthy simulated streams
keep within alpha. `benchmarks/paging.py` measures both.
"""

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.compiled import lean_kernel
from betawatch.core.lookout import usual
from betawatch.core.lookout.shifts import ROWS_PER_GLITCH, SIZE, SPREAD, SUPPORT
from betawatch.core.lookout.usual import Past, lead_in
from betawatch.core.lookout.windows import (
    AGAINST_FIT,
    BY_ERA,
    ERRORS,
    SHIFT,
    a_year_ago,
    fit_error,
    nearest_error,
    shift_of,
)

# What a window is held to: the evidence asked for, on a log scale; the length of a year in the
# times' units, or 0; a least shift in the response's units; and one in the rows' noise.
EVIDENCE, YEAR, FLOOR, MIN_EFFECT = range(4)

# Is it unusual?
_MANY_WINDOWS = 1.3  # evidence, for looking at every length
_RUN_OF_GLITCHES = 6.0  # standard deviations that a window may hold in all, whatever its length
_SMOOTH = 0.7  # of the noise: a spread within windows below this marks smooth errors
_RUN_OF_EVENTS = 3.0  # and rare events, which come in runs more often than a normal allows
_SAME_EVENT = 1.2  # times the largest error seen
_SLOPE_ALLOWANCE = 0.4  # standard deviations: real streams let slopes move more than the level
_AS_SEEN = 0.6  # the weight of the wander seen, against what short memory implies
# A season has no normal's tails, so the bar grows more slowly than the wander, up to a point.
_TAMING, _TAMED_UP_TO = 0.25, 2.3
_YOUTH = 1.6  # and faster, while only a few such windows have been seen
_FIT_CAUTION = 2.0  # a robust fit to wandering errors is less sure than least squares claims
_FLATTERED = 6  # periods to a coefficient, below which any errors look plain
_QUIET, _QUIETEST, _LONG = 0.55, 0.1, 40  # in a long window of far less noise, small shifts matter
_LEAST_QUIET = 0.3  # but none under this many long-run standard deviations
_UNSURE = 0.75  # of the old fit's error, which quieter rows do not mend
_PAST_THE_SEASON = 0.45  # the share of the bar by which it must pass the same weeks of last year
# Could louder noise have done it?
_OWN_SPREAD = 2.3  # evidence, when the window's own spread is the yardstick
# A short window is asked for less, since only the first rows of louder noise can fool it.
_BRIEF, _BRIEFEST = 2.2, 4.5
_LOUD_IS_LESS_STICKY = 0.4  # how far such noise is taken to be independent
_LATELY = 32  # periods that say how loud the noise was just before
_LOUDER = 0.5  # noise that has just grown is asked for more than its share: little is known of it
_ONE_SIDED = 1.3  # of the bar: errors that all lie beyond this need half the evidence, or none
_SIGNS_HELP, _SIGNS_SUFFICE = 7, 20  # periods for the one and for the other

_LEAST_SUPPORT = 4.5  # periods; fewer could be glitches
_STILL_ON = 0.25  # of the shift, in the window's last quarter: what is over is no news
_FAR_FROM_NEWS = 0.5  # a ratio below this is not worth the dearer tests


@lean_kernel
def _student(z: float, freedom: float) -> float:
    """The value of Student's t that is as rare as the normal's z (Wallace's approximation)."""
    return float(np.sqrt(freedom * np.expm1(z * z * (freedom - 1.5) / (freedom - 1.0) ** 2)))


@lean_kernel
def _tamed(spread: float, own: Floats, white: float) -> float:
    spread *= (own[usual.SHORT] / own[usual.WANDER]) ** (1.0 - _AS_SEEN)
    excess = max(spread / white, 1.0)
    return float(
        spread * excess ** (_YOUTH * own[usual.YOUTH]) / min(excess, _TAMED_UP_TO) ** _TAMING
    )


@lean_kernel
def _bars(
    lesson: Floats, j: int, length: int, z: float, share: float, loudness: float, terms: Floats
) -> tuple[float, float]:
    """What a shift must reach to be unusual, and what a leap from the periods before must."""
    own = lesson[j]
    noise, white = own[usual.NOISE], own[usual.NOISE] / np.sqrt(length)
    wide = z * np.sqrt(1.0 + _FIT_CAUTION * share)
    allowance = (_RUN_OF_GLITCHES * noise + _RUN_OF_EVENTS * own[usual.EVENT]) / length
    if j and not lesson[0, usual.PLAIN]:
        allowance += _SLOPE_ALLOWANCE * noise
    bar = wide * _tamed(own[usual.WANDER], own, white) + allowance
    smoothness = min(own[usual.WITHIN] / noise / _SMOOTH, 1.0)  # smooth errors have small glitches
    near = wide * _tamed(own[usual.SURPRISE], own, white) + smoothness * allowance
    least = terms[FLOOR]
    if length >= _LONG and loudness < _QUIET and own[usual.LIMIT] < np.inf:
        calm = max((loudness / _QUIET) ** 3, _QUIETEST)
        unsure = _UNSURE * z * own[usual.SHORT] * np.sqrt(share)
        bar, near = min(calm * bar + unsure, bar), min(calm * near + unsure, near)
        least = max(least, _LEAST_QUIET * noise)
    if terms[MIN_EFFECT]:
        least = max(least, terms[MIN_EFFECT] * own[usual.ROW_NOISE] + 3.0 * own[usual.WANDER])
    return max(bar, least), max(near, least)


@lean_kernel
def _are_events(own: Floats, count: int, work: Floats) -> bool:
    """More events of the usual size are a higher rate. The spread that they add is no noise."""
    largest = 0.0
    for i in range(count):
        largest = max(largest, abs(work[ERRORS, i]))
    return bool(0.0 < largest <= _SAME_EVENT * own[usual.EVENT])


@lean_kernel
def _by_own_spread(own: Floats, count: int, short: float, spread: float, evidence: float) -> float:
    """The shift that noise as loud as the window's own would seldom give."""
    freedom = (count - 1.0) * (1.0 - 2.0 * (count // ROWS_PER_GLITCH) / count)
    asked = np.sqrt(2.0 * (evidence + _OWN_SPREAD)) * (1.0 - _BRIEF / (count + _BRIEFEST))
    white = own[usual.NOISE] / np.sqrt(count)
    chance = short * min(white / short, 1.0) ** _LOUD_IS_LESS_STICKY * spread / own[usual.WITHIN]
    return float(_student(asked, freedom) * chance + 1e-300)


@lean_kernel
def ratio_of(
    past: Past, stop: int, length: int, fit: Floats, doubt: Floats, lesson: Floats, j: int,
    terms: Floats, work: Floats,
) -> float:  # fmt: skip
    """How unusual the window's shift is, unless noise, its end or last year explains it better."""
    start, own, p, shift = stop - length, lesson[j], len(doubt) - 1, work[SHIFT]
    count = shift_of(past, start, stop, fit, lesson, j, AGAINST_FIT, work)
    if shift[SUPPORT] < _LEAST_SUPPORT or 2 * count < length:
        return 0.0
    size, sign, spread = abs(shift[SIZE]), np.sign(shift[SIZE]), shift[SPREAD]
    nearest = nearest_error(count, work) if count >= _SIGNS_HELP else 0.0
    are_events, share = _are_events(own, count, work), doubt[0, 0] * count
    if j <= p:
        share = fit_error(past, fit, doubt, own[usual.LIMIT], count, work)
        if not lesson[0, usual.PLAIN] or _FLATTERED * (p + 1) * doubt[0, 0] > 1.0:
            share *= 1.0 + share / count  # a real model's misfit is carried out as far as its error
    z = np.sqrt(2.0 * (terms[EVIDENCE] + _MANY_WINDOWS + (np.log(p) if j else 0.0)))
    loudness = spread / own[usual.WITHIN]
    bar, near = _bars(lesson, j, length, z * np.sqrt(length / count), share, loudness, terms)

    # Where errors persist, a leap from the periods just before is plainer than the level reached.
    ratio, short = size / bar, own[usual.SHORT]
    if near < bar and size > _FAR_FROM_NEWS * near:
        shift_of(past, start - lead_in(length), start, fit, lesson, j, BY_ERA, work)
        leap = min(size - own[usual.CARRY] * sign * shift[SIZE], size) / near
        if leap > ratio:
            ratio, short = leap, short * own[usual.SURPRISE] / own[usual.WANDER]

    clear = size / _by_own_spread(own, count, short, spread, terms[EVIDENCE])
    signs = min(nearest / (_ONE_SIDED * bar), 2.0 * clear if count < _SIGNS_SUFFICE else np.inf)
    ratio = ratio if are_events else min(ratio, max(clear, signs))
    if ratio > _FAR_FROM_NEWS and not are_events:
        shift_of(past, start - _LATELY, start, fit, lesson, j, BY_ERA, work)
        pooled = (_LATELY * shift[SPREAD] ** 2 + length / 2 * spread**2) / (_LATELY + length / 2)
        loudness = (shift[SPREAD] if signs >= 1.0 else np.sqrt(pooled)) / own[usual.NOISE]
        lately = size / (z * short * loudness * min(loudness, loudness**_LOUDER) + 1e-300)
        ratio = min(ratio, max(lately, _FAR_FROM_NEWS))
    if ratio > _FAR_FROM_NEWS and length > _SIGNS_HELP:
        end = max(length // 4, _SIGNS_HELP)
        shift_of(past, stop - end, stop, fit, lesson, j, AGAINST_FIT, work)
        ratio = ratio if sign * shift[SIZE] >= _STILL_ON * size else _FAR_FROM_NEWS
    if ratio > _FAR_FROM_NEWS and terms[YEAR]:
        season = a_year_ago(past, start, stop, fit, lesson, j, sign, terms[YEAR], work)
        ratio = ratio if size - season >= _PAST_THE_SEASON * min(bar, near) else _FAR_FROM_NEWS
    return float(ratio)
