"""What the steps of one cycle have in common, and the watch's view of the store."""

from dataclasses import dataclass
from functools import cached_property

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.config.root import Config
from betawatch.monitor.data.rows import Place, Rows, rank
from betawatch.monitor.store import codec, packing
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.timeaxis import stored_axis, to_moment, to_stamp
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.inputs import Rules
from betawatch.storage import definitions, monitors
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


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
        size = sum(counts.get(n, 1) for n in fleet)
    return Budget.of(definition, size)


class StoredStream:
    def __init__(self, context: Context, monitor: Monitor) -> None:
        self._context, self._monitor = context, monitor
        self.revision, self.taken = monitor.revision, monitor.taken_revision
        self._reading: packing.Reading | None = None
        self._last_asked: tuple[int, int | None] | None = None

    def rows(self, as_of: int, first: int | None = None) -> Rows:
        if (as_of, first) != self._last_asked:
            self._last_asked, self._last_rows = (as_of, first), self._read(as_of, first)
        return self._last_rows

    def read_ahead(self, connection: Connection, first: int) -> None:
        """Its latest rows from that time on, while a connection is at hand."""
        columns = self._context.rules.definition.columns
        self._last_rows = codec.read(connection, self._monitor.id, columns, self.revision, first)
        self._last_asked = self.revision, first

    def _read(self, as_of: int, first: int | None) -> Rows:
        columns, monitor = self._context.rules.definition.columns, self._monitor
        database = self._context.service.database
        if first is not None or monitor.observations <= packing.PACK_ROWS:
            with database.read() as connection:
                return codec.read(connection, monitor.id, columns, as_of, first)
        with database.snapshot() as connection:
            self._reading = packing.read(connection, monitor.id, columns, as_of)
            return self._reading.rows

    def pack(self) -> None:
        """Makes the next reading of all its rows quick, if the last one was not. Hold no lock."""
        if self._reading and packing.has_enough(self._reading):
            with definitions.locked(
                self._context.service.database, self._context.name
            ) as connection:
                packing.pack(connection, self._monitor.id, self._reading)

    def corrected_through(self, place: Place | None) -> bool:
        return place is not None and any(
            self.taken < revision <= self.revision and rank((time, key)) <= rank(place)
            for revision, time, key in self._monitor.changes
        )
