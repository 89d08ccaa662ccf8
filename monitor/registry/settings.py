"""Notices an edited configuration, and puts the edit on record."""

from collections.abc import Iterable
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.registry.config_versions import edition_of, yields_monitor
from betawatch.monitor.registry.ownership import claim, own_names
from betawatch.monitor.registry.retiring import is_abandoned, mark_retired
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.storage import alerts, definitions, journal, monitors, origins
from betawatch.storage.definitions import Definition
from betawatch.storage.journal import Act

Edits = dict[str, list[Any]]  # each key's old and new value

# These decide which observation a row is: under new values, every stored row would double.
_IDENTITY = {"key", "group_by", "timezone"}
# So may these, which only the next pull can tell.
_TIMING = {"time", "date_format"}
_READING = {"source", "source_hash", "mode", *_TIMING, *_IDENTITY}


def register(service: Service, name: str, now: int) -> Definition:
    """The stored definition, created or brought in line with the configuration.

    It is left as it is while a process with newer settings watches it.
    """
    settings = edition_of(service).settings[name]
    with service.database.read() as connection:
        stored = definitions.get(connection, name)
        if stored and (
            stored.settings == settings or yields_monitor(connection, service, name, now)
        ):
            return stored
    with service.database.write() as connection:
        definitions.create(connection, name, service.home)
        stored = definitions.lock(connection, name)
        if not stored.settings:
            monitors.create(connection, name, {name: None}, now)
            journal.record(connection, name, "configured", Act(now), settings)
        elif yields_monitor(connection, service, name, now):  # it came while we waited
            return stored
        elif edits := _checked_edits(service, stored):
            _apply(connection, service, stored, edits, Act(now))
        if stored.retired_at is not None:
            journal.record(connection, name, "reinstated", Act(now))
        definitions.update(connection, name, settings=settings)
        return definitions.lock(connection, name)


def is_in_force(service: Service, name: str, now: int) -> bool:
    """Registers this definition, and says whether its settings are the ones that count."""
    return register(service, name, now).settings == edition_of(service).settings[name]


def check_edits(service: Service, names: Iterable[str]) -> None:
    """Refuse settings that the stored rows of these definitions rule out."""
    with service.database.read() as connection:
        stored = [definitions.get(connection, name) for name in names]
    for definition in filter(None, stored):
        try:
            _checked_edits(service, definition)
        except UserError as error:
            raise UserError(f"{definition.name}: {error}") from None


def _checked_edits(service: Service, stored: Definition) -> Edits:
    """How the configuration differs from what is stored, if it is a change that can be made."""
    old, settings = stored.settings, edition_of(service).settings[stored.name]
    # A key that an older version did not have is no edit until someone sets it.
    known = old.keys() | service.config.monitors[stored.name].model_fields_set
    edits = {
        k: [old.get(k), new] for k, new in settings.items() if k in known and old.get(k) != new
    }
    if old.get("mode") != settings.get("mode"):
        edits["mode"] = [old.get("mode"), settings.get("mode")]
    if stored.grain is not None and (keys := sorted(edits.keys() & _IDENTITY)):
        raise UserError(
            f"`{keys[0]}` decides which row is which, so it cannot change once rows are stored. "
            f"Set it back to {edits[keys[0]][0]!r}, or rename the monitor to start afresh."
        )
    return edits


def _apply(
    connection: Connection, service: Service, stored: Definition, edits: Edits, act: Act
) -> None:
    name = stored.name
    journal.record(connection, name, "reconfigured", act, edits)
    if edits.keys() & _READING:
        retimed = stored.retimed or bool(edits.keys() & _TIMING)
        reread = {"cursor": {}, "notices": [], "version": stored.version + 1, "retimed": retimed}
        definitions.update(connection, name, **reread)
    if "source_hash" in edits:
        origins.close(connection, name)
    if edits.keys() & {"audit", "method", "alpha"}:
        members = monitors.of_definition(connection, name)
        monitors.update_many(connection, [(m.id, {"next_audit_at": 0}) for m in members])
    if "notify" in edits:
        for alert in alerts.latest(connection, alerts.Filter(states=["open"])):
            if alert.definition == name:
                Desk(connection, service.config, act).send_firing(alert)


def register_new(service: Service, now: int) -> None:
    """Make definitions that never ran show up, and leave edits for their next cycle."""
    with service.database.read() as connection:
        known = definitions.last_polls(connection)
    for name in service.config.monitors:
        if name not in known:
            register(service, name, now)
    claim(service)


def retire_removed(service: Service, now: int) -> None:
    """Retire each definition that has left this configuration, and that no running process has."""
    with service.database.read() as connection:
        removed = own_names(connection, service) - service.config.monitors.keys()
        due = [name for name in removed if is_abandoned(connection, service, name, now)]
    for name in sorted(due):
        with definitions.locked(service.database, name) as connection:
            if is_abandoned(connection, service, name, now):
                mark_retired(connection, service, name, Act(now))
