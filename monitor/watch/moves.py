"""What a detection means: a break, a worse one, one in the history, a gain or a shift."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from betawatch.core.estimates.loss import Loss
from betawatch.core.sequential.looks import LENGTHS, YOUNG
from betawatch.core.sequential.rule import std_errors
from betawatch.core.sequential.scan import Detection
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.watch.episodes import (
    MOSTLY_UNDONE,
    Break,
    Improvement,
    Move,
    OldBreak,
    Shift,
)
from betawatch.monitor.watch.findings import Finding, Span
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import TIMES, Episode, Regime, Watch
from betawatch.monitor.watch.step import Step

SURELY = 3.5  # standard errors
_SETTLED, _LONGEST_WAIT = 56, 365  # periods for which a baseline that follows awaits a return
_FLAPPING = 160  # periods near home, within which a relapse is the trouble that people know of
_CLEARLY_WORSE = 1.3  # times as far from home as people have heard
_UNFOLDING, _WORSE_WHILE_UNFOLDING = 28, 2.0  # so many periods after a break, it may still deepen
_MENDED = 1.2  # times the deployed model's errors before its first alert
_NO_NEARER = 0.75  # of the distance from home


class Distance(NamedTuple):
    """In the direction in which it is largest."""

    size: float = 0.0
    direction: int = 0
    lever: float = 1.0
    std_error: float = 0.0
    usual: float = 0.0  # the long-run standard deviation, with more for a young baseline's doubt


class Measured(NamedTuple):
    """The episode that a move would begin, the `age` in periods of the regime that it ends, and
    how far the stream `was` from home and is now `away`."""

    episode: Episode
    age: int
    was: float
    away: Distance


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
    usual = std_error * len(later) ** 0.5 * (1 + YOUNG / float(windows.learnt[j]))
    return Distance(size, int(windows.direction[j]), lever, std_error, usual)


@dataclass(frozen=True, eq=False)
class Detected:
    """In a log each of whose periods is `scale` of the stream's, after the stream's period at
    position `stop - 1`. The baseline began at `since`, and a drift's ended at `home_end`."""

    log: PeriodLog
    detection: Detection
    stop: int
    since: int
    home_end: int | None = None
    scale: int = 1


def measured(step: Step, found: Detected, span: Span, resolution: int, follows: bool) -> Measured:
    watch, log, detection = step.watch, found.log, found.detection
    regimes, later = watch.regimes, log.held[detection.start : detection.stop]
    home_end = span.start if span.home_end is None else span.home_end
    own = distance(log, regimes, regimes[-1].number, home_end, later) or Distance()
    age = detection.start - log.position(regimes[-1].start)
    earlier = log.held[detection.start - min(age, LENGTHS[-1]) : detection.start]
    age, length = age * found.scale, min(detection.length * found.scale, LENGTHS[-1])
    hold, usual = hold_for(watch, length, age), own.usual
    wait, position = 2.0 * max(age, hold), watch.position
    if position.by_day and resolution == TIMES:
        wait *= position.days / position.periods
    begun = Episode(
        span.start, regimes[-1].number, home_end, watch.baseline, follows,
        resolution, length, own.direction, own.lever, own.size, own.size,
        patience=int(np.clip(wait, _least_wait(own.size, usual), _LONGEST_WAIT)),
        hold=hold, usual=usual,
    )  # fmt: skip
    if not (episode := watch.episode):
        return Measured(begun, age, 0.0, own)
    then, now = (
        distance(log, regimes, episode.home, episode.home_end, periods)
        for periods in (earlier, later)
    )
    return Measured(begun, age, then.size if then else episode.worst, now or own)


def classify(
    step: Step, at: int, span: Span, finding: Finding, found: Measured, *, heard: bool
) -> Move:
    """A move that is not to be `heard` of lies in the history."""
    episode, begun = step.watch.episode, found.episode
    if not heard:
        begun = replace(begun, follows=True, patience=_least_wait(begun.size, begun.usual))
    move = Move(at, span, finding, begun, begun.size, found.was, found.away.size)
    kind: type[Move] = Break if heard else OldBreak
    if episode and episode.told:
        if span.home_end is None:  # a drift is what has crept in since people heard
            episode = _reconsidered(episode, step.watch.regimes[-1], move.was, found.age)
        step.change(episode=episode)
        worse = _is_worse(episode, move, found.age, found.away.std_error)
        worse = worse or _costs_more(episode, finding)
        kind = Break if heard and worse else Shift
    elif episode and move.away < _NO_NEARER * move.was:
        kind = Shift
    if finding.loss and finding.loss.helps:
        kind = Shift if episode and _only_eases(episode, move, finding.loss) else Improvement
    return kind(**vars(move))


def _costs_more(episode: Episode, finding: Finding) -> bool:
    """A deployed model that was off at home can get far worse without straying any further."""
    heard = episode.told[-1].harm
    now = finding.harm(None if episode.follows else episode.told[0])
    if heard is None or now is None or (finding.harm(None) or 0.0) < 1:
        return False
    return bool(np.hypot(1, now) >= _WORSE_WHILE_UNFOLDING * np.hypot(1, heard))


def _only_eases(episode: Episode, move: Move, loss: Loss) -> bool:
    """A move that leads home must prove its calm, or a model that flaps would page each time."""
    if move.away <= MOSTLY_UNDONE * episode.worst:
        return True
    return bool(episode.told) and loss.after > _MENDED * (episode.told[0].rmse or 0.0)


def _least_wait(size: float, usual: float) -> int:
    """A mild move may be wander, which is only learnt once the stream has come back."""
    return _FLAPPING if size < usual else _SETTLED


def hold_for(watch: Watch, length: int, age: int) -> int:
    """The calm looks that end an episode. After a relapse, twice as many as the lull before it."""
    relapse = watch.recovery and watch.recovery.heard and age <= _FLAPPING
    return max(length // 2 + 2, 2 * age if relapse else 0)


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
