"""Lets one worker at a time advance a large definition.

Two would do no harm, but each would repeat the other's work, and a fleet that had fallen behind
would never catch up. The lease is kept on the definition's own monitor, which has no audits.
"""

from time import monotonic

from sqlalchemy import Connection

from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.support.timeaxis import SECOND
from betawatch.storage import definitions, monitors
from betawatch.storage.monitors import Monitor

_SHORTEST_SECONDS = 60
_SPARE = 3  # times as long as the last piece of work took


class Lease:
    def __init__(self, context: Context, own: Monitor) -> None:
        self._context, self._own = context, own
        self._began = self._renewed = monotonic()

    def take(self) -> bool:
        with definitions.locked(self._context.service.database, self._context.name) as connection:
            if (
                free := monitors.reread(connection, self._own).audit_lease_until
                <= self._context.act.at
            ):
                self.renew(connection)
        return free

    def renew(self, connection: Connection) -> None:
        last, self._renewed = self._renewed, monotonic()
        seconds = (
            self._renewed - self._began + max(_SPARE * (self._renewed - last), _SHORTEST_SECONDS)
        )
        until = self._context.act.at + round(seconds * SECOND)
        monitors.update(connection, self._own.id, audit_lease_until=until)

    def release(self, connection: Connection) -> None:
        monitors.update(connection, self._own.id, audit_lease_until=0)
