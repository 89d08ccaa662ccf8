"""Names each break's kind: a step, an episode that came back, a gradual drift or a season."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.estimates.blocks import Blocks
from betawatch.core.estimates.regimes import Fit
from betawatch.core.estimates.seasons import season_of
from betawatch.core.offline.rows import Rows
from betawatch.core.results import Kind

_BACK = 0.4  # of an episode's distance: a regime this near the one before it has come back
_RAMP_POINTS, _SHORTEST_RAMP = 24, 0.15  # where a ramp may start or end, and its share of the span
_FEWEST_BLOCKS = 8  # in each regime of a drift
_ONE_GLITCH = 0.3  # of the misfit: a block with more decides the comparison by itself
_FLEETING_HOME, _SETTLED_HOME = 0.2, 30  # beside the episode; and rows that are home in any case
_LARGEST_STAIR = 0.8  # of the whole move
# Twice the log likelihood that a ramp must gain on one step, and that each further step must gain.
_RAMP_COST, _STEP_COST = 1.5, 12.0


@dataclass(frozen=True, eq=False)
class Clock:
    """Each row's time, and the cycles that its calendar has, in the same unit."""

    times: Ints
    cycles: Sequence[float] = ()


def kinds_of(
    rows: Rows, fits: Sequence[Fit], clock: Clock, periods: Ints | None
) -> tuple[list[tuple[Kind, int]], float | None]:
    """Each break's kind with the first break of the same change, and the length of any season."""
    blocks = Blocks(rows, fits, clock.times, periods)
    kinds: dict[int, tuple[Kind, int]] = {}
    cycle, seasonal = season_of(blocks, clock.cycles)

    def free() -> list[int]:
        return [at for at in range(len(fits) - 1) if at not in kinds]

    kinds |= dict.fromkeys(seasonal, ("season", min(seasonal, default=0)))
    for episode in _episodes(fits, free()):
        kinds |= dict.fromkeys(episode, ("episode", episode[0]))
    for run in _runs(fits, free()):
        if _is_even(blocks, run) and _ramps(blocks, run[0], run[-1]):
            kinds |= dict.fromkeys(run, ("drift", run[0]))
        elif len(run) > 1:
            kinds |= {at: ("drift", at) for at in run if _ramps(blocks, at, at)}
    return [kinds.get(at, ("step", at)) for at in range(len(fits) - 1)], cycle


def _is_even(blocks: Blocks, run: list[int]) -> bool:
    """Whether these can be a ramp's steps: they take time, and none holds most of the move."""
    if len(run) == 1:
        return True
    start, first, *_, last, stop = blocks.cuts[run[0] : run[-1] + 3].tolist()
    largest = max(blocks.across(at, at).weights.sum() for at in run)
    whole = blocks.across(run[0], run[-1]).weights.sum()
    return bool(
        largest < _LARGEST_STAIR**2 * whole and last - first > _SHORTEST_RAMP / 2 * (stop - start)
    )


def _ramps(blocks: Blocks, first: int, last: int) -> bool:
    """Whether one straight climb fits the rows around these breaks as well as they do."""
    cuts = blocks.cuts[first : last + 3]
    whole = blocks.across(first, last)
    weights, pulls = whole.weights[cuts[0] : cuts[-1]], whole.pulls[cuts[0] : cuts[-1]]
    seen = weights > 0
    stairs = np.repeat(np.arange(len(cuts) - 1), np.diff(cuts))[seen]
    weights, path = weights[seen], pulls[seen] / weights[seen]
    levels = np.bincount(stairs, weights * path) / np.maximum(np.bincount(stairs, weights), 1e-300)
    stepped = np.sqrt(weights) * (path - levels[stairs])
    changes = (1 + np.flatnonzero(np.diff(stairs))) / len(path)
    if not len(changes) or np.diff(cuts).min() < _FEWEST_BLOCKS:
        return False
    sloped = _best_ramp(path, weights, changes[0], changes[-1])
    misfits = np.maximum([stepped @ stepped, sloped @ sloped], 1e-300)
    best = stepped if misfits[0] < misfits[1] else sloped
    if np.square(best).max() > _ONE_GLITCH * misfits.min() > 1e-300:
        return False
    carried = np.clip(best[1:] @ best[:-1] / misfits.min(), 0.0, 0.95)
    gain = len(path) * (1 - carried) / (1 + carried) * np.diff(np.log(misfits[::-1]))[0]
    return bool(gain > _RAMP_COST - _STEP_COST * (last - first))


def _best_ramp(path: Floats, weights: Floats, first: float, last: float) -> Floats:
    """The weighted residuals from the best path that is level, climbs, and is level again.

    The climb takes in the shares `first` and `last` of the span.
    """
    points = np.linspace(0, 1, _RAMP_POINTS + 1)
    fitting = (
        (points - points[:, None] >= _SHORTEST_RAMP) & (points >= last) & (points <= first)[:, None]
    )
    starts, ends = (points[at] for at in np.nonzero(fitting))
    ramps = np.clip(
        (np.linspace(0, 1, len(path)) - starts[:, None]) / (ends - starts)[:, None], 0, 1
    )
    shares, roots = weights / weights.sum(), np.sqrt(weights)
    ramps = roots * (ramps - np.einsum("rb,b->r", ramps, shares)[:, None])
    target = roots * (path - path @ shares)
    products = np.einsum("rb,b->r", ramps, target)
    slopes = products / np.maximum(np.einsum("rb,rb->r", ramps, ramps), 1e-300)
    best = (slopes * products).argmax()
    return np.asarray(target - slopes[best] * ramps[best])


def _distance(home: Fit, regime: Fit) -> float:
    """The root mean square gap between their fits on the second's rows, less that of chance."""
    move = regime.departure - home.departure
    gap = float(move @ regime.gram @ move)
    chance = np.trace((home.covariance + regime.covariance) @ regime.gram)
    return float(np.sqrt(max(gap - chance, gap / 2, 0.0) / (regime.stop - regime.start)))


def _episodes(fits: Sequence[Fit], free: list[int]) -> Iterator[range]:
    """The breaks from each that left a regime to the first that came back to it."""
    taken = -1
    for first in free:
        farthest = leaving = _distance(fits[first], fits[first + 1])
        for last in range(first + 1, len(fits) - 1) if first > taken else ():
            distance = _distance(fits[first], fits[last + 1])
            if last not in free:
                break
            if distance <= min(_BACK * farthest, 2 * _BACK * leaving):
                home, away = (
                    fits[first].stop - fits[first].start,
                    fits[last].stop - fits[first].stop,
                )
                if home < min(_FLEETING_HOME * away, _SETTLED_HOME):
                    break
                taken = last
                yield range(first, last + 1)
                break
            farthest = max(farthest, distance)


def _runs(fits: Sequence[Fit], free: list[int]) -> Iterator[list[int]]:
    """Of those breaks, each run that follows on in one direction."""
    moves = np.diff([fit.departure for fit in fits], axis=0)
    turns = np.cumsum([0, *(np.einsum("bi,bi->b", moves[1:], moves[:-1]) <= 0)])
    for _, run in groupby(free, lambda at: (turns[at], at - free.index(at))):
        yield list(run)
