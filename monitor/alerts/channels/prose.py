"""An alert as a few lines for people to read."""

import re
from datetime import datetime

from betawatch.monitor.alerts.channels.message import Message
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import to_stamp

# What starts a tag, a mention or a masked link in one chat service or another.
_MARKUP = re.compile(r"<(?=[^\s\d=])|(?<![\w.])@(?=\S)|@(?=everyone|here)|\](?=\()")
_ZERO_WIDTH_SPACE = "\u200b"


def lines(message: Message) -> list[str]:
    """The first is the headline. Nothing that a user wrote can start a line of its own."""
    alert = message.alert
    resolved = message.event == "resolved"
    whole = alert["group"] if alert.get("group", {}).get("alerts", 0) > 1 else None
    facts = {
        "Why": alert.get("resolution_note"),
        "Severity": alert["severity"],
        "Effect": alert["effect"] and f"{wording.number(alert['effect'], 2)}σ in the fitted values",
        "Raised": _clock_time(alert["raised_at"]),
        "Resolved": resolved and _clock_time(alert["resolved_at"]),
        "Owner": alert["owner"],
        "Labels": ", ".join(f"{name}={value}" for name, value in alert["labels"].items()),
        "Unresolved": whole
        and not resolved
        and f"{whole['unresolved']:,} of its {whole['alerts']:,} alerts",
        "Incident" if whole else "Alert": alert["id"],
        "Message": message.uid,
    }
    ending = (alert.get("resolution") or "resolved").capitalize()  # an older message has none
    headline = f"{ending}: {alert['summary']}" if resolved else alert["summary"]
    if message.milder and not resolved:
        rose = not whole or message.milder[-1]["severity"] != alert["severity"]
        headline = f"Now {alert['severity']}: {headline}" if rose else f"Update: {headline}"
    details = [f"{name}: {value}" for name, value in facts.items() if value]
    rest = [] if resolved else [alert.get("detail"), alert.get("advice")]
    return [wording.one_line(line) for line in (headline, *rest, alert["link"], *details) if line]


def defuse(text: str) -> str:
    """The same to the eye, but no chat service reads a mention, a tag or a link into it."""
    return _MARKUP.sub(rf"\g<0>{_ZERO_WIDTH_SPACE}", text)


def _clock_time(iso: str) -> str:
    return wording.clock_time(to_stamp(datetime.fromisoformat(iso)))
