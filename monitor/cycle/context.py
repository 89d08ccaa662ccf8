"""What the steps of one cycle have in common."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any, cast

from sqlalchemy import Connection

from betawatch.monitor import stored_rows
from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.cycle.budget import Budget
from betawatch.monitor.rows import Rows
from betawatch.monitor.service import Service
from betawatch.monitor.timeaxis import Grain, TimeAxis, to_moment, to_stamp
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


def stored_axis(grain: str | None, zone: str) -> TimeAxis:
    """A definition has no grain until it has rows, and then no time needs one."""
    return TimeAxis(cast(Grain, grain or "instant"), zone)


@dataclass(frozen=True, eq=False)
class Context:
    service: Service
    name: str
    now: int
    axis: TimeAxis
    budget: Budget

    @property
    def definition(self) -> MonitorConfig:
        return self.service.config.monitors[self.name]

    @cached_property
    def rule(self) -> list[Any]:
        """The settings that the detector's state depends on."""
        definition = self.definition
        alpha = self.budget.detector_alpha
        return [alpha, definition.horizon, definition.warmup, definition.min_effect]

    @cached_property
    def next_audit_at(self) -> int:
        definition = self.definition
        return to_stamp(definition.audit.after(to_moment(self.now), definition.timezone))

    def desk(self, connection: Connection, comment: str = "") -> Desk:
        return Desk(connection, self.service.config, Act(self.now, comment=comment))

    def read(
        self, connection: Connection, monitor: Monitor, as_of: int, first: int | None = None
    ) -> Rows:
        return stored_rows.read(connection, monitor.id, self.definition.model.columns, as_of, first)
