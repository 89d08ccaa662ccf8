"""What revised rows undo: an alert that rested on them, or a break found in the history."""

from dataclasses import replace

import numpy as np

from betawatch.core.sequential.looks import LENGTHS, MEMORY
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.watch.episodes import Reduction, Withdrawal, apply
from betawatch.monitor.watch.moves import Distance, distance, hold_for
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.state import EARLIEST, Episode, Told, Watch
from betawatch.monitor.watch.step import Step

_STILL_THERE = 0.5  # the share of a break's size that must outlast a revision


def reconsider(step: Step, logs: list[PeriodLog], revised: int) -> int:
    """Returns the time from which the periods must be looked at again."""
    watch, episode = step.watch, step.watch.episode
    if watch.decided is None or revised > watch.decided:
        return revised
    if not (watch.episodes or watch.chosen):  # nobody has acted on any of it
        blank = Watch()
        step.change(state="stable", episode=None, regimes=blank.regimes, recovery=None)
        step.change(baseline=None, decided=None)
        return EARLIEST
    if not episode:
        return revised
    log = logs[episode.resolution]
    if not episode.told:
        apply(step, Withdrawal(episode.start, ()))
        return episode.start
    gone = tuple(
        told
        for told in episode.told
        if revised <= told.until and _own(watch, episode, log, told).size < _STILL_THERE * told.size
    )
    if len(gone) == len(episode.told):
        apply(step, Withdrawal(episode.start, gone))
    elif gone:
        apply(step, Reduction(gone[-1].start if episode.told[-1] in gone else watch.decided, gone))
    return min([revised, *(told.start for told in gone)])


def measure_again(step: Step, logs: list[PeriodLog]) -> None:
    """An episode's figures, once the periods have been summed under another formula."""
    if not (episode := step.watch.episode):
        return
    watch, log, told = step.watch, logs[episode.resolution], list[Told]()
    if not episode.size and episode.told:
        episode = _with_its_windows(step, episode, log)
    first = log.span(episode.start, 0, episode.length)
    found = distance(log, watch.regimes, episode.home, episode.home_end, first) or Distance()
    for each in episode.told:
        away = distance(log, watch.regimes, episode.home, episode.home_end, _periods(log, each))
        was = told[-1].away if told and each.was else 0.0
        size = _own(watch, episode, log, each).size
        told.append(replace(each, size=size, away=away.size if away else size, was=was))
    worst = max([found.size, *(each.away for each in told)])
    episode = replace(episode, direction=found.direction, lever=found.lever, size=found.size)
    step.change(episode=replace(episode, told=tuple(told), worst=worst))


def _with_its_windows(step: Step, episode: Episode, log: PeriodLog) -> Episode:
    """One that release 0.2 began: how long it took to see, and whether it was a relapse."""
    length, recovery = min(len(_periods(log, episode.told[0])), LENGTHS[-1]), step.watch.recovery
    since = log.span(recovery.start, 0, MEMORY).times if recovery else np.zeros(0)
    hold = hold_for(step.watch, length, int(since.searchsorted(episode.start)))
    step.change(recovery=None)
    return replace(episode, length=length, hold=max(hold, episode.hold))


def _periods(log: PeriodLog, told: Told) -> Periods:
    later = log.span(told.start, 0, 2 * LENGTHS[-1])
    return later[: max(int(later.times.searchsorted(told.until, "right")), LENGTHS[0])]


def _own(watch: Watch, episode: Episode, log: PeriodLog, told: Told) -> Distance:
    before = [regime.number for regime in watch.regimes if regime.start < told.start][-1]
    end = episode.home_end if told.start == episode.start else told.start
    found = distance(log, watch.regimes, before, end, _periods(log, told))
    return found or Distance(told.size)
