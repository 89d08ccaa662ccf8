"""What a watch is given: its rules, and a view of its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.regression import Levels, Regression
from betawatch.monitor.data.rows import Place, Rows
from betawatch.monitor.support.timeaxis import TimeAxis, midnight_in
from betawatch.monitor.watch.budget import Budget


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
    def key(self) -> tuple[Any, ...]:
        """All that the detector's and the lookout's states depend on."""
        given = self.definition
        return self.budget.alpha, given.horizon, given.warmup, given.min_effect, self.midnight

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

    def rows(self, as_of: int, first: int | None = None) -> Rows:
        """As they stood at a revision, from the time `first` on."""

    def corrected_through(self, place: Place | None) -> bool:
        """Whether rows that the watch has yet to take in lie at or before this place."""


@dataclass(frozen=True, eq=False)
class HistoryRows:
    """It goes by arrival, not by time: one row dated ahead must not excuse all before it."""

    rules: Rules
    stream: Stream
    revision: int
    levels: Levels

    def holds(self, place: Place) -> bool:
        """Whether the row was usable at the first pull, or was filled in before all of those."""
        rows = self._rows
        row = rows.count_before(place)
        return row < len(rows) and (row == 0 or rows.place(row) == place)

    @cached_property
    def _rows(self) -> Regression:
        return self.rules.coded(self.stream.rows(self.revision), self.levels)
