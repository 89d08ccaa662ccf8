"""Keeps unresolved alerts alive in Alertmanager, which forgets what it does not hear again."""

from collections.abc import Sequence
from datetime import datetime, timedelta
from weakref import WeakKeyDictionary

from betawatch.monitor.alerts.actions import find_alert
from betawatch.monitor.alerts.channels.message import Message, SendError
from betawatch.monitor.alerts.documents import alert_document
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.logs import logger
from betawatch.storage import alerts, outbox
from betawatch.storage.outbox import Delivery

_EVERY = timedelta(seconds=30)
# Kept in memory: a reminder too many is harmless, and a restart should send one at once.
_reminded: WeakKeyDictionary[Service, dict[str, datetime]] = WeakKeyDictionary()


def remind(service: Service, channel: str, now: datetime) -> int:
    """Repeat this channel's standing alerts if it is time to. Returns 1 if that failed, else 0."""
    spec = service.config.channels[channel]
    times = _reminded.setdefault(service, {})
    if spec.kind != "alertmanager" or (channel in times and abs(now - times[channel]) < _EVERY):
        return 0
    from betawatch.monitor.alerts.channels.alertmanager import send_many

    with service.database.read() as connection:
        standing = outbox.standing(connection, channel)
    times[channel] = now
    try:
        send_many(spec, _as_they_stand(service, standing, now))
        # Another process may have resolved one meanwhile, and the reminder would revive it.
        again = _as_they_stand(service, standing, now)
        send_many(spec, [message for message in again if message.event == "resolved"])
    except SendError as error:
        fields = {"channel": channel}
        logger.warning("Open alerts were not repeated to %s. %s", channel, error, extra=fields)
        return 1
    return 0


def _as_they_stand(service: Service, told: Sequence[Delivery], now: datetime) -> list[Message]:
    if not told:
        return []
    messages = []
    with service.database.read() as connection:
        which = alerts.Filter(states=alerts.UNRESOLVED)
        unresolved = {alert.id: alert for alert in alerts.latest(connection, which)}
        for firing in told:
            alert = unresolved.get(firing.alert_id) or find_alert(connection, firing.alert_id)
            event = "resolved" if alert.state == "resolved" else "firing"
            document = alert_document(alert, service.config)
            messages.append(Message(firing.uid, event, document, firing.payload, now))
    return messages
