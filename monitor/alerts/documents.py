"""An alert as JSON: the one form that commands, routes and channels all use."""

from typing import Any

from betawatch.monitor.config.root import Config
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import to_moment
from betawatch.monitor.watch.events import Content
from betawatch.storage.alerts import Alert
from betawatch.storage.journal import Entry


def iso(stamp: int | None) -> str | None:
    return None if stamp is None else to_moment(stamp).isoformat()


def alert_columns(monitor: str, content: Content, *, silenced: bool = False) -> dict[str, Any]:
    summary = wording.one_line(f"{monitor}: {content.text}")
    details = content.details | {"silenced": silenced}
    return {"severity": content.severity, "summary": summary, "details": details}


def closed_columns(alert: Alert, resolution: str | None, reason: str) -> dict[str, Any]:
    ending = {"resolution": resolution, "resolution_note": reason} if resolution else {}
    return {"state": "resolved", "details": alert.details | ending}


def alert_document(alert: Alert, config: Config) -> dict[str, Any]:
    definition = config.monitors.get(alert.definition)
    found = alert.details.get("break", {})
    return {
        "id": alert.id,
        "uid": alert.uid,
        "monitor": alert.monitor,
        "kind": alert.kind,
        "state": alert.state,
        "severity": alert.severity,
        "summary": alert.summary,
        "detail": wording.one_line(alert.details.get("detail", "")),
        "advice": wording.one_line(alert.details.get("advice", "")),
        "raised_at": iso(alert.raised_at),
        "updated_at": iso(alert.updated_at),
        "resolved_at": iso(alert.resolved_at),
        "resolution": alert.details.get("resolution"),
        "resolution_note": alert.details.get("resolution_note"),
        "silenced": alert.details.get("silenced", False),
        "found_by": alert.details.get("found_by"),
        "detected_time": alert.details.get("detected_time"),
        "break_time": found.get("time"),
        "break_interval": found.get("interval_times"),
        "changed": found.get("changed", []),
        "effect": found.get("effect"),
        "shift": found.get("shift"),
        "error_ratio": found.get("error_ratio"),
        "loss_ratio": found.get("loss_ratio"),
        "model_version": found.get("model_version"),
        "incident": alert.incident,
        "owner": definition.owner if definition else "",
        "labels": definition.labels if definition else {},
        "link": config.link(alert.monitor),
    }


def entry_document(entry: Entry) -> dict[str, Any]:
    return {
        "id": entry.id,
        "at": iso(entry.at),
        "monitor": entry.monitor,
        "alert_id": entry.alert_id,
        "action": entry.action,
        "actor": entry.actor,
        "comment": entry.comment,
        "details": entry.details,
    }
