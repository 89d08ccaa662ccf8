"""Each step of an alert, with its journal entry and its messages, in the caller's transaction.

The caller holds the lock on the alert's definition.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from sqlalchemy import Connection

from betawatch.monitor.alerts import grouping
from betawatch.monitor.alerts.bulletins import Bulletins
from betawatch.monitor.alerts.documents import alert_columns, alert_document, closed_columns
from betawatch.monitor.config.root import Config
from betawatch.monitor.support.logs import logger
from betawatch.monitor.watch.events import Content
from betawatch.storage import alerts, incidents, journal, monitors, outbox
from betawatch.storage.alerts import Alert
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

_rank = grouping.rank


@dataclass(frozen=True)
class Desk:
    """Changes alerts on behalf of one act."""

    connection: Connection
    config: Config
    act: Act

    def open(self, monitor: Monitor, kind: str, episode: int, content: Content) -> None:
        """Raise this episode's alert, unless it has been raised before."""
        if alerts.count(self.connection, alerts.Filter(monitor.name, kind, None, episode)):
            return
        silenced = monitors.reread(self.connection, monitor).silenced_until > self.act.at
        identity = {"monitor_id": monitor.id, "kind": kind, "episode": episode}
        columns = alert_columns(monitor.name, content, silenced=silenced)
        alert = alerts.add(self.connection, self.act.at, **identity, **columns)
        grouped = self.config.monitors[monitor.definition].group_by and kind == "instability"
        if grouped and (onset := grouping.onset_of(content.details)):
            alert = self._join_incident(alert, onset)
        self._record(alert, "opened")
        self.send_firing(alert)

    def _join_incident(self, alert: Alert, onset: incidents.Onset) -> Alert:
        connection, now = self.connection, self.act.at
        known = incidents.onsets(connection, alert.definition)
        monitors_in = partial(incidents.monitors_in, connection)
        joined = grouping.incident_for(alert.monitor, onset, known, monitors_in)
        held = alerts.existing(connection, joined).held_until if joined else 0
        details = alert.details | ({"silenced": True} if held > now else {})
        place = {"incident": joined or alert.id, "held_until": held, **onset._asdict()}
        return alerts.update(connection, alert, now, details=details, **place)

    def revise(self, alert: Alert, content: Content, *, notable: bool) -> None:
        """Reword it, and page again only if its severity rises."""
        columns = alert_columns(alert.monitor, content, silenced=alert.details["silenced"])
        revised = alerts.update(self.connection, alert, self.act.at, **columns)
        if notable or revised.severity != alert.severity:
            self._record(revised, "updated")
        if _rank(revised.severity) > _rank(alert.severity):
            self.send_firing(revised)

    def acknowledge(self, alert: Alert) -> Alert:
        alert = alerts.update(self.connection, alert, self.act.at, state="acknowledged")
        self._record(alert, "acknowledged")
        return alert

    def resolve(self, alert: Alert, resolution: str | None = None) -> Alert:
        """With a `resolution`, the act's comment says why it is over."""
        return self.resolve_many([alert], resolution)[0]

    def resolve_many(
        self, unresolved: Sequence[Alert], resolution: str | None = None
    ) -> list[Alert]:
        """Each incident is weighed once, since that reads all of its alerts."""
        resolved = [self._close(alert, resolution) for alert in unresolved]
        for alert in {alert.incident: alert for alert in resolved}.values():
            self._tell_of_incident(alert)
        return resolved

    def _close(self, alert: Alert, resolution: str | None) -> Alert:
        now, closing = self.act.at, closed_columns(alert, resolution, self.act.comment)
        alert = alerts.update(self.connection, alert, now, resolved_at=now, **closing)
        self._record(alert, "resolved")
        # Nobody need hear of what came and went during a silence.
        if max(alert.silenced_until, alert.held_until) > now:
            for firing in self._told(alert).values():
                outbox.cancel_if_untried(self.connection, firing)
        for channel in self._told(alert):
            self._enqueue(alert, channel, "resolved")
        return alert

    def unresolved(self, monitor: Monitor, kind: str, episode: int | None = None) -> list[Alert]:
        which = alerts.Filter(monitor.name, kind, alerts.UNRESOLVED, episode)
        return alerts.latest(self.connection, which)

    def resolve_all(self, monitor: Monitor, kind: str, episode: int | None = None) -> None:
        for alert in self.unresolved(monitor, kind, episode):
            self.resolve(alert)

    def _record(self, alert: Alert, action: str) -> None:
        details = {"kind": alert.kind, "severity": alert.severity, "summary": alert.summary}
        journal.record(self.connection, alert.monitor, action, self.act, details, alert.id)
        level = logging.WARNING if action == "opened" else logging.INFO
        fields = {"monitor": alert.monitor, "alert_id": alert.id}
        logger.log(level, "Alert %d %s. %s", alert.id, action, alert.summary, extra=fields)

    def _told(self, alert: Alert) -> dict[str, outbox.Delivery]:
        """The channels whose latest message says that the alert is firing."""
        sent = [d for d in outbox.of_alert(self.connection, alert.id) if d.state != "cancelled"]
        latest = {delivery.channel: delivery for delivery in sent if delivery.incident is None}
        return {channel: last for channel, last in latest.items() if last.event == "firing"}

    def _tell_of_incident(self, alert: Alert) -> list[str]:
        """Returns the channels that hear of its incident, and so not of the alert itself."""
        if alert.incident is None:
            return []
        where = self.connection, self.config, alert.definition
        bulletins = Bulletins(*where, alert.incident, self.act.at)
        bulletins.bring_up_to_date()
        return bulletins.channels

    def send_firing(self, alert: Alert) -> None:
        """On each of its monitor's channels that should know and has not heard it as so severe."""
        told, rank = self._told(alert), _rank(alert.severity)
        grouped = self._tell_of_incident(alert)
        for channel in dict.fromkeys(self.config.monitors[alert.definition].notify):
            last = told.get(channel)
            if channel in grouped or (last and _rank(last.payload["severity"]) >= rank):
                continue
            if last or rank >= _rank(self.config.channels[channel].min_severity):
                if last:
                    outbox.cancel_if_untried(self.connection, last)
                self._enqueue(alert, channel, "firing")

    def _enqueue(self, alert: Alert, channel: str, event: str) -> None:
        payload = alert_document(alert, self.config)
        outbox.add(self.connection, alert.id, channel, event, payload, self.act.at)
