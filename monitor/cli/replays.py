"""What `replay` prints."""

from betawatch.monitor.cli import output
from betawatch.monitor.offline.replaying import Replay
from betawatch.monitor.support.documents import Document


def show_replay(alerts: Replay) -> None:
    output.say(alerts.verdict, strong=True)
    output.say(f"Nothing pages until it has learnt from {alerts.warmup} rows or periods.")
    for alert in alerts:
        output.say()
        _show(alert)


def _show(alert: Document) -> None:
    sent = alert["as_sent"]
    facts = [f"Paged at {alert['raised_at']}", sent["severity"]]
    facts += [f"found by the {alert['found_by']}"] if alert["found_by"] else []
    facts += [f"incident {alert['incident']}"] if alert["incident"] else []
    output.say(", ".join(facts), strong=True)
    for line in filter(None, (sent["summary"], sent["detail"], sent["advice"])):
        output.say(line)
    if any(alert[key] != sent[key] for key in ("severity", "summary")):
        output.say(f"In hindsight ({alert['severity']}): {alert['summary']}")
    if alert["resolution_note"]:
        output.say(f"Afterwards: {alert['resolution_note']}")
