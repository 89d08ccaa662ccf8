"""Notices an edited configuration, and puts the edit on record."""

from functools import lru_cache
from hashlib import sha256
from typing import Any

from betawatch.monitor import secrets
from betawatch.monitor.errors import UserError
from betawatch.monitor.service import Service
from betawatch.storage import definitions, journal, monitors
from betawatch.storage.definitions import Definition
from betawatch.storage.journal import Act

# These decide which observation a row is: under new values, every stored row would double.
_IDENTITY = ("key", "group_by", "timezone")
# These decide what is read, so the source is read again from its start.
_READING = ("source", "source_hash", "time", "date_format", *_IDENTITY)


def register(service: Service, name: str, now: int) -> Definition:
    """The stored definition, created or brought in line with the configuration."""
    settings = _settings(service, name)
    with service.database.read() as connection:
        stored = definitions.get(connection, name)
    if stored is not None and stored.settings == settings:
        return stored
    with service.database.write() as connection:
        definitions.create(connection, name)
        stored = definitions.lock(connection, name)
        old = stored.settings
        edits = {key: [old.get(key), new] for key, new in settings.items() if old.get(key) != new}
        if not edits:
            return stored
        if not old:
            monitors.create(connection, name, {name: None}, now)
        elif stored.grain is not None:
            _refuse_new_identity(name, edits)
        reread = {"cursor": {}, "notices": [], "version": stored.version + 1}
        values = reread if edits.keys() & _READING else {}
        definitions.update(connection, name, settings=settings, **values)
        if edits.keys() & {"audit", "method", "alpha"}:
            members = monitors.of_definition(connection, name)
            monitors.update_many(connection, [(m.id, {"next_audit_at": 0}) for m in members])
        action, details = ("reconfigured", edits) if old else ("configured", settings)
        journal.record(connection, name, action, Act(now), details)
        return definitions.lock(connection, name)


def register_new(service: Service, now: int) -> None:
    """Make definitions that never ran show up, and leave edits for their next cycle."""
    with service.database.read() as connection:
        known = definitions.last_polls(connection)
    for name in service.config.monitors:
        if name not in known:
            register(service, name, now)


def _refuse_new_identity(name: str, edits: dict[str, list[Any]]) -> None:
    for key in edits.keys() & _IDENTITY:
        raise UserError(
            f"`{key}` decides which row is which, so it cannot change once rows are stored. Set "
            f"it back to {edits[key][0]!r}, or give {name!r} a new name to start afresh."
        )


@lru_cache(maxsize=2**17)
def _settings(service: Service, name: str) -> dict[str, Any]:
    """The definition as JSON, without secrets."""
    definition = service.config.monitors[name]
    source = secrets.scrub(definition.source.model_dump_json())
    return {
        **definition.model_dump(mode="json", exclude={"source", "poll", "audit"}),
        "source": definition.source.describe(),
        "source_hash": sha256(source.encode()).hexdigest()[:16],
        "poll": definition.poll.text,
        "audit": definition.audit.text,
    }
