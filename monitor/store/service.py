"""What every job works with: the configuration and the database."""

from __future__ import annotations

from dataclasses import dataclass
from datetime import UTC, datetime

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import NotFoundError, UserError, suggest
from betawatch.storage import fleet
from betawatch.storage.database import Database
from betawatch.storage.errors import StoreError

_MOST_SUGGESTED = 2000


@dataclass(frozen=True, eq=False)
class Service:
    """`rank` is higher for newer settings. A command that only looks in has the lowest."""

    config: Config
    database: Database
    rank: int = 0

    @classmethod
    def open(cls, config: Config) -> Service:
        try:
            return cls(config, Database(config.database))
        except StoreError as error:
            raise UserError(str(error)) from None

    def member(self, connection: Connection, name: str, *, retired: bool = False) -> fleet.Member:
        """A definition's monitor or a group's. A `retired` one has left the configuration."""
        found = fleet.get(connection, name) if "\0" not in name else None
        if found is not None and (retired or found.monitor.definition in self.config.monitors):
            return found
        ids = fleet.roster(connection, self.config.monitors).ids()[:_MOST_SUGGESTED]
        known = [member.monitor.name for member in fleet.with_ids(connection, ids)]
        raise NotFoundError(f"No monitor is named {name!r}. {suggest(name, known)}")


def utc_now() -> datetime:
    return datetime.now(UTC)


def database_trouble(error: sa.exc.SQLAlchemyError) -> str:
    """The driver's complaint on one line, without the statement or any secret."""
    cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    return secrets.scrub(f"The database failed: {cause}.")
