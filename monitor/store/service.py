"""What every job works with: the configuration and the database."""

from __future__ import annotations

import atexit
from contextlib import closing
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from hashlib import sha256
from pathlib import Path
from socket import gethostname
from tempfile import TemporaryDirectory

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import NotFoundError, UserError, suggest
from betawatch.monitor.support.logs import logger
from betawatch.storage import definitions, fleet, monitors
from betawatch.storage.copying import upgraded_copy
from betawatch.storage.database import Database, sqlite_url
from betawatch.storage.errors import StoreError
from betawatch.storage.migrations import REVISIONS

_MOST_SUGGESTED = 2000
_COPYING = (
    "The store has the older schema %s, so a copy of it is read. `betawatch run` upgrades it."
)
_SHOWN = (
    *("formula", "time", "key", "group_by", "timezone", "poll", "audit", "notify", "owner"),
    *("labels", "alpha", "fleet_alpha", "horizon", "warmup", "min_effect"),
)


@dataclass(frozen=True, eq=False)
class Service:
    """`rank` is higher for newer settings. A command that only looks in has the lowest.

    `patience` is how long a source may fail unheard if its monitor does not say. Only a caller
    that will poll again can have any. `home` tells its configuration file from others.
    """

    config: Config
    database: Database
    rank: int = 0
    patience: timedelta = timedelta()
    home: str = ""

    @classmethod
    def open(cls, config: Config, path: Path | None = None) -> Service:
        place = f"{gethostname()}:{path.absolute()}".encode(errors="replace") if path else b""
        try:
            return cls(config, Database(config.database), home=sha256(place).hexdigest()[:16])
        except StoreError as error:
            raise UserError(str(error)) from None

    @classmethod
    def open_to_read(cls, config: Config) -> Service:
        """A store is neither made nor upgraded, for an older betawatch may be running on it.

        A scratch file stands in, empty or as a copy.
        """
        file = config.sqlite_file
        if file and not file.exists() and file.parent.is_dir():
            return cls(config, Database(sqlite_url(_scratch_file())))
        try:
            store = Database(config.database, upgrade=False)
            if store.found_revision == REVISIONS[-1]:
                return cls(config, store)
            if store.found_revision:
                logger.warning(_COPYING, store.found_revision)
            with closing(store):
                return cls(config, upgraded_copy(store, _scratch_file()))
        except StoreError as error:
            raise UserError(str(error)) from None

    def member(self, connection: Connection, name: str, *, retired: bool = False) -> fleet.Member:
        """A definition's monitor or a group's.

        With `retired`, for reading only, it may have left the configuration or never have run.
        """
        found = fleet.get(connection, name) if "\0" not in name else None
        if found is not None and (retired or found.monitor.definition in self.config.monitors):
            return found
        if retired and name in self.config.monitors:
            return unstarted(name)
        ids = fleet.roster(connection, self.config.monitors).ids()[:_MOST_SUGGESTED]
        known = [member.monitor.name for member in fleet.with_ids(connection, ids)]
        raise NotFoundError(f"No monitor is named {name!r}. {suggest(name, known)}")

    def showing(self, connection: Connection, name: str) -> Config:
        """The configuration, with this definition as it last was if it has been removed."""
        stored = None if name in self.config.monitors else definitions.get(connection, name)
        if stored is None:
            return self.config
        kept = {key: stored.settings[key] for key in _SHOWN if key in stored.settings}
        last = MonitorConfig.model_validate(kept | {"source": {"push": True}})
        return self.config.model_copy(update={"monitors": self.config.monitors | {name: last}})


def _scratch_file() -> Path:
    folder = TemporaryDirectory(ignore_cleanup_errors=True)
    atexit.register(folder.cleanup)
    return Path(folder.name, "store.db")


def unstarted(name: str) -> fleet.Member:
    monitor = monitors.unstarted(name)
    return fleet.Member(monitor, monitor.phase, monitor.id, {}, None, None)


def utc_now() -> datetime:
    return datetime.now(UTC)


def database_trouble(error: sa.exc.SQLAlchemyError) -> str:
    """The driver's complaint on one line, without the statement or any secret."""
    cause = str(getattr(error, "orig", None) or error).strip().partition("\n")[0]
    return secrets.scrub(f"The database failed: {cause}.")
