"""A stream's periods at one resolution: the latest in memory, and the others fetched if needed."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.core.sequential.looks import MEMORY, Reference, Series
from betawatch.core.sequential.sums import Periods
from betawatch.monitor.watch.state import Regime

Fetch = Callable[[int, int, int | None], tuple[int, Periods]]  # as `Stream.periods`

_CROWDED_FOR = 20  # periods after one of several rows, in which more rows may follow the first
_NEVER = np.iinfo(np.int64).max


@dataclass(eq=False)
class PeriodLog:
    """`held` runs to the end, from the period numbered `offset`. Positions are among those held.

    `changed` is the number of the first that differs from the store's. `waits` says whether a
    period is open until the next begins; None leaves that to how many rows periods have had.
    """

    held: Periods
    offset: int = 0
    fetch: Fetch | None = None
    waits: bool | None = None
    changed: int | None = None

    def __len__(self) -> int:
        return self.offset + len(self.held)

    def position(self, time: int) -> int:
        """Of the first period that begins at that time or later."""
        return int(self.held.times.searchsorted(time))

    def _holds(self, time: int, before: int) -> bool:
        return not (self.offset and self.fetch) or self.position(time) >= max(before, 1)

    def reach(self, time: int, before: int = 0) -> None:
        """Holds all from so many periods before that time."""
        if self.fetch and not self._holds(time, before):
            earliest = min([time, *self.held.times[:1].tolist()])
            offset, older = self.fetch(earliest, before - self.position(time) + 1, None)
            if offset < self.offset:
                self.held = Periods.joined([older[: self.offset - offset], self.held])
                self.offset = offset

    def span(self, time: int, before: int, after: int) -> Periods:
        """So many periods before that time, and so many from it on."""
        periods = self.held
        if self.fetch and not self._holds(time, before):
            offset, older = self.fetch(time, before, after)
            periods = Periods.joined([older[: max(self.offset - offset, 0)], periods])
        at = int(periods.times.searchsorted(time))
        return periods[max(at - before, 0) : at + after]

    def replace_from(self, position: int, periods: Periods) -> None:
        number = self.offset + position
        self.changed = number if self.changed is None else min(self.changed, number)
        self.held = Periods.joined([periods] if not position else [self.held[:position], periods])

    def closes(self) -> Ints:
        """The time at which each period could be judged."""
        times, waits = self.held.times, self.waits
        if waits is False or (waits is None and self.held.counts.sum() == len(times)):
            return times
        following = np.append(times[1:], _NEVER)[: len(times)]
        if waits:
            return following
        at = np.arange(len(times))
        crowded = np.maximum.accumulate(np.where(self.held.counts > 1, at, -_CROWDED_FOR))
        return np.where(at - crowded < _CROWDED_FOR, following, times)

    def series(self, regimes: Sequence[Regime], year: int) -> Series:
        since = self.position(regimes[-1].start)
        return Series(self.held, *_labels(self.held, regimes), since, self.offset, year)

    def reference(
        self, regimes: Sequence[Regime], number: int, end: int, later: Periods, first: int = 0
    ) -> Reference | None:
        """That regime as it was up to the time `end`, for `later` periods from position `first`."""
        learnt = self.span(end, MEMORY, 0)
        return Series(learnt, *_labels(learnt, regimes)).baseline_for(later, first, number)


def _labels(periods: Periods, regimes: Sequence[Regime]) -> tuple[Ints, Mask]:
    starts, numbers, teaches = np.array(regimes, np.int64).T
    which = starts.searchsorted(periods.times, "right") - 1
    return numbers[which], teaches.astype(bool)[which]
