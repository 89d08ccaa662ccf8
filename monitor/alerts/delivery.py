"""Sends what the outbox holds: at least once, in order, and holding no lock meanwhile."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import replace
from datetime import datetime
from typing import Any

from betawatch.monitor.alerts import reminders
from betawatch.monitor.alerts.channels import sending
from betawatch.monitor.alerts.channels.message import SEND_SECONDS, Message, SendError
from betawatch.monitor.alerts.documents import alert_document, iso
from betawatch.monitor.alerts.failures import fail_orphans, give_up, resend
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support.errors import NotFoundError, UserError, suggest
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import SECOND, to_stamp
from betawatch.storage import outbox
from betawatch.storage.alerts import Alert
from betawatch.storage.outbox import Delivery

__all__ = ["deliver_due", "delivery_document", "fail_orphans", "resend", "send_test"]

Clock = Callable[[], datetime]

LEASE_SECONDS = SEND_SECONDS + 5
_LONGEST_BACKOFF = 300
_SLOW_SECONDS = 3


def deliver_due(
    service: Service, channel: str, clock: Clock = utc_now, stop: threading.Event | None = None
) -> int:
    """Send what is due on one channel, and return the number of attempts that failed."""
    spec = _spec(service, channel)
    failures = 0
    due_by = to_stamp(clock())  # fixed, so that one call tries no message twice
    while not (stop and stop.is_set()):
        failures += reminders.remind(service, channel, clock())
        claim = _claim(service, channel, due_by, clock)
        if claim is None:
            break
        delivery, message = claim
        started = time.monotonic()
        try:
            sending.send(spec, message)
        except SendError as error:
            failures += 1
            slow = time.monotonic() - started > _SLOW_SECONDS
            delivery = replace(delivery, reached=sorted(message.reached) or None)
            _note_failure(service, spec, delivery, error, to_stamp(clock()))
            if slow:  # waiting out each message of a backlog could keep `run --once` for hours
                break
        else:
            _note_success(service, delivery, to_stamp(clock()))
    return failures


def send_test(service: Service, channel: str) -> None:
    """Send a made-up alert, which is stored nowhere and leaves no incident open."""
    spec, now = _spec(service, channel), utc_now()
    summary = "Test from betawatch: this channel works, and no model needs attention."
    said: dict[str, Any] = {"severity": "info", "summary": summary, "details": {}}
    made_up = Alert.unstored(0, "test", "betawatch", to_stamp(now), **said)
    alert = alert_document(made_up, service.config) | {"link": f"{service.config.base_url}/alerts"}
    try:
        sending.send(spec, Message(made_up.uid, "test", alert, alert, now))
    except SendError as error:
        raise UserError(f"The test of {channel!r} failed. {error}") from None


def delivery_document(delivery: Delivery) -> dict[str, Any]:
    return {
        "id": delivery.id,
        "uid": delivery.uid,
        "alert_id": delivery.alert_id,
        "monitor": delivery.payload["monitor"],
        "channel": delivery.channel,
        "event": delivery.event,
        "state": delivery.state,
        "attempts": delivery.attempts,
        "created_at": iso(delivery.created_at),
        "due_at": iso(delivery.due_at if delivery.state == "pending" else None),
        "sent_at": iso(delivery.sent_at),
        "last_error": delivery.last_error,
    }


def _spec(service: Service, channel: str) -> ChannelSpec:
    channels = service.config.channels
    if channel not in channels:
        raise NotFoundError(f"No channel is named {channel!r}. {suggest(channel, channels)}")
    return channels[channel]


def _claim(
    service: Service, channel: str, due_by: int, clock: Clock
) -> tuple[Delivery, Message] | None:
    """Lease the next message. If this process dies, it falls due again when the lease ends."""
    with service.database.read() as connection:
        if outbox.next_due(connection, channel, due_by) is None:
            return None
    with service.database.write() as connection:
        outbox.lock(connection)
        found = outbox.next_due(connection, channel, due_by)
        now = clock()  # only now, since waiting for the lock must not use up the lease
        if found is None:
            return None
        lease = to_stamp(now) + LEASE_SECONDS * SECOND
        if not outbox.update(connection, found, attempts=found.attempts + 1, due_at=lease):
            return None
        thread = outbox.of_alert(connection, found.alert_id)
        earlier = [d for d in thread if d.channel == channel and d.id <= found.id]
        for partly_sent in (d for d in earlier[:-1] if d.state == "pending"):
            # The others would get it after this one, and be misled.
            give_up(connection, partly_sent, partly_sent.last_error or "", to_stamp(now))
        *milder, opening = _firings(earlier) or [found.payload]
        reached = set(found.reached or ())
        message = Message(found.uid, found.event, found.payload, opening, now, milder, reached)
    return replace(found, attempts=found.attempts + 1), message


def _firings(earlier: list[Delivery]) -> list[dict[str, Any]]:
    """The alert as it was in each "firing" message up to this one that its channel may have."""
    ended = max((d.id for d in earlier[:-1] if d.event == "resolved"), default=0)  # and reopened
    return [d.payload for d in earlier if d.event == "firing" and d.attempts and d.id > ended]


def _note_success(service: Service, delivery: Delivery, now: int) -> None:
    with service.database.write() as connection:
        outbox.update(connection, delivery, state="sent", sent_at=now, last_error=None)
    _log(logging.INFO, delivery, "sent.")


def _note_failure(
    service: Service, spec: ChannelSpec, delivery: Delivery, error: SendError, now: int
) -> None:
    # Counted from the attempts, so that neither a silence nor downtime uses up the retries.
    waited = sum(map(_backoff, range(1, delivery.attempts)))
    with service.database.write() as connection:
        outbox.lock(connection)
        if delivery.reached:
            outbox.update(connection, delivery, reached=delivery.reached)
        if error.permanent or waited >= spec.retry_for.total_seconds():
            give_up(connection, delivery, str(error), now)
            return
        wait = max(_backoff(delivery.attempts), error.retry_after)
        outbox.update(connection, delivery, due_at=now + int(wait * SECOND), last_error=str(error))
        if error.retry_after:
            outbox.postpone(connection, delivery.channel, now + int(error.retry_after * SECOND))
    _log(logging.WARNING, delivery, f"not sent; next attempt in {wait:.0f} s. {error}")


def _backoff(attempts: int) -> int:
    """Seconds to wait after this many attempts: 2, 4, 8 and so on, up to five minutes."""
    return min(1 << min(attempts, _LONGEST_BACKOFF.bit_length()), _LONGEST_BACKOFF)


def _log(level: int, delivery: Delivery, outcome: str) -> None:
    fields = {"alert_id": delivery.alert_id, "channel": delivery.channel}
    what = (delivery.alert_id, delivery.event, delivery.channel, outcome)
    logger.log(level, "Alert %d (%s) to %s: %s", *what, extra=fields)
