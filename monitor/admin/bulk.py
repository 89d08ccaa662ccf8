"""What people do to a whole incident, or to every group of a definition, in one transaction."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

from sqlalchemy import Connection

from betawatch.monitor.admin.rebaseline import after_the_break
from betawatch.monitor.alerts import actions
from betawatch.monitor.alerts.documents import iso
from betawatch.monitor.alerts.incidents import find_members
from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.data.files import parse_time
from betawatch.monitor.pipeline.committing import commit
from betawatch.monitor.pipeline.context import Context, rules_for
from betawatch.monitor.pipeline.run import run_cycle
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import NotFoundError, UserError, suggest
from betawatch.monitor.support.timeaxis import SECOND, to_moment
from betawatch.monitor.watch.episodes import on_rebaseline
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step
from betawatch.storage import alerts, definitions, incidents, journal, monitors
from betawatch.storage.alerts import Alert
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

Subject = int | str  # an incident's id, or a definition's name


@dataclass(frozen=True)
class Rebaselined:
    """`skipped` says why, for each monitor that was left as it was."""

    rebaselined: list[str]
    skipped: dict[str, str]


def acknowledge(service: Service, subject: Subject, act: Act) -> list[int]:
    """Returns the ids of the alerts that were open."""
    with _locked(service, subject) as (connection, _):
        desk, found = Desk(connection, service.config, act), _unresolved(connection, subject)
        return [desk.acknowledge(alert).id for alert in found if alert.state == "open"]


def resolve(service: Service, subject: Subject, act: Act) -> list[int]:
    with _locked(service, subject) as (connection, _):
        desk = Desk(connection, service.config, act)
        return [alert.id for alert in desk.resolve_many(_unresolved(connection, subject))]


def silence(service: Service, subject: Subject, span: timedelta, act: Act) -> int:
    """Returns its end. An incident's covers alerts that join later, and no others of its groups."""
    if isinstance(subject, str):
        with service.database.read() as connection:
            _definition_of(connection, service, subject)
        return actions.silence(service, subject, span, act)
    until = act.at + round(span.total_seconds() * SECOND)
    with _locked(service, subject) as (connection, name):
        details = {"until": iso(until), "incident": subject}
        journal.record(connection, name, "silenced" if span else "unsilenced", act, details)
        incidents.hold(connection, subject, until if span else 0)
    return until


def rebaseline(service: Service, subject: Subject, since: str | None, act: Act) -> Rebaselined:
    """Each group after its own break, or at `since`. With that, a definition's calm groups too."""
    with _locked(service, subject) as (connection, name):
        rules = rules_for(connection, service.config, name, service.member(connection, name).grain)
        given = (
            None if since is None else parse_time(since, rules.axis, rules.definition.date_format)
        )
        breaks = [alert for alert in _unresolved(connection, name) if alert.kind == "instability"]
        newest = {alert.monitor: alert.incident for alert in breaks}
        covered = _covered(connection, subject, name, newest, everyone=given is not None)
        steps, skipped = {}, {}
        for monitor in covered:
            try:
                if isinstance(subject, int) and newest.get(monitor.name, subject) != subject:
                    raise UserError(f"{monitor.name!r} has an alert outside this incident.")
                steps[monitor.name] = _step(rules, monitor, given)
            except UserError as error:
                skipped[monitor.name] = str(error)
        if not steps:
            calm = "No group has a break. Say when the new regime began (--from)."
            raise UserError(f"Nothing was rebaselined. {next(iter(skipped.values()), calm)}")
        context = Context(service, name, act, rules)
        context.desk(connection).resolve_many([a for a in breaks if a.monitor in steps])
        for monitor in covered:
            if step := steps.get(monitor.name):
                commit(connection, context, monitor, step)
    run_cycle(service, name, to_moment(act.at), audits="none", fetch=False)
    return Rebaselined(list(steps), skipped)


def _covered(
    connection: Connection,
    subject: Subject,
    name: str,
    alerting: dict[str, int | None],
    *,
    everyone: bool,
) -> list[Monitor]:
    """A group that has recovered has no new regime to accept."""
    members = monitors.of_definition(connection, name)
    troubled = [m for m in members if m.name in alerting or m.phase == "unstable"]
    if isinstance(subject, int):
        named = set(incidents.monitors_in(connection, subject))
        return [monitor for monitor in troubled if monitor.name in named]
    return [m for m in members if m.observations or m.name in alerting] if everyone else troubled


def _step(rules: Rules, monitor: Monitor, since: int | None) -> Step | None:
    """None for the definition's own monitor, which has an alert to resolve but no rows."""
    watch = Watch.load(monitor.progress)
    if (last := watch.position.last) is None:
        return None
    if since is not None and since > last:
        latest = rules.axis.label(last)
        raise UserError(f"The rows of {monitor.name!r} end at {latest}. Give no later time.")
    start = after_the_break(monitor, watch) if since is None else since
    return on_rebaseline(rules, watch, start)


def _unresolved(connection: Connection, subject: Subject) -> list[Alert]:
    """Oldest first."""
    if isinstance(subject, int):
        which = alerts.Filter(states=alerts.UNRESOLVED, incident=subject)
    else:
        which = alerts.Filter(states=alerts.UNRESOLVED, definitions=[subject])
    return alerts.latest(connection, which)[::-1]


def _definition_of(connection: Connection, service: Service, subject: Subject) -> str:
    if isinstance(subject, int):
        return alerts.existing(connection, find_members(connection, subject)[0].id).definition
    if "\0" in subject or definitions.get(connection, subject) is None:
        nearest = suggest(subject, service.config.monitors)
        raise NotFoundError(f"No definition named {subject!r} has run. {nearest}")
    return subject


@contextmanager
def _locked(service: Service, subject: Subject) -> Iterator[tuple[Connection, str]]:
    with service.database.write() as connection:
        name = _definition_of(connection, service, subject)
        definitions.lock(connection, name)
        yield connection, name
