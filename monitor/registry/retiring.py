"""Ends the watch over a definition that has left the configuration, and can erase its data."""

from collections.abc import Sequence
from dataclasses import replace

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch.state import Watch
from betawatch.storage import (
    alerts,
    audits,
    definitions,
    journal,
    monitors,
    observations,
    origins,
    outcomes,
    processes,
    set_aside,
)
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


def is_abandoned(connection: Connection, service: Service, name: str, now: int) -> bool:
    """Whether it is not yet retired, though no other process has it."""
    stored = definitions.get(connection, name)
    if stored is None or stored.retired_at is not None:
        return False
    others = processes.present(connection, service.rank, now)
    return not any(name in other.monitors for other in others)


def mark_retired(connection: Connection, service: Service, name: str, act: Act) -> None:
    settings = definitions.lock(connection, name).settings
    journal.record(connection, name, "retired", act)
    members = monitors.of_definition(connection, name)
    stand_down(Desk(connection, service.config, act), members, "The monitor was retired.")
    definitions.update(connection, name, settings=settings | {definitions.RETIRED_AT: act.at})


def retire(service: Service, name: str, act: Act, *, erase: bool = False) -> int:
    """Retire it now, unless that has happened. Returns how many rows it held."""
    with service.database.write() as connection:
        monitor = service.member(connection, name, retired=True).monitor
        if monitor.group_value is not None:
            raise UserError(f"{name!r} is a group, which is retired with {monitor.definition!r}.")
        if name in service.config.monitors:
            raise UserError(
                f"{name!r} is still in the configuration, so its next poll would bring it back. "
                "Remove its table first."
            )
        if definitions.lock(connection, name).retired_at is None:
            if any(name in other.monitors for other in processes.running(connection, act.at)):
                raise UserError(f"A running process still has {name!r}. Reload or stop it first.")
            mark_retired(connection, service, name, act)
        rows = monitors.count_observations(connection, name)
        if erase:
            _erase(connection, name)
            journal.record(connection, name, "erased", act, {"rows": rows})
    return rows


def _erase(connection: Connection, name: str) -> None:
    """Its alerts stay, since the journal refers to them."""
    nothing = {"observations": 0, "revised": 0, "last_time": None, "last_audit_id": None}
    for monitor in monitors.of_definition(connection, name):
        for table in (observations, set_aside, audits):
            table.delete(connection, monitor.id)
        monitors.update(connection, monitor.id, changes=[], next_audit_at=0, **nothing)
        blank_watch(connection, monitor)
    origins.delete(connection, name)
    outcomes.delete(connection, name)
    version = definitions.lock(connection, name).version + 1
    unread: dict[str, object] = {"cursor": {}, "columns": [], "notices": [], "grain": None}
    definitions.update(connection, name, version=version, settled=False, retimed=False, **unread)


def stand_down(desk: Desk, members: Sequence[Monitor], reason: str) -> None:
    """Close their alerts on their channels, and clear their problems."""
    desk = replace(desk, act=replace(desk.act, comment=f"{reason} {desk.act.comment}".strip()))
    each = (alerts.Filter(monitor.name, states=alerts.UNRESOLVED) for monitor in members)
    unresolved = [alert for which in each for alert in alerts.latest(desk.connection, which)]
    desk.resolve_many(unresolved, "withdrawn")
    cleared: dict[str, object] = {"problems": {}, "trouble": None}
    monitors.update_many(desk.connection, [(monitor.id, cleared) for monitor in members])


def blank_watch(connection: Connection, monitor: Monitor) -> None:
    """For a monitor that has no rows left. Its alerts go on being numbered."""
    watch = Watch(episodes=Watch.load(monitor.progress).episodes)
    live = dict.fromkeys(("trace", "threshold", "statistic"))
    fresh = {"progress": watch.dump(), "phase": watch.phase, "taken_revision": monitor.revision}
    monitors.update_watch(connection, monitor, **live, **fresh)
    monitors.update(connection, monitor.id, p_value=None, last_break=None)
