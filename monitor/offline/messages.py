"""A replay's incidents and messages, as a service that polled after every period would see them."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from itertools import groupby
from typing import Literal

from betawatch.monitor.alerts import grouping
from betawatch.monitor.alerts.grouping import Heard
from betawatch.monitor.support import wording
from betawatch.storage.incidents import Member, Onset


@dataclass(frozen=True)
class Change:
    """An alert as it stood from the time `at`, a `position`. Without an onset it stays alone."""

    at: float
    alert: Member
    onset: Onset | None = None


@dataclass(frozen=True)
class Sent:
    at: float
    first_alert: int
    kind: Literal["first", "update", "over"]
    groups: int


@dataclass
class Story:
    """`incidents` has the incident of each alert that is in one."""

    incidents: dict[int, int] = field(default_factory=dict)
    messages: list[Sent] = field(default_factory=list)

    def verdict(self) -> str:
        ends = sum(message.kind == "over" for message in self.messages)
        incidents = wording.count(len(set(self.incidents.values())), "incident")
        return (
            f"With {incidents}, people would have got "
            f"{wording.count(len(self.messages), 'message')}: "
            f"{len(self.messages) - ends:,} of trouble and {ends:,} of its end."
        )


def tell(changes: Iterable[Change], fleet: int) -> Story:
    """What a channel with `group = true` and no `min_severity` is sent of so many groups."""
    story = Story()
    onsets: dict[int, Onset] = {}
    threads: dict[int, dict[int, Member]] = defaultdict(dict)
    heard: dict[int, Heard] = {}
    for at, poll in groupby(sorted(changes, key=lambda c: (c.at, c.alert.id)), lambda c: c.at):
        touched = set()
        for change in poll:
            alert = change.alert
            if change.onset:
                joined = grouping.incident_for(
                    alert.monitor,
                    change.onset,
                    onsets,
                    lambda number: [member.monitor for member in threads[number].values()],
                )
                story.incidents[alert.id] = joined or alert.id
                onsets.setdefault(joined or alert.id, change.onset)
            touched.add(first := story.incidents.get(alert.id, alert.id))
            if threads[first].get(alert.id, alert).unresolved:
                threads[first][alert.id] = alert
        for first in sorted(touched):
            members, before = list(threads[first].values()), heard.get(first)
            now = Heard.of(members, before)
            if grouping.news(members, before, fleet):
                heard[first] = now
                story.messages.append(Sent(at, first, "update" if before else "first", now.groups))
            elif before and not any(member.unresolved for member in members):
                del heard[first]
                story.messages.append(Sent(at, first, "over", now.groups))
    return story
