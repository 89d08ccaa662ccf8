"""What a watch is given: its rules, and a view of its rows."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, Protocol

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.regression import Levels, Regression
from betawatch.monitor.data.rows import Place, Rows
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.watch.budget import Budget


@dataclass(frozen=True, eq=False)
class Rules:
    definition: MonitorConfig
    axis: TimeAxis
    budget: Budget

    @property
    def of_detector(self) -> tuple[Any, ...]:
        """The settings that the detector's state depends on."""
        given = self.definition
        return self.budget.detector_alpha, given.horizon, given.warmup, given.min_effect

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
