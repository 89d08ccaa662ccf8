"""A stored monitor's audit, and the evidence that it leaves."""

from dataclasses import dataclass, field
from functools import cache
from importlib.metadata import version
from typing import Any

from sqlalchemy import Connection

from betawatch import core
from betawatch.monitor.audit import Audit, AuditSettings, run_audit
from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.reports.series import chart_series
from betawatch.storage import audits, monitors
from betawatch.storage.monitors import Monitor


@dataclass(frozen=True, eq=False)
class Record:
    """Without an audit, `obstacle` says why; it is None when rows are all that is lacking."""

    audit: Audit | None = None
    evidence: audits.Evidence | None = None
    series: dict[str, Any] = field(default_factory=dict)
    obstacle: str | None = None


@cache
def package_version() -> str:
    return version("betawatch")


def try_audit(context: Context, rows: ModelRows, revision: int) -> Record:
    settings = AuditSettings(context.definition.method, context.definition.alpha)
    try:
        audit = run_audit(rows, settings)
    except core.TooFewRowsError:
        return Record()
    except core.InputError as error:
        return Record(obstacle=str(error))
    recipe = {
        "formula": rows.formula.text,
        "levels": rows.levels,
        "axis": vars(rows.axis),
        "audit": vars(settings),
    }
    first, last = int(rows.times[0]), int(rows.times[-1])
    document = audit.document
    evidence = audits.Evidence(
        revision, recipe, package_version(), first, last, document["data_hash"], document
    )
    return Record(audit, evidence, chart_series(audit))


def save_record(
    connection: Connection, context: Context, monitor: Monitor, record: Record, *, warm: bool
) -> None:
    """An obstacle counts as failing only after the warm-up: early rows are often all alike."""
    values: dict[str, object] = {"next_audit_at": context.next_audit_at, "audit_lease_until": 0}
    if record.audit is not None and record.evidence is not None:
        found = record.audit.segmentation
        values |= {
            "last_audit_id": audits.add(connection, monitor.id, record.evidence, context.now),
            "p_value": found.test.p_value,
            "last_break": int(record.audit.rows.times[found.breaks[-1].index])
            if found.breaks
            else None,
        }
        audits.replace_series(connection, monitor.id, record.series)
    monitors.update(connection, monitor.id, **values)
    problems.note(context.desk(connection), monitor, "audit", record.obstacle if warm else None)
