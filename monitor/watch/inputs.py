"""What a watch is given: its rules, and a view of its rows and periods."""

from dataclasses import dataclass
from functools import cached_property
from typing import Protocol

from betawatch.core.sequential.sums import Periods
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.regression import Levels, Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.timeaxis import DAY, TimeAxis, midnight_in
from betawatch.monitor.watch.budget import Budget

_YEAR = round(365.25 * DAY)


@dataclass(frozen=True, eq=False)
class Rules:
    definition: MonitorConfig
    axis: TimeAxis
    budget: Budget

    @property
    def least_effect(self) -> float | None:
        """None when it is learnt from the stream."""
        given = self.definition.min_effect
        return None if given == "auto" else given

    @property
    def year(self) -> int:
        """Zero if what happened a year ago excuses nothing."""
        return _YEAR if self.axis.grain != "counter" and self.least_effect is None else 0

    @cached_property
    def key(self) -> tuple[float | str | None, ...]:
        """The settings that a watch's figures depend on."""
        given = self.definition
        return self.budget.alpha, given.horizon, given.warmup, given.min_effect

    @cached_property
    def midnight(self) -> int | None:
        """A moment at which a day begins in the monitor's zone."""
        return None if self.axis.grain == "counter" else midnight_in(self.axis.zone)

    def coded(self, rows: Rows, levels: Levels) -> Regression:
        return Regression.of(self.definition.model, rows, self.axis, levels)


class Stream(Protocol):
    """A monitor's rows. `revision` counts the writes to them, of which the watch saw `taken`."""

    @property
    def revision(self) -> int: ...

    @property
    def taken(self) -> int: ...

    def rows(self, as_of: int, first: int | None = None, last: int | None = None) -> Rows:
        """As they stood at a revision, from the time `first` to the time `last`."""

    def changes(self, stored: int) -> tuple[Rows, Rows]:
        """The rows written since `taken`, when so many were stored, and those they replaced."""

    def periods(
        self, resolution: int, p: int, time: int, before: int, after: int | None = None
    ) -> tuple[int, Periods]:
        """The first one's number, and stored periods: at least so many before that time, and so
        many or all from it on."""
