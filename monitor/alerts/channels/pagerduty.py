"""PagerDuty's Events API v2.

The alert's uid is the dedup key, so a repeat opens nothing new, and a trigger with a higher
severity raises the urgency of the incident that is open.
"""

from dataclasses import replace
from typing import Any

import orjson

from betawatch.monitor.alerts.channels.message import Message, SendError
from betawatch.monitor.alerts.channels.posting import MALFORMED_OR_GONE, post
from betawatch.monitor.config.channel import ChannelSpec

_LONGEST_SUMMARY = 1024  # bytes, which is the stricter reading of their limit
_LONGEST_SOURCE = 255


def send(spec: ChannelSpec, message: Message) -> None:
    action = {"event_action": "resolve"} if message.event == "resolved" else _trigger(message.alert)
    event = {"routing_key": spec.target, "dedup_key": message.alert["uid"], **action}
    post(spec.pagerduty_url, orjson.dumps(event), message.now, final=MALFORMED_OR_GONE)
    if message.event == "test":
        try:
            send(spec, replace(message, event="resolved"))
        except SendError as error:
            raise SendError(f"Resolve the test incident by hand: it is open. {error}") from None


def _trigger(alert: dict[str, Any]) -> dict[str, Any]:
    subject = "incident" if alert.get("group", {}).get("alerts", 0) > 1 else "monitor"
    return {
        "event_action": "trigger",
        "payload": {
            "summary": _cut(alert["summary"], _LONGEST_SUMMARY),
            "source": _cut(alert["monitor"], _LONGEST_SOURCE),
            "severity": alert["severity"],
            "timestamp": alert["raised_at"],
            "class": alert["kind"],
            "custom_details": alert,
        },
        "client": "betawatch",
        "client_url": alert["link"],
        "links": [{"href": alert["link"], "text": f"The {subject}'s page"}],
    }


def _cut(text: str, most_bytes: int) -> str:
    return text.encode()[:most_bytes].decode(errors="ignore")
