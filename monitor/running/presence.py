"""A process's entry in the store: the settings that it holds, and its signs of life."""

import uuid
from dataclasses import replace
from datetime import timedelta

from sqlalchemy import Connection

from betawatch.monitor.registry.config_versions import edition_of
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import SECOND, to_stamp
from betawatch.storage import processes

_LEAST_STEP = 2 * SECOND  # clocks that agree still differ a little


class Presence:
    """A process makes others give way only in the work that it does itself."""

    def __init__(self, *, polls: bool, delivers: bool) -> None:
        self._uid = str(uuid.uuid4())
        self._polls, self._delivers = polls, delivers

    def enrol(self, service: Service) -> Service:
        """The service with the rank of its settings."""
        edition, definitions = edition_of(service), service.config.monitors
        holding = processes.Holding(
            {
                name: digest if self._polls or definitions[name].source.kind == "push" else None
                for name, digest in edition.monitors.items()
            },
            edition.channels if self._delivers else dict.fromkeys(edition.channels),
        )
        with service.database.write() as connection:
            now = self._now(connection)
            rank = processes.enrol(connection, self._uid, edition.digest, holding, now)
            outranked = processes.newer(connection, rank, now)
        if any(other != holding for other in outranked):
            logger.info("Where a newer process has other settings, this one leaves it the work.")
        return replace(service, rank=rank)

    def beat(self, service: Service, refusal: str | None, *, stopped: bool = False) -> bool:
        """False if it has to enrol first."""
        with service.database.write() as connection:
            values = {"seen_at": self._now(connection), "refusal": refusal, "stopped": stopped}
            return processes.update(connection, self._uid, **values)

    def _now(self, connection: Connection) -> int:
        """The time. If the clock was set back, even while nothing ran, waits are cut to match."""
        last = processes.last_seen(connection, self._uid)
        now = to_stamp(utc_now())
        if last - now > _LEAST_STEP:
            processes.rewind(connection, last - now, now)
            step = wording.duration(timedelta(microseconds=last - now))
            logger.warning("The clock went back by %s. Nothing will wait longer for that.", step)
        return now
