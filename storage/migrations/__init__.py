"""Alembic migrations, which apply themselves when the database is opened."""

from pathlib import Path

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage import locks
from betawatch.storage.errors import StoreError

VERSION_TABLE = "betawatch_version"
_FOLDER = Path(__file__).parent
# Read from the file names, so that opening a current database need not import Alembic.
REVISIONS = sorted(path.name[1:5] for path in _FOLDER.glob("versions/v*.py"))


def is_current(connection: Connection) -> bool:
    return revision_of(connection) == REVISIONS[-1]


def revision_of(connection: Connection) -> str | None:
    """None if it has no tables of ours yet."""
    if not sa.inspect(connection).has_table(VERSION_TABLE):
        return None
    found: str | None = connection.scalar(sa.text(f"SELECT version_num FROM {VERSION_TABLE}"))
    if found is not None and found not in REVISIONS:
        raise StoreError(
            f"The database has schema {found}, from a newer betawatch. Upgrade betawatch."
        )
    return found


def upgrade(connection: Connection, revision: str = "head") -> None:
    """Apply what is missing, all or nothing, inside the caller's transaction."""
    from alembic import command
    from alembic.config import Config

    locks.hold(connection, locks.Lock.MIGRATION)
    config = Config(attributes={"connection": connection})
    config.set_main_option("script_location", str(_FOLDER).replace("%", "%%"))
    command.upgrade(config, revision)
