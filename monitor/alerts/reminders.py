"""Repeats alerts to Alertmanager.

It forgets an open alert that it does not hear of again, and it ignores an end that is still ahead
by its own clock.
"""

from collections import defaultdict
from collections.abc import Sequence
from datetime import datetime, timedelta
from weakref import WeakKeyDictionary

from betawatch.monitor.alerts.actions import find_alert
from betawatch.monitor.alerts.channels.message import Message, SendError
from betawatch.monitor.alerts.documents import alert_document
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage import alerts, outbox
from betawatch.storage.outbox import Delivery

_EVERY = timedelta(seconds=30)
_ENDS_REPEATED = timedelta(minutes=15)  # as long as Prometheus repeats them
# Kept in memory: a reminder too many is harmless, and a restart should send one at once.
_reminded: WeakKeyDictionary[Service, dict[str, datetime]] = WeakKeyDictionary()


def remind(service: Service, channel: str, now: datetime) -> int:
    """Repeat this channel's standing alerts if it is time to. Returns 1 if that failed, else 0."""
    spec = service.config.channels[channel]
    times = _reminded.setdefault(service, {})
    if spec.kind != "alertmanager" or (channel in times and abs(now - times[channel]) < _EVERY):
        return 0
    from betawatch.monitor.alerts.channels.alertmanager import send_many

    # The process before, such as a `run --once`, may have had no time to repeat an end.
    since = to_stamp(now - (_ENDS_REPEATED if channel in times else spec.expire_after))
    with service.database.read() as connection:
        taken = outbox.taken(connection, channel, since)
    times[channel] = now
    try:
        messages = _as_they_stand(service, taken, since, now)
        send_many(spec, messages)
        # Another process may have resolved one meanwhile, and the reminder would revive it.
        again = _as_they_stand(service, taken, since, now)
        send_many(spec, [m for m, was in zip(again, messages, strict=True) if m.event != was.event])
    except SendError as error:
        fields = {"channel": channel}
        logger.warning("Open alerts were not repeated to %s. %s", channel, error, extra=fields)
        return 1
    return 0


def _as_they_stand(
    service: Service, taken: Sequence[Delivery], since: int, now: datetime
) -> list[Message]:
    if not taken:
        return []
    firings = defaultdict(list)
    for delivery in taken:
        firings[delivery.alert_id].append(delivery)
    messages = []
    with service.database.read() as connection:
        which = alerts.Filter(states=alerts.UNRESOLVED)
        unresolved = {alert.id: alert for alert in alerts.latest(connection, which)}
        for alert_id, (*earlier, last) in firings.items():
            alert = unresolved.get(alert_id) or find_alert(connection, alert_id)
            event = "resolved" if alert.state == "resolved" else "firing"
            document = alert_document(alert, service.config)
            milder = [each.payload for each in earlier if (last.sent_at or 0) >= since]
            messages.append(Message(last.uid, event, document, last.payload, now, milder))
    return messages
