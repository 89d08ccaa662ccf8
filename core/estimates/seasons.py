"""Finds the cycle in which a sample's breaks, or failing those its errors, recur."""

from collections.abc import Iterator, Sequence

import numpy as np
from scipy.fft import dct, idct

from betawatch.core.arrays import Floats
from betawatch.core.estimates.blocks import Blocks, Path

_RECURS = 0.45  # of a break's size, at the same point of the other cycles
_NO_LARGER = 1.5  # times the largest break that plainly recurs
_OTHER_CYCLES = 2  # on each side
_MOST_SLOTS, _FEWEST_SLOTS = 500, 8  # even stretches of time: in the sample, and in a cycle
_LEAST_ECHO = 0.15  # the autocorrelation that suggests a cycle to try the breaks against
_DOMINANT = 3.5  # times the power at any other frequency, which neither noise nor wandering reaches
_PADDING = 8  # frequencies tried between two that fit the sample a whole number of times
_FEWEST_CYCLES, _FEWEST_CALENDAR_CYCLES = 2.8, 1.9


def season_of(blocks: Blocks, calendar: Sequence[float]) -> tuple[float | None, list[int]]:
    """The cycle, and the breaks that belong to it. A smooth season may have made none."""
    if cycle := _dominant_cycle(blocks, calendar):
        clear = _recurring(blocks, cycle, 1)
        return cycle, _with_the_lesser(blocks, cycle, clear)
    count = len(blocks.fits) - 1
    if count < 2:
        return None, []
    for cycle, others in (*((cycle, 1) for cycle in calendar), *_echo(blocks)):
        clear = _recurring(blocks, cycle, others)
        if len(clear) >= max(2, count / 3):
            return cycle, _with_the_lesser(blocks, cycle, clear) if 2 * len(
                clear
            ) >= count else clear
    return None, []


def _slots(path: Path) -> tuple[Floats, float]:
    """The path's pulls about its mean, in even stretches of time, and the length of those."""
    count = min(len(path.times), _MOST_SLOTS)
    slot = path.times[-1] / max(count - 1, 1) or 1.0
    slots = (path.times / slot).round().astype(np.int64)
    pulls = path.pulls - path.weights * path.pulls.sum() / path.weights.sum()
    return np.bincount(slots, pulls, count).astype(float), slot


def _dominant_cycle(blocks: Blocks, calendar: Sequence[float]) -> float | None:
    """A wave in the errors of one fit to all rows, in their level or in a slope."""
    d = len(blocks.fits[0].departure)
    for direction in np.eye(d) if len(blocks.times) > _FEWEST_SLOTS * _FEWEST_CYCLES else ():
        values, slot = _slots(blocks.along(direction, np.zeros(d)))
        power = np.abs(np.fft.rfft(values, _PADDING * len(values))) ** 2
        waves = np.arange(len(power)) / _PADDING
        peak, span = waves[power.argmax()], slot * len(values)
        rivals = power[np.abs(waves - peak) > 1]
        if peak * _FEWEST_SLOTS <= len(values) and power.max() > _DOMINANT * rivals.max():
            known = [cycle for cycle in calendar if abs(span / cycle - peak) < 0.25]
            if peak >= (_FEWEST_CALENDAR_CYCLES if known else _FEWEST_CYCLES):
                return known[0] if known else float(span / peak)
    return None


def _echo(blocks: Blocks) -> Iterator[tuple[float, int]]:
    """The lag at which the first break's path is most like itself. It must show twice more."""
    values, slot = _slots(blocks.across(0, 0))
    waves = dct(values)
    waves[: int(2 * _FEWEST_CYCLES)] = 0.0  # a lasting step lives in the slowest
    values = np.asarray(idct(waves))
    products = np.correlate(values, values, "full")[len(values) - 1 :][: len(values) * 2 // 5]
    if first := int((products < 0).argmax()):
        lag = first + int(products[first:].argmax())
        if products[lag] > _LEAST_ECHO * products[0]:
            yield lag * slot, 2


def _recurring(blocks: Blocks, cycle: float, others: int) -> list[int]:
    return [at for at in range(len(blocks.fits) - 1) if _recurs(blocks, at, cycle, others)]


def _with_the_lesser(blocks: Blocks, cycle: float, clear: list[int]) -> list[int]:
    """In a seasonal sample, a break that is no larger and leaves nothing changed belongs too."""
    sizes = [blocks.across(at, at).weights.sum() for at in range(len(blocks.fits) - 1)]
    largest = _NO_LARGER**2 * max([sizes[at] for at in clear], default=np.inf)
    lesser = [at for at, size in enumerate(sizes) if size <= largest]
    return [at for at in lesser if at in clear or not _lasts(blocks, at, cycle)]


def _recurs(blocks: Blocks, at: int, cycle: float, others: int) -> bool:
    path = blocks.across(at, at)
    start, time, end = np.append(blocks.times, blocks.times[-1])[blocks.cuts[at : at + 3]]
    before, after = min(time - start, cycle / 3), min(max(end - time, 1), cycle / 3)
    moments = time + cycle * np.arange(-_OTHER_CYCLES, _OTHER_CYCLES + 1)
    low = np.array([path.position(moment - before, moment) for moment in moments])
    high = np.array([path.position(moment, moment + after) for moment in moments])
    rises, size = np.delete(high - low, _OTHER_CYCLES), (high - low)[_OTHER_CYCLES]
    rises = np.sort(rises[np.isfinite(rises)])
    # A staircase rises in every cycle too, but does not come back within one.
    returns = np.abs(np.diff(low + high))[_OTHER_CYCLES - 1 : _OTHER_CYCLES + 1] < 1.5 * size
    if len(rises) < others or not (size > 0 and returns.any()):
        return False
    return bool(rises[(len(rises) - 1) // 2] >= _RECURS * size)


def _lasts(blocks: Blocks, at: int, cycle: float) -> bool:
    """Whether the rows after it differ from those at the same point of the cycle before it."""
    path, time = blocks.across(at, at), blocks.times[blocks.cuts[at + 1]]
    first, stop = max(time, cycle), min(time + cycle, blocks.times[-1] + 1)
    return abs(path.position(first, stop) - path.position(first - cycle, stop - cycle)) > 0.5
