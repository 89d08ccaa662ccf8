"""What the steps of one cycle have in common."""

from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.timeaxis import stored_axis, to_moment, to_stamp
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.pooled import seats
from betawatch.storage import monitors
from betawatch.storage.journal import Act


@dataclass(frozen=True, eq=False)
class Context:
    service: Service
    name: str
    act: Act
    rules: Rules

    @cached_property
    def next_audit_at(self) -> int:
        definition = self.rules.definition
        return to_stamp(definition.audit.after(to_moment(self.act.at), definition.timezone))

    def desk(self, connection: Connection) -> Desk:
        return Desk(connection, self.service.config, self.act)


def rules_for(connection: Connection, config: Config, name: str, grain: str | None) -> Rules:
    definition = config.monitors[name]
    axis = stored_axis(grain, definition.timezone)
    return Rules(definition, axis, budget_for(connection, config, name))


def budget_for(connection: Connection, config: Config, name: str) -> Budget:
    definition, size = config.monitors[name], 1
    if definition.fleet_alpha is not None:
        fleet = {n: other for n, other in config.monitors.items() if other.fleet_alpha is not None}
        grouped = [n for n, other in fleet.items() if other.group_by]
        counts = monitors.count_watched(connection, grouped) if grouped else {}
        size = sum(map(seats, (counts.get(n, 1) for n in fleet)))
    return Budget.of(definition, size)
