"""What a detection means: a break, a worse one, one in the history, or only a shift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from betawatch.core.sequential.looks import LENGTHS
from betawatch.core.sequential.rule import std_errors
from betawatch.core.sequential.scan import Detection
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.watch.episodes import Break, Move, OldBreak, Shift
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import Episode, Regime, Watch
from betawatch.monitor.watch.step import Step

SURELY = 3.5  # standard errors
_SETTLED, _LONGEST_WAIT = 56, 365  # periods for which a baseline that follows awaits a return
_FLAPPING = 160  # periods near home, within which a relapse is the trouble that people know of
_CLEARLY_WORSE = 1.3  # times as far from home as people have heard
_UNFOLDING, _WORSE_WHILE_UNFOLDING = 28, 2.0  # so many periods after a break, it may still deepen
_NO_NEARER = 0.75  # of the distance from home


class Distance(NamedTuple):
    """In the direction in which it is largest."""

    size: float = 0.0
    direction: int = 0
    lever: float = 1.0
    std_error: float = 0.0


def distance(
    log: PeriodLog, regimes: Sequence[Regime], number: int, end: int, later: Periods
) -> Distance | None:
    """Of the `later` periods from that regime, as it was up to the time `end`."""
    if len(later) < 2:
        return Distance()
    if (reference := log.reference(regimes, number, end, later)) is None:
        return None
    if not len(windows := reference.windows(np.array([len(later)]), len(later))):
        return Distance()
    j = int(np.argmax(np.abs(windows.shift)))
    figures = abs(windows.shift[j]), windows.lever[j], std_errors(windows)[j]
    size, lever, std_error = map(float, figures)
    return Distance(size, int(windows.direction[j]), lever, std_error)


@dataclass(frozen=True, eq=False)
class Detected:
    """In the periods of that resolution, and `at` that time."""

    at: int
    resolution: int
    log: PeriodLog
    detection: Detection
    span: Span


def classify(step: Step, found: Detected, finding: Finding, *, heard: bool, follows: bool) -> Move:
    """A move that is not to be `heard` of lies in the history."""
    watch, log, detection, span = step.watch, found.log, found.detection, found.span
    regimes, episode, later = (
        watch.regimes,
        watch.episode,
        log.held[detection.start : detection.stop],
    )
    home_end = span.start if span.home_end is None else span.home_end
    own = distance(log, regimes, regimes[-1].number, home_end, later) or Distance()
    age = detection.start - log.position(regimes[-1].start)
    begun = Episode(
        span.start, regimes[-1].number, home_end, watch.baseline, follows or not heard,
        found.resolution, detection.length, own.direction, own.lever, own.size, own.size,
        patience=int(np.clip(2 * age * heard, _SETTLED, _LONGEST_WAIT)),
        hold=max(detection.length // 2 + 2, 2 * _lull(watch, age)),
    )  # fmt: skip
    was, away, doubt = 0.0, own.size, 0.0
    if episode:
        earlier = log.held[detection.start - min(age, LENGTHS[-1]) : detection.start]
        then, now = (
            distance(log, regimes, episode.home, episode.home_end, periods)
            for periods in (earlier, later)
        )
        was, away = then.size if then else episode.worst, now.size if now else own.size
        doubt = now.std_error if now else 0.0
    move = Move(found.at, span, finding, begun, own.size, was, away)
    kind: type[Move] = Break if heard else OldBreak
    if episode and episode.told:
        step.change(episode=(episode := _reconsidered(episode, regimes[-1], was, age)))
        kind = Break if heard and _is_worse(episode, move, age, doubt) else Shift
    elif episode and away < _NO_NEARER * was:
        kind = Shift
    return kind(**vars(move))


def _lull(watch: Watch, age: int) -> int:
    """The periods between a recovery and this relapse, or zero if it is none."""
    return age if watch.recovery and watch.recovery.heard and age <= _FLAPPING else 0


def _reconsidered(episode: Episode, present: Regime, was: float, age: int) -> Episode:
    """With what people have heard brought up to date."""
    if present.start == episode.told[-1].start:  # it has been measured on more periods since
        episode = replace(episode, worst=max(episode.worst, was))
    elif age > (_FLAPPING if episode.near_home else _UNFOLDING):
        episode = replace(episode, worst=was)
    return replace(episode, undone=episode.undone and age <= _FLAPPING)


def _is_worse(episode: Episode, move: Move, age: int, doubt: float) -> bool:
    worst, unfolding = episode.worst, age <= _UNFOLDING and not episode.undone
    if move.away >= (_WORSE_WHILE_UNFOLDING if unfolding else _CLEARLY_WORSE) * worst:
        return True
    if move.away >= _NO_NEARER * worst and move.size >= _CLEARLY_WORSE * worst:
        return True  # as bad, and in another way
    # Whoever has accepted the new regime wants to hear when it breaks, but not of each flap.
    accepted = episode.follows and 2 * move.was >= worst and not unfolding
    beyond_home = move.size >= _CLEARLY_WORSE * worst and move.away > SURELY * doubt
    return accepted and (beyond_home or move.away >= _NO_NEARER * move.was)
