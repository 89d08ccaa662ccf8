"""Lets a later audit sharpen the date and figures of an alert that is still unresolved."""

from sqlalchemy import Connection

from betawatch.monitor.audit import Audit
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.storage import alerts
from betawatch.storage.alerts import Alert
from betawatch.storage.monitors import Monitor


def redate_alerts(connection: Connection, context: Context, monitor: Monitor, audit: Audit) -> None:
    unresolved = alerts.Filter(monitor.name, "instability", alerts.UNRESOLVED)
    for alert in alerts.latest(connection, unresolved):
        if finding := _same_break(alert, audit):
            moved = finding.found["time"] != alert.details["break"]["time"]
            context.desk(connection).revise(alert, finding.content(), notable=moved)


def _same_break(alert: Alert, audit: Audit) -> Finding | None:
    """The audit's view of the alert's break, if it sees one that can be the same."""
    rows = audit.rows
    start, dated, detected = (
        min(rows.count_before(tuple(alert.details["places"][name])), len(rows) - 1)
        for name in ("regime_start", "break", "detected")
    )
    # One that lies nearer to the baseline's start is the break that began the regime.
    candidates = [
        found
        for found in audit.document["breaks"]
        if (start + dated) / 2 < found["index"] <= detected
    ]
    if not candidates:
        return None
    nearest = min(candidates, key=lambda found: abs(found["index"] - dated))
    return Finding(rows, nearest, alert.details["found_by"], start, detected)
