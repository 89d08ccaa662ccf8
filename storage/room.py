"""Whether the store takes writes. One whose disk is full still answers every read."""

import shutil
import sqlite3
from contextlib import suppress
from pathlib import Path
from time import monotonic

import sqlalchemy as sa

# Longer than the pause between a running process's signs of life, which are writes.
REFUSAL_SECONDS = 8
_LEAST_FREE_BYTES = 1_000_000
_SQLITE_CODES = (sqlite3.SQLITE_FULL, sqlite3.SQLITE_IOERR, sqlite3.SQLITE_READONLY)
_POSTGRES_STATES = ("53100", "58030", "25006")  # disk full, I/O error, read-only


class Room:
    """It hears of the real writes, since a small trial can fit where they do not."""

    def __init__(self, engine: sa.Engine) -> None:
        self._engine = engine
        self._refused_at = -float("inf")

    def is_left(self) -> bool:
        if self._engine.dialect.name == "sqlite":
            with suppress(OSError):  # then reading it fails too
                file = Path(self._engine.url.database or "")
                if shutil.disk_usage(file.resolve().parent).free < _LEAST_FREE_BYTES:
                    return False
        return monotonic() - self._refused_at > REFUSAL_SECONDS

    def note(self, error: BaseException | None) -> None:
        """`error` is the driver's, from a write that failed."""
        primary_code = getattr(error, "sqlite_errorcode", 0) & 0xFF
        if primary_code in _SQLITE_CODES or getattr(error, "sqlstate", None) in _POSTGRES_STATES:
            self._refused_at = monotonic()
