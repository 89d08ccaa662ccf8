"""An audit as one self-contained HTML file, for people who will read it on paper."""

import re
import uuid
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from sqlalchemy import Connection

from betawatch.core.metrics.false_discoveries import adjust_p_values
from betawatch.monitor.audits.full_sample import Audit, package_version
from betawatch.monitor.audits.series import FORMAT
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis, to_stamp
from betawatch.monitor.views import row_counts
from betawatch.monitor.views.reports.charts import audit_figure
from betawatch.monitor.views.reports.drawing import Figure
from betawatch.monitor.views.reports.groups import group_report
from betawatch.monitor.views.reports.rendering import content_policy, render
from betawatch.storage import definitions, monitors, overview
from betawatch.storage.audits import AuditRecord
from betawatch.storage.monitors import Monitor

_MOST_ENTRIES = 500
_LONGEST_STEM = 80


def file_report(audit: Audit, title: str, notices: Sequence[str]) -> str:
    return render(
        "report.html",
        policy=content_policy(),
        title=wording.one_line(title),
        audit=audit.document,
        figure=audit_figure(audit.series, audit.rows.axis, audit.document),
        notices=notices,
        created_at=to_stamp(utc_now()),
        version=package_version(),
        record=None,
    )


def monitor_report(service: Service, name: str) -> str:
    """The report of the monitor's latest audit."""
    return named_report(service, name)[1]


def write_audit_report(service: Service, name: str) -> Path:
    """Write the latest audit's report into the configuration's `reports` folder."""
    folder = service.config.reports
    if folder is None:
        raise UserError('There is no folder for reports. Set `reports = "reports"`.')
    file_name, html = named_report(service, name)
    partial = folder / f".{uuid.uuid4().hex}.partial"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        try:
            partial.write_text(html, encoding="utf-8")
            return partial.replace(folder / file_name)
        finally:
            partial.unlink(missing_ok=True)
    except OSError as error:
        raise UserError(
            f"The report cannot be written to {folder}: {error.strerror}. Make room there, or "
            "set `reports` to another folder."
        ) from None


def named_report(service: Service, name: str) -> tuple[str, str]:
    """A file name, which the audit's id makes unique, and the report."""
    with service.database.read() as connection:
        monitor = service.member(connection, name, retired=True).monitor
        record, figure = latest_audit(connection, monitor)
        entries = overview.history(connection, monitor, _MOST_ENTRIES + 1)
        stored = definitions.get(connection, monitor.definition)
        definition = service.showing(connection, monitor.definition).monitors[monitor.definition]
        counts = row_counts.of_store(connection, monitor.definition)
    notices = [f"The source as it now stands has {counts}", *stored.notices] if stored else []
    if record is None and definition.group_by and monitor.group_value is None:
        return _groups_report(service, name, definition.alpha, notices)
    if record is None:
        raise UserError(
            f"{name!r} has no audit yet. It gets one as soon as it has enough rows: check its "
            "source, then run `betawatch run --once`."
        )
    html = render(
        "report.html",
        policy=content_policy(),
        title=name,
        audit=record.result,
        figure=figure,
        notices=notices,
        created_at=record.created_at,
        version=record.package_version,
        record=record,
        owner=definition.owner,
        entries=entries[:_MOST_ENTRIES],
        cut=len(entries) > _MOST_ENTRIES,
    )
    return f"{file_stem(name)}-audit-{record.id}.html", html


def _groups_report(
    service: Service, name: str, alpha: float, notices: Sequence[str]
) -> tuple[str, str]:
    """From each group's latest audit."""
    audits: dict[str, dict[str, Any]] = {}
    errors, members, newest = {}, {}, 0
    with service.database.read() as connection:
        for monitor in monitors.of_definition(connection, name)[1:]:
            group, (record, series) = (
                str(monitor.group_value),
                overview.latest_audit(connection, monitor.id),
            )
            members[group], errors[group] = monitor, series.get("sketch", [])
            audits[group] = record.result if record else {"error": "It has no audit yet."}
            newest = max(newest, record.id if record else 0)
        adjusted = adjust_p_values({g: a["p_value"] for g, a in audits.items() if "error" not in a})
        if not adjusted:
            raise UserError(f"No group of {name!r} has an audit yet. Run `betawatch run --once`.")
        documents = [
            a | {"group": g, "adjusted_p_value": adjusted.get(g)} for g, a in audits.items()
        ]
        html = group_report(
            *(name, documents, alpha, errors),
            lambda group: latest_audit(connection, members[group])[1],
            notices,
        )
    return f"{file_stem(name)}-groups-{newest}.html", html


def latest_audit(
    connection: Connection, monitor: Monitor
) -> tuple[AuditRecord | None, Figure | None]:
    """Series in another version's format give no figure; the next audit replaces them."""
    record, series = overview.latest_audit(connection, monitor.id)
    if record is None or series.get("format") != FORMAT:
        return record, None
    return record, audit_figure(series, TimeAxis(**record.settings["axis"]), record.result)


def file_stem(name: str) -> str:
    """What is left of a monitor's name that any file system or header can hold."""
    return re.sub(r"[^A-Za-z0-9_]+", "-", name)[:_LONGEST_STEM].strip("-") or "monitor"
