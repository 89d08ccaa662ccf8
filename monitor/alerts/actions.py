"""What people do to alerts, from the command line, the API and the dashboard alike."""

from collections.abc import Iterator
from contextlib import contextmanager
from datetime import datetime, timedelta

from sqlalchemy import Connection

from betawatch.monitor.alerts.documents import iso
from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import NotFoundError, UserError
from betawatch.monitor.support.timeaxis import SECOND, to_stamp
from betawatch.storage import alerts, definitions, journal, monitors
from betawatch.storage.alerts import Alert
from betawatch.storage.journal import Act

LONGEST_ACTOR = 200
LONGEST_COMMENT = 10_000


def act_by(actor: str, comment: str, now: datetime) -> Act:
    """A person's act, with their words checked for what the store can hold."""
    for what, text, most in (("name", actor, LONGEST_ACTOR), ("comment", comment, LONGEST_COMMENT)):
        if len(text) > most:
            raise UserError(f"The {what} has {len(text):,} characters. Shorten it to {most:,}.")
        if any(c == "\0" or "\ud800" <= c <= "\udfff" for c in text):
            raise UserError(f"The {what} holds a character that is not text. Type it again.")
    return Act(to_stamp(now), actor.strip() or "unknown", comment)


def find_alert(connection: Connection, alert_id: int) -> Alert:
    alert = alerts.get(connection, alert_id)
    if alert is None:
        raise NotFoundError(f"There is no alert {alert_id}. `betawatch alerts list` shows them.")
    return alert


def acknowledge(service: Service, alert_id: int, act: Act) -> Alert:
    with _locked(service, alert_id, act) as (desk, alert):
        if alert.state == "resolved":
            raise UserError(f"Alert {alert_id} is resolved, so there is nothing to acknowledge.")
        return desk.acknowledge(alert)


def resolve(service: Service, alert_id: int, act: Act) -> Alert:
    with _locked(service, alert_id, act) as (desk, alert):
        return alert if alert.state == "resolved" else desk.resolve(alert)


def silence(service: Service, name: str, span: timedelta, act: Act) -> int:
    """Hold back a monitor's pages, and its groups'. A zero span ends a silence. Returns its end."""
    until = act.at + round(span.total_seconds() * SECOND)
    with service.database.write() as connection:
        named = service.member(connection, name).monitor
        definitions.lock(connection, named.definition)
        whole = named.group_value is None
        covered = monitors.of_definition(connection, named.definition) if whole else [named]
        # Silencing them all does not cut short a group's own, longer silence.
        ends = [max(until, m.silenced_until if span and m.id != named.id else 0) for m in covered]
        monitors.update_many(
            connection,
            [(m.id, {"silenced_until": end}) for m, end in zip(covered, ends, strict=True)],
        )
        action = "silenced" if span else "unsilenced"
        journal.record(connection, name, action, act, {"until": iso(until)})
    return until


@contextmanager
def _locked(service: Service, alert_id: int, act: Act) -> Iterator[tuple[Desk, Alert]]:
    with service.database.write() as connection:
        definitions.lock(connection, find_alert(connection, alert_id).definition)
        yield Desk(connection, service.config, act), find_alert(connection, alert_id)
