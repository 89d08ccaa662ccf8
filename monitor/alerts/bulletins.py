"""An incident's messages, on the channels that take one for all of its alerts.

They are filed under its first alert, which keeps them in order. The caller holds the outbox's lock.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.grouping import Heard, news
from betawatch.monitor.alerts.incidents import heard_in, message_payload
from betawatch.monitor.config.root import Config
from betawatch.storage import incidents, monitors, outbox
from betawatch.storage.incidents import Member


@dataclass(frozen=True)
class Bulletins:
    connection: Connection
    config: Config
    definition: str
    incident: int
    now: int

    @cached_property
    def channels(self) -> list[str]:
        """A channel hears an incident out as it began to, whatever becomes of its `group`."""
        wishes = {name: self.config.channels[name].groups for name in self._notified}
        ways = wishes | outbox.grouped_on(self.connection, self.incident)
        return [name for name, grouped in ways.items() if grouped]

    def bring_up_to_date(self) -> None:
        """Harmless to repeat: it goes by the alerts as they stand and by what the outbox holds."""
        for channel in self.channels:
            self._tell(channel)

    @property
    def _notified(self) -> Sequence[str]:
        definition = self.config.monitors.get(self.definition)
        return definition.notify if definition else ()

    @cached_property
    def _members(self) -> list[Member]:
        return incidents.members(self.connection, self.incident)

    @cached_property
    def _fleet(self) -> int:
        return monitors.count_watched(self.connection, [self.definition]).get(self.definition, 0)

    def _tell(self, channel: str) -> None:
        connection, members = self.connection, self._members
        thread = [
            sent
            for sent in outbox.of_alert(connection, members[0].id)
            if sent.channel == channel and sent.state != "cancelled"
        ]
        draft = thread.pop() if thread and _is_draft(thread[-1]) else None
        heard = heard_in(thread[-1].payload) if thread and thread[-1].event == "firing" else None
        standing = [member.id for member in members if member.unresolved]
        for sent in thread:  # a retry that waits for one group's silence would hold up the rest
            if standing and (sent.event, sent.state) == ("firing", "pending"):
                outbox.set_news(connection, sent.id, standing)

        fresh = []
        if channel in self._notified:
            fresh = news(members, heard, self._fleet, self.config.channels[channel].min_severity)
        if fresh:
            payload = self._payload(heard)
            if draft:
                outbox.update(connection, draft, payload=payload)
            number = draft.id if draft else self._add(channel, "firing", payload)
            outbox.set_news(connection, number, [member.id for member in fresh])
        elif draft and (heard or outbox.is_held(connection, draft, self.now)):
            outbox.cancel_if_untried(connection, draft)
        elif draft:
            heard = heard_in(draft.payload)
        if heard and not standing:
            self._add(channel, "resolved", self._payload(heard))

    def _payload(self, heard: Heard | None) -> dict[str, Any]:
        told = Heard.of(self._members, heard)
        return message_payload(self.connection, self.config, self.incident, self._members, told)

    def _add(self, channel: str, event: str, payload: dict[str, Any]) -> int:
        first = self._members[0].id
        return outbox.add(self.connection, first, channel, event, payload, self.now, self.incident)


def _is_draft(delivery: outbox.Delivery) -> bool:
    """Nobody can have seen it, so it may still be rewritten."""
    return (delivery.event, delivery.state, delivery.attempts) == ("firing", "pending", 0)
