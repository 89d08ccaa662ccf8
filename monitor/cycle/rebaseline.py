"""Accepts a monitor's new regime by hand."""

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.cycle.context import stored_axis
from betawatch.monitor.cycle.progress import Progress
from betawatch.monitor.cycle.run import run_cycle
from betawatch.monitor.errors import UserError
from betawatch.monitor.rows import Place
from betawatch.monitor.service import Service
from betawatch.monitor.tables import parse_time
from betawatch.monitor.timeaxis import to_moment
from betawatch.storage import alerts, definitions, journal, monitors
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


def rebaseline(service: Service, name: str, since: str | None, act: Act) -> str:
    """Start a new regime and budget, resolve the break's alert, and return the start's label."""
    with service.database.write() as connection:
        member = service.member(connection, name)
        definitions.lock(connection, member.monitor.definition)
        monitor = monitors.reread(connection, member.monitor)
        definition = service.config.monitors[monitor.definition]
        axis = stored_axis(member.grain, definition.timezone)
        progress = Progress.load(monitor.progress)
        if progress.position is None:
            cure = (
                f"Name a group, as in {name}:VALUE" if definition.group_by else "Let it pull some"
            )
            raise UserError(f"{name!r} has no usable rows to start a baseline from. {cure}.")
        if since is None:
            start = _after_the_break(connection, monitor, progress)
        else:
            start = parse_time(since, axis, definition.date_format), ""
            if start[0] > progress.position[0]:
                latest = axis.label(progress.position[0])
                raise UserError(f"{since} is after the last row. Give {latest} or an earlier time.")
        moved = progress.next_regime().moved_to(start, "fixed").dump()
        monitors.update_watch(connection, monitor, progress=moved, phase="warming-up")
        Desk(connection, service.config, act).resolve_all(monitor, "instability")
        journal.record(connection, name, "rebaselined", act, {"from": axis.iso(start[0])})
    run_cycle(service, monitor.definition, to_moment(act.at), audits="none", fetch=False)
    return axis.label(start[0])


def _after_the_break(connection: Connection, monitor: Monitor, progress: Progress) -> Place:
    """Just after the break that paged, else the last audited one in this regime."""
    raised = alerts.latest(
        connection, alerts.Filter(monitor.name, "instability", None, progress.regime)
    )
    if raised and progress.broken:
        time, key = raised[0].details["places"]["restart"]
        return time, key
    if monitor.last_break is not None and (
        not progress.start or monitor.last_break > progress.start[0]
    ):
        return monitor.last_break, ""
    raise UserError(
        f"{monitor.name!r} has no break to start after. Say when the new regime began (--from)."
    )
