"""Notices that a stream is back at its episode's home, or has stayed away for good."""

from dataclasses import replace

import numpy as np

from betawatch.core.arrays import Mask
from betawatch.core.sequential.looks import MEMORY
from betawatch.core.sequential.rule import std_errors
from betawatch.monitor.support.timeaxis import DAY
from betawatch.monitor.watch.episodes import Expiry, Return
from betawatch.monitor.watch.looking import Looks
from betawatch.monitor.watch.moves import SURELY
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import Episode, Watch
from betawatch.monitor.watch.step import Step

_CALM = 0.4  # of the break's size
_CHANCE = 8.0  # an effect times the root of its periods; more than this happened, however briefly


def expiry(watch: Watch, looks: Looks, after: int, until: int) -> Expiry | Return | None:
    """If it falls in that time."""
    log, closes, (first, stop) = looks.log, looks.closes, looks.between(after, until)
    if not (watch.episode and watch.episode.follows):
        return None
    at = max(log.position(watch.regimes[-1].start) + watch.episode.patience, first)
    if at >= stop:
        return None
    if watch.episode.near_home:  # though never calm for long enough
        long = watch.episode.home_end < watch.episode.start
        return Return(int(closes[at]), watch.regimes[-1].start, long, by_chance=False)
    return Expiry(int(closes[at]))


def count_calm(step: Step, looks: Looks, after: int, until: int) -> Return | None:
    """Looks after each period of that time, and keeps count of the calm looks in a row."""
    log, closes, (first, stop) = looks.log, looks.closes, looks.between(after, until)
    episode, times = step.watch.episode, log.held.times
    assert episode
    first = max(first, log.position(episode.start) + episode.length)
    if first >= stop:
        return None
    calm, telling = _looks(step.watch, episode, log, first, stop)
    count, since = episode.calm, episode.calm_from
    for at in range(first, stop):
        if not calm[at - first]:
            count, since = 0, None
        elif telling[at - first]:
            count += 1
            since = int(times[at + 1 - episode.length]) if since is None else since
            a_day = not step.watch.position.by_day or times[at] - since >= DAY
            if count >= episode.hold and a_day:
                return _return(step.watch, episode, log, since, int(closes[at]))
    step.change(episode=replace(episode, calm=count, calm_from=since))
    return None


def _looks(
    watch: Watch, episode: Episode, log: PeriodLog, first: int, stop: int
) -> tuple[Mask, Mask]:
    """Whether each is calm, and whether it could have shown the break. A closed shop cannot."""
    length, start = episode.length, first + 1 - episode.length
    later, count = log.held[start:stop], stop - first
    reference = log.reference(watch.regimes, episode.home, episode.home_end, later, start)
    if reference is None:
        return np.zeros(count, bool), np.zeros(count, bool)
    windows = reference.windows(np.arange(first + 1, stop + 1), length)
    at = windows.stop.astype(np.int64) - 1 - first
    off = np.abs(windows.shift) >= np.minimum(_CALM * episode.size, SURELY * std_errors(windows))
    pulled = (windows.direction == episode.direction) & (2 * windows.lever >= episode.lever)
    moves = np.append(0, np.cumsum((later.means[1:] != later.means[:-1]).any(axis=1)))
    varies = (moves[length - 1 :] > moves[:count]) | (later.p == 0)
    return np.bincount(at, off, count) == 0, (np.bincount(at, pulled, count) > 0) & varies


def _return(watch: Watch, episode: Episode, log: PeriodLog, since: int, at: int) -> Return:
    """It is dated by the move that led home, or else by the middle of the first calm window."""
    calm, moved = log.position(since), watch.regimes[-1].start
    start = int(log.held.times[calm + (episode.length - 4) // 2]) if calm else since
    if moved > episode.start and (moved >= since or log.position(moved) >= calm - episode.length):
        start = moved
    began, ended = log.position(episode.start), log.position(start)
    long = episode.home_end < episode.start or not began or ended - began > MEMORY // 2
    by_chance = False
    if len(episode.told) == 1 and (effect := episode.told[0].effect) is not None and not long:
        paged = log.position(episode.told[0].until) + 1
        by_chance = (
            effect * (paged - began) ** 0.5 < _CHANCE and ended - paged <= (paged - began) / 4
        )
    return Return(at, start, long, by_chance)
