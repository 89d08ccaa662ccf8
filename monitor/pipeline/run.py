"""The cycle itself: load, decide, commit. The scheduler, the workers and pushes all call it."""

from dataclasses import dataclass
from datetime import datetime
from typing import Literal

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.files import find_column
from betawatch.monitor.ingest.intake import Reporter, pull
from betawatch.monitor.pipeline import auditing, problems, staleness, watching
from betawatch.monitor.pipeline.context import Context, rules_for
from betawatch.monitor.registry.config_versions import edition_of, yields_monitor
from betawatch.monitor.registry.settings import register
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import suggest
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import definitions, monitors
from betawatch.storage.definitions import Definition
from betawatch.storage.journal import Act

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
        registered = register(service, name, stamp)
    if not registering.failure and registered.settings != edition_of(service).settings[name]:
        return Outcome(failing=False)  # a process with newer settings watches it
    fetch = fetch and not registering.failure
    with problems.attempt(name) as pulling:
        if fetch:
            pull(service, registered, stamp, report)

    with service.database.snapshot() as connection:
        if yields_monitor(connection, service, name, stamp):
            return Outcome(failing=False)
        stored = definitions.get(connection, name)
        assert stored is not None
        members = monitors.of_definition(connection, name)
        rules = rules_for(connection, service.config, name, stored.grain)
    context = Context(service, name, Act(stamp), rules)
    unusable = registering.failure or _unknown_column(rules.definition, stored)
    members[0] = problems.report(service, members[0], "settings", unusable, stamp)
    if fetch:
        members[0] = problems.report(service, members[0], "source", pulling.failure, stamp)
    if unusable:
        return Outcome(failing=True)
    if stored.busy_until > stamp and not pulling.failure:
        return Outcome(failing=False)  # half of a restatement would look like a break

    last_audits = {monitor.id: monitor.last_audit_id for monitor in members}
    members = watching.advance(context, members, settled=stored.settled)
    if audits != "none":
        others = [m for m in members if m.last_audit_id == last_audits[m.id]]  # not just audited
        audited = {m.id: m for m in auditing.audit_all(context, others, only_due=audits == "due")}
        members = [audited.get(monitor.id, monitor) for monitor in members]
    staleness.check(context, members)
    return Outcome(
        failing=any(monitor.trouble == "failing" for monitor in members),
        audited=tuple(m.name for m in members if m.last_audit_id != last_audits[m.id]),
    )


def _unknown_column(definition: MonitorConfig, stored: Definition) -> str | None:
    """An edited formula can name a column that no stored row has. Pushes may yet bring it."""
    if stored.columns and definition.source.kind != "push":
        for column in definition.layout.needed:
            if find_column(stored.columns, column) is None:
                nearest = suggest(column, stored.columns)
                user = "formula" if column in definition.model.columns else "monitor"
                return f"the {user} uses {column!r}, which no row has. {nearest}"
    return None
