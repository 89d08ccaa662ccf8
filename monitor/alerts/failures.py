"""Deliveries that have failed for good: putting them on record, and sending them again."""

from collections.abc import Callable, Container
from datetime import datetime

from sqlalchemy import Connection

from betawatch.monitor.alerts.actions import find_alert
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import incidents, journal, outbox
from betawatch.storage.journal import Act
from betawatch.storage.outbox import Delivery

_REMOVED = "The channel is no longer in the configuration. Restore it, then resend."


def give_up(connection: Connection, delivery: Delivery, reason: str, now: int) -> None:
    """The caller holds the outbox's lock."""
    if outbox.update(connection, delivery, state="failed", last_error=reason):
        _record(connection, delivery, "undelivered", Act(now, comment=reason))
        logger.error(
            "Alert %d (%s) to %s: failed, and stays so until it is resent. %s",
            *(delivery.alert_id, delivery.event, delivery.channel, reason),
            extra={"alert_id": delivery.alert_id, "channel": delivery.channel},
        )


def fail_orphans(
    service: Service, clock: Callable[[], datetime] = utc_now, *, spared: Container[str] = ()
) -> int:
    """Fail what waits for a channel that is no longer configured, and return how many.

    The messages of the `spared` definitions are another configuration's to send.
    """
    with service.database.read() as connection:
        waiting = outbox.orphans(connection, service.config.channels)
        orphans = [
            each
            for each in waiting
            if find_alert(connection, each.alert_id).definition not in spared
        ]
    if orphans:
        with service.database.write() as connection:
            outbox.lock(connection)
            for delivery in orphans:
                give_up(connection, delivery, _REMOVED, to_stamp(clock()))
    return len(orphans)


def resend(service: Service, alert_id: int | None, act: Act) -> int:
    """Make one alert's failed deliveries pending again, or every alert's; returns how many.

    One that can only mislead by now is cancelled instead.
    """
    resent = 0
    with service.database.write() as connection:
        outbox.lock(connection)
        for delivery in _failed(connection, alert_id):
            configured = delivery.channel in service.config.channels
            moot = not configured and _is_over(connection, delivery)
            if moot or _overtaken(connection, delivery):
                outbox.update(connection, delivery, state="cancelled")
                _record(connection, delivery, "dropped", act)
            elif configured:
                # The retries start afresh. Zero would claim that nobody can have heard of it.
                tried = min(delivery.attempts, 1)
                outbox.update(connection, delivery, state="pending", due_at=act.at, attempts=tried)
                _record(connection, delivery, "resent", act)
                resent += 1
    return resent


def _failed(connection: Connection, alert_id: int | None) -> list[Delivery]:
    """Oldest first."""
    if alert_id is None:
        return outbox.latest(connection, "failed")[::-1]
    thread = outbox.of_alert(connection, find_alert(connection, alert_id).id)
    return [delivery for delivery in thread if delivery.state == "failed"]


def _is_over(connection: Connection, delivery: Delivery) -> bool:
    if delivery.incident is None:
        return find_alert(connection, delivery.alert_id).state == "resolved"
    return not any(m.unresolved for m in incidents.members(connection, delivery.incident))


def _overtaken(connection: Connection, delivery: Delivery) -> bool:
    """Whether a later message of its alert has gone out on its channel, or may be going now."""
    return any(
        later.id > delivery.id
        and later.channel == delivery.channel
        and later.state in ("sent", "pending")
        and later.attempts > 0
        for later in outbox.of_alert(connection, delivery.alert_id)
    )


def _record(connection: Connection, delivery: Delivery, action: str, act: Act) -> None:
    details = {
        "channel": delivery.channel,
        "event": delivery.event,
        "delivery": delivery.uid,
        "attempts": delivery.attempts,
    }
    journal.record(connection, delivery.payload["monitor"], action, act, details, delivery.alert_id)
