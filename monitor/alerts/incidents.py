"""An incident as JSON, and as the alert that stands for it in a message."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from betawatch.monitor.alerts.documents import alert_document, iso
from betawatch.monitor.alerts.grouping import Heard
from betawatch.monitor.config.root import GROUP_SEPARATOR, Config
from betawatch.monitor.support import consequences, wording
from betawatch.monitor.support.errors import NotFoundError
from betawatch.storage import alerts, incidents
from betawatch.storage.alerts import Alert
from betawatch.storage.incidents import Member

_MOST_NAMED = 3
_STATES = ("open", "acknowledged", "resolved")
_WAYS = {1: "higher", -1: "lower", 0: "tilted"}
_ADVICE = "Look first for what these groups share, such as a feed, a release or a holiday."
_OF_ONE_BREAK = (
    "effect",
    "shift",
    "error_ratio",
    "loss_ratio",
    "model_version",
    "break_interval",
    "resolution",
)


def find_members(connection: Connection, incident: int) -> list[Member]:
    if members := incidents.members(connection, incident):
        return members
    raise NotFoundError(f"There is no incident {incident}. `betawatch incidents list` shows them.")


def incident_document(
    connection: Connection, config: Config, incident: int, members: Sequence[Member] = ()
) -> dict[str, Any]:
    """Its start is the median of its breaks, since some groups always date theirs far off."""
    members = members or find_members(connection, incident)
    first, now = alerts.existing(connection, members[0].id), Heard.of(members)
    middle = sorted(members, key=lambda member: member.broke)[(len(members) - 1) // 2]
    found = alerts.existing(connection, middle.id).details["break"]
    ways = Counter(_WAYS[member.direction] for member in members)
    worst = _worst(connection, incident)
    summary = f"{first.definition}: {_sentence(members, now.groups, ways, found['label'], worst)}"
    state = min({member.state for member in members}, key=_STATES.index)
    changed, own = iso(incidents.last_change(connection, incident)), alert_document(first, config)
    return {
        "id": incident,
        "definition": first.definition,
        "state": state,
        "severity": now.severity,
        "summary": wording.one_line(summary) if len(members) > 1 else first.summary,
        "groups": now.groups,
        "unresolved": sum(member.unresolved for member in members),
        "alerts": len(members),
        "latest_alert": now.latest,
        "break_time": found["time"],
        "direction": ways.most_common(1)[0][0],
        "worst": [_brief(alert) for alert in worst],
        "updated_at": changed,
        "resolved_at": changed if state == "resolved" else None,
        "silenced_until": iso(first.held_until or None),
        **{key: own[key] for key in ("raised_at", "owner", "labels")},
        "link": f"{config.base_url}/alerts?incident={incident}&state=all",
    }


def message_payload(
    connection: Connection, config: Config, incident: int, members: Sequence[Member], told: Heard
) -> dict[str, Any]:
    """It keeps the first alert's id and uid, by which other systems know it as it grows."""
    alert = alert_document(alerts.existing(connection, members[0].id), config)
    whole = incident_document(connection, config, incident, members)
    if len(members) > 1:
        shared = "state", "summary", "break_time", "updated_at", "resolved_at", "link"
        alert |= dict.fromkeys(_OF_ONE_BREAK) | {key: whole[key] for key in shared}
        alert |= {"monitor": whole["definition"], "changed": [], "resolution_note": None}
        alert |= {"detail": "", "advice": _ADVICE}
    if len(members) > 1 or members[0].unresolved:
        alert["severity"] = told.severity
    return alert | {"group": whole}


def heard_in(payload: dict[str, Any]) -> Heard:
    return Heard(payload["group"]["groups"], payload["severity"], payload["group"]["latest_alert"])


def _worst(connection: Connection, incident: int) -> list[Alert]:
    """One alert for each group, though a group that worsened has several."""
    named: dict[str, Alert] = {}
    for number in incidents.worst(connection, incident, 2 * _MOST_NAMED):
        if len(named) < _MOST_NAMED:
            alert = alerts.existing(connection, number)
            named.setdefault(alert.monitor, alert)
    return [alert for alert in named.values() if alert.state != "resolved"] or list(named.values())


def _brief(alert: Alert) -> dict[str, Any]:
    sizes = {key: alert.details["break"].get(key) for key in ("effect", "shift")}
    return {"id": alert.id, "monitor": alert.monitor, "summary": alert.summary, **sizes}


def _sentence(
    members: Sequence[Member], groups: int, ways: Counter[str], since: str, worst: Sequence[Alert]
) -> str:
    who = wording.count(groups, "group")
    if not all(member.is_group for member in members):
        who = (
            f"the groups as a whole, and in {groups:,} on {'its' if groups == 1 else 'their'} own,"
        )
    way = ways.most_common(1)[0][0]
    how = "slopes changed" if way == "tilted" else f"outcomes turned {way} than expected"
    others = ", though not all in that way" * (len(ways) > 1)
    named = wording.listed([_name_and_size(alert) for alert in worst])
    return f"{how} in {who} around {since}{others}. Worst: {named}."


def _name_and_size(alert: Alert) -> str:
    name, found = (
        alert.monitor.removeprefix(alert.definition + GROUP_SEPARATOR),
        alert.details["break"],
    )
    return f"{name} by {consequences.amount(found)}" if found.get("rms_shift") else name
