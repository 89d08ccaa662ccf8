"""Prometheus Alertmanager's API v2, which knows an alert by its labels alone."""

import re
from collections.abc import Sequence
from datetime import timedelta
from itertools import count
from typing import Any
from urllib.parse import urlsplit

import orjson

from betawatch.monitor.alerts.channels.message import Message
from betawatch.monitor.alerts.channels.posting import MALFORMED_OR_GONE, post
from betawatch.monitor.config.channel import ChannelSpec

_PATH = "/api/v2/alerts"
_BATCH = 500
# A test that resolved at once would be gone before the usual 30 s of `group_wait` are over.
_TEST_LASTS = timedelta(minutes=1)


def send(spec: ChannelSpec, message: Message) -> None:
    send_many(spec, [message])


def send_many(spec: ChannelSpec, messages: Sequence[Message]) -> None:
    address = urlsplit(spec.target)
    url = address._replace(path=address.path.rstrip("/").removesuffix(_PATH) + _PATH).geturl()
    for start in range(0, len(messages), _BATCH):
        batch = messages[start : start + _BATCH]
        alerts = [alert for message in batch for alert in _alerts(spec, message)]
        post(url, orjson.dumps(alerts), messages[start].now, final=MALFORMED_OR_GONE)


def _alerts(spec: ChannelSpec, message: Message) -> list[dict[str, Any]]:
    """Routes match on labels, so a higher severity is a new alert, which ends the milder ones."""
    alert, opening = message.alert, message.opening
    lasts = _TEST_LASTS if message.event == "test" else spec.expire_after
    ends = alert["resolved_at"] or (message.now + lasts).isoformat()
    replaced = [_alert(alert, milder, opening["updated_at"]) for milder in message.milder]
    return [_alert(alert, opening, ends), *replaced]


def _alert(alert: dict[str, Any], opening: dict[str, Any], ends: str) -> dict[str, Any]:
    notes = {key: alert[key] for key in ("summary", "severity", "state", "break_time", "link")}
    notes["description"] = f"{alert.get('detail', '')} {alert.get('advice', '')}".strip() or None
    return {
        "labels": _labels(opening),
        "annotations": {key: str(note) for key, note in notes.items() if note is not None},
        # It refuses an end before the start, which a clock that was set back could give.
        "startsAt": min(opening["raised_at"], ends),
        "endsAt": ends,
        "generatorURL": alert["link"],
    }


def _labels(alert: dict[str, Any]) -> dict[str, str]:
    labels = {
        "alertname": f"Betawatch{alert['kind'].title()}",
        "alert_uid": alert["uid"],
        **{key: alert[key] for key in ("monitor", "kind", "severity", "owner") if alert[key]},
    }
    # Last, so that a user's own label of that name keeps it. An older message has no such key.
    incident = [("incident", str(alert["incident"]))] if alert.get("incident") else []
    for given, value in (*sorted(alert["labels"].items()), *incident):
        name = re.sub(r"^(?![A-Za-z])", "label_", re.sub(r"\W", "_", given, flags=re.ASCII))
        spares = (f"{name}_{number}" for number in count(2))
        labels[next(s for s in spares if s not in labels) if name in labels else name] = value
    return labels
