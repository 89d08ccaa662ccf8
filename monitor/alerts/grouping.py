"""Which alerts are one incident, and when people hear of it. The service and replays share this.

Nothing here reads a clock or a store.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, get_args

from betawatch.monitor.config.channel import Severity
from betawatch.monitor.support.consequences import is_level
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.storage.incidents import Member, Onset

rank = get_args(Severity).index

# An update must change what people would do: 1, 10, 50 and 250 groups are different troubles.
_GROWTH = 5
_MANY = 10  # in a large fleet, a handful of groups often break near each other by chance


def position(time: str | float) -> float:
    """A row's time in JSON as a number: a counter's value, or else microseconds since 1970."""
    if not isinstance(time, str):
        return float(time)
    moment = datetime.fromisoformat(time)
    return float(to_stamp(moment if moment.tzinfo else moment.replace(tzinfo=UTC)))


def onset_of(details: Mapping[str, Any]) -> Onset | None:
    """None for an alert that tells of no break."""
    if not (found := details.get("break")):
        return None
    level = found.get("shift") and is_level(found)
    direction = (1 if found["shift"] > 0 else -1) if level else 0
    return Onset(position(found["time"]), position(details["detected_time"]), direction)


def incident_for(
    monitor: str,
    onset: Onset,
    incidents: Mapping[int, Onset],
    monitors_in: Callable[[int], Collection[str]],
) -> int | None:
    """The incident that a new alert joins, given the onset of each one's first alert.

    Only the first counts, so a trickle of alerts cannot stretch an incident for ever. A monitor
    that is alone in its trouble keeps paging for each of its alerts.
    """
    near = [number for number, first in incidents.items() if _are_one_event(first, onset)]
    near.sort(key=lambda number: (abs(incidents[number].broke - onset.broke), number))
    return next((n for n in near if any(name != monitor for name in monitors_in(n))), None)


def _are_one_event(one: Onset, other: Onset) -> bool:
    """The time that a break took to show is how well it is dated, on a stream of any pace."""
    gap = max(one.broke, other.broke) - min(one.detected, other.detected)
    doubt = min(one.detected - one.broke, other.detected - other.broke)
    return gap <= doubt and one.direction * other.direction >= 0


@dataclass(frozen=True)
class Heard:
    """What a message has told of an incident. `latest` is the id of its newest alert."""

    groups: int
    severity: str
    latest: int

    @staticmethod
    def of(members: Sequence[Member], before: "Heard | None" = None) -> "Heard":
        """A fall in severity is not sent, so a second rise to the same is no news."""
        standing = [member for member in members if member.unresolved] or members
        severities = {member.severity for member in standing}
        worst = max(severities | ({before.severity} if before else set()), key=rank)
        groups = {member.monitor for member in members if member.is_group}
        return Heard(len(groups), worst, max(member.id for member in members))


def news(
    members: Sequence[Member], heard: Heard | None, fleet: int, least: str = "info"
) -> list[Member]:
    """The alerts that make a message due, if any do.

    `fleet` counts the definition's groups, and `least` is a channel's `min_severity`.
    """
    standing = [member for member in members if member.unresolved]
    if heard is None:
        return [member for member in standing if rank(member.severity) >= rank(least)]
    groups = Heard.of(members).groups
    now_most = heard.groups <= fleet / 2 < groups and groups >= 2 * heard.groups
    grown = now_most or groups >= max(_GROWTH * heard.groups, _MANY)
    # That the whole definition has moved is news to those who know of only a few groups.
    few = heard.groups < _MANY
    return [
        member
        for member in standing
        if rank(member.severity) > rank(heard.severity)
        or (member.id > heard.latest and (grown or (few and not member.is_group)))
    ]
