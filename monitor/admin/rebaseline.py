"""Accepts a monitor's new regime by hand."""

from betawatch.monitor.data.files import parse_time
from betawatch.monitor.pipeline.committing import commit
from betawatch.monitor.pipeline.context import Context, rules_for
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import to_moment
from betawatch.monitor.watch.episodes import on_rebaseline
from betawatch.monitor.watch.state import Watch
from betawatch.storage import definitions, monitors
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor


def rebaseline(service: Service, name: str, since: str | None, act: Act) -> str:
    """Start a new regime and budget, resolve the break's alert, and return the start's label."""
    with service.database.write() as connection:
        member = service.member(connection, name)
        definitions.lock(connection, member.monitor.definition)
        monitor = monitors.reread(connection, member.monitor)
        rules = rules_for(connection, service.config, monitor.definition, member.grain)
        definition, axis, watch = rules.definition, rules.axis, Watch.load(monitor.progress)
        if (last := watch.position.last) is None:
            whole = f"`betawatch incidents rebaseline --definition {name}`"
            grouped = f"Name a group, as in {name}:VALUE, or take all with {whole}"
            cure = grouped if definition.group_by else "Let it pull some"
            raise UserError(f"{name!r} has no usable rows to start a baseline from. {cure}.")
        if since is None:
            start = after_the_break(monitor, watch)
        else:
            start = parse_time(since, axis, definition.date_format)
            if start > last:
                latest = axis.label(last)
                raise UserError(f"{since} is after the last row. Give {latest} or an earlier time.")
        context = Context(service, monitor.definition, act, rules)
        commit(connection, context, monitor, on_rebaseline(rules, watch, start))
    run_cycle(service, monitor.definition, to_moment(act.at), audits="none", fetch=False)
    return axis.label(start)


def after_the_break(monitor: Monitor, watch: Watch) -> int:
    """Just after the episode's latest break, else the last audited one in this regime."""
    if watch.told:
        return max(watch.told[-1].restart, watch.regimes[-1].start)
    if monitor.last_break is not None and (
        watch.baseline is None or monitor.last_break > watch.baseline
    ):
        return monitor.last_break
    raise UserError(
        f"{monitor.name!r} has no break to start after. Say when the new regime began (--from)."
    )
