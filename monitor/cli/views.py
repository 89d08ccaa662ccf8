"""How alerts and notes look in a terminal."""

from collections.abc import Sequence

from betawatch.monitor.cli import output
from betawatch.monitor.support.documents import Document

_NEXT = {
    "pending": "It will be tried again.",
    "failed": "Send it again with `betawatch alerts resend {}`.",
}


def show_notes(notes: Sequence[str]) -> None:
    if notes:
        output.say()
    for note in notes:
        output.say(f"Note: {note}")


def _raised(document: Document) -> str:
    return f"{document['raised_at'][:16].replace('T', ' ')} UTC"


def show_incidents(incidents: Sequence[Document]) -> None:
    if not incidents:
        output.say("No incidents.")
        return
    output.table(
        ["Id", "State", "Severity", "Unresolved", "Raised", "Summary"],
        [
            [
                *(incident[key] for key in ("id", "state", "severity")),
                f"{incident['unresolved']} of {incident['alerts']}",
                _raised(incident),
                incident["summary"],
            ]
            for incident in incidents
        ],
    )


def show_alerts(alerts: Sequence[Document]) -> None:
    if not alerts:
        output.say("No alerts.")
        return
    output.table(
        ["Id", "State", "Kind", "Severity", "Raised", "Summary"],
        [
            [
                alert["id"],
                (alert["resolution"] or alert["state"])
                + (" (silenced)" if alert["silenced"] else ""),
                alert["kind"],
                alert["severity"],
                _raised(alert),
                f"{alert['summary']}. {alert['detail']} {alert['advice']}"
                if alert["advice"] and alert["state"] != "resolved"
                else alert["summary"],
            ]
            for alert in alerts
        ],
    )
    show_notes(
        [
            f"Alert {alert['id']} could not be sent to {sent['channel']}: {sent['last_error']} "
            + _NEXT[sent["state"]].format(alert["id"])
            for alert in alerts
            for sent in alert["deliveries"]
            if sent["state"] in _NEXT and sent["last_error"]
        ]
    )
