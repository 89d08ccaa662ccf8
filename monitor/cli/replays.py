"""What `replay` prints."""

from betawatch.monitor.cli import output
from betawatch.monitor.offline.replaying import Replay


def show_replay(alerts: Replay) -> None:
    output.say(alerts.verdict, strong=True)
    output.say(f"Nothing pages until it has learnt from {alerts.warmup} rows or periods.")
    if alerts:
        output.say()
        keys = "raised_at", "found_by", "severity", "summary"
        rows = [[*(alert[key] for key in keys), alert["resolution_note"]] for alert in alerts]
        heads = ["Paged at", "Found by", "Severity", "Summary", "Afterwards"]
        if any(alert["incident"] for alert in alerts):
            heads = ["Incident", *heads]
            rows = [[alert["incident"], *row] for alert, row in zip(alerts, rows, strict=True)]
        output.table(heads, rows)
