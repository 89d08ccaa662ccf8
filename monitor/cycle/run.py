"""The cycle itself. The scheduler, the workers, pushes, the demo and replay all call it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from betawatch.monitor.cycle import auditing, problems, staleness, watching
from betawatch.monitor.cycle.budget import budget_for
from betawatch.monitor.cycle.context import Context, stored_axis
from betawatch.monitor.cycle.pulling import Reporter, pull
from betawatch.monitor.cycle.settings import register
from betawatch.monitor.errors import suggest
from betawatch.monitor.service import Service
from betawatch.monitor.tables import find_column
from betawatch.monitor.timeaxis import to_stamp
from betawatch.storage import definitions, monitors
from betawatch.storage.definitions import Definition
from betawatch.storage.monitors import Monitor

Audits = Literal["none", "due", "all"]


@dataclass(frozen=True)
class Outcome:
    """`audited` names the monitors that gained an audit record."""

    failing: bool
    audited: tuple[str, ...] = ()


def run_cycle(
    service: Service,
    name: str,
    now: datetime,
    *,
    audits: Audits = "due",
    fetch: bool = True,
    report: Reporter | None = None,
) -> Outcome:
    """Pull, detect, audit and alert for one definition, and so for each of its groups.

    It is safe to run twice at once and to kill at any point. It raises only when the store
    fails; a monitor's own trouble becomes that monitor's `failing` alert.
    """
    stamp = to_stamp(now)
    with problems.attempt(name) as registering:
        stored = register(service, name, stamp)
    fetch = fetch and not registering.failure
    with problems.attempt(name) as pulling:
        if fetch:
            pull(service, stored, stamp, report)
    context, stored, members = _survey(service, name, stamp)
    unusable = registering.failure or _unknown_column(context, stored)
    problems.report(service, members[0], "settings", unusable, stamp)
    if fetch:
        problems.report(service, members[0], "source", pulling.failure, stamp)
    if unusable:
        return Outcome(failing=True)
    if stored.busy_until > stamp and not pulling.failure:
        return Outcome(failing=False)  # half of a restatement would look like a break

    last_audits = {monitor.id: monitor.last_audit_id for monitor in members}
    moved = watching.advance(context, members, settled=stored.settled)
    if moved or pulling.failure or members[0].problems:
        context, stored, members = _survey(service, name, stamp)
    if audits != "none":
        # A history that was audited a moment ago need not be audited again.
        waiting = [m for m in members if m.last_audit_id == last_audits.get(m.id)]
        auditing.audit_each(context, waiting, only_due=audits == "due")
        context, stored, members = _survey(service, name, stamp)
        # An audit can move a baseline.
        if stored.busy_until <= stamp and watching.advance(
            context, members, settled=stored.settled
        ):
            context, stored, members = _survey(service, name, stamp)
    staleness.check(context, members)
    return Outcome(
        failing=any(monitor.trouble == "failing" for monitor in members),
        audited=tuple(m.name for m in members if m.last_audit_id != last_audits.get(m.id)),
    )


def _survey(service: Service, name: str, now: int) -> tuple[Context, Definition, list[Monitor]]:
    with service.database.snapshot() as connection:
        stored = definitions.get(connection, name)
        members = monitors.of_definition(connection, name)
        budget = budget_for(connection, service.config, name)
    assert stored is not None
    axis = stored_axis(stored.grain, service.config.monitors[name].timezone)
    return Context(service, name, now, axis, budget), stored, members


def _unknown_column(context: Context, stored: Definition) -> str | None:
    """An edited formula can name a column that no stored row has. Pushes may yet bring it."""
    if stored.columns and context.definition.source.kind != "push":
        for column in context.definition.model.columns:
            if find_column(stored.columns, column) is None:
                nearest = suggest(column, stored.columns)
                return f"the formula uses {column!r}, which no row has. {nearest}"
    return None
