"""The scheduled audit: it records evidence, sharpens alerts, and pages for what crept past."""

from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.looks import judge, look_at_regime
from betawatch.monitor.cycle.progress import Progress, corrected_through
from betawatch.monitor.cycle.records import save_record, try_audit
from betawatch.monitor.cycle.redating import redate_alerts
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.timeaxis import SECOND
from betawatch.storage import definitions, monitors
from betawatch.storage.monitors import Monitor

# The lease only saves two processes from doing the same slow work; the commit's check is what
# keeps them from recording it twice. So it can be short, and a killed audit is soon redone.
_LEASE = 20 * SECOND


def _is_due(monitor: Monitor, now: int) -> bool:
    return _has_rows(monitor) and max(monitor.next_audit_at, monitor.audit_lease_until) <= now


def _has_rows(monitor: Monitor) -> bool:
    return monitor.progress.get("position") is not None


def audit_each(context: Context, members: Sequence[Monitor], *, only_due: bool) -> None:
    for member in members:
        wanted = _is_due(member, context.now) if only_due else _has_rows(member)
        if wanted and (monitor := _claim(context, member, only_due)):
            with problems.attempt(monitor.name) as tried:
                _audit(context, monitor)
            if tried.failure:
                problems.report(context.service, monitor, "audit", tried.failure, context.now)


def _claim(context: Context, member: Monitor, only_due: bool) -> Monitor | None:
    with definitions.locked(context.service.database, context.name) as connection:
        monitor = monitors.reread(connection, member)
        if only_due and not _is_due(monitor, context.now):
            return None
        if monitor.progress.get("formula") != context.definition.formula:
            return None
        monitors.update(connection, monitor.id, audit_lease_until=context.now + _LEASE)
        return monitor


def _audit(context: Context, monitor: Monitor) -> None:
    progress = Progress.load(monitor.progress)
    with context.service.database.read() as connection:
        stored = context.read(connection, monitor, monitor.taken_revision)
    rows = ModelRows.of(context.definition.model, stored, context.axis, progress.levels)
    record = try_audit(context, rows, monitor.taken_revision)
    look = record.audit and look_at_regime(context, monitor, record.audit, progress)
    with definitions.locked(context.service.database, context.name) as connection:
        current = monitors.reread(connection, monitor)
        if current.last_audit_id != monitor.last_audit_id:
            return  # another process recorded this audit first
        save_record(connection, context, current, record, warm=current.phase != "warming-up")
        latest = Progress.load(current.progress)
        if _basis(latest) != _basis(progress) or corrected_through(current, progress.position):
            if latest.broken:
                monitors.update(connection, current.id, next_audit_at=0)
            return  # it saw rows or a baseline that have since been replaced
        if record.audit:
            redate_alerts(connection, context, current, record.audit)
        if look:
            verdicts = Verdicts(context, latest)
            judge(verdicts, look)
            _save_verdicts(connection, verdicts, current)


def _basis(progress: Progress) -> tuple[object, ...]:
    return progress.regime, progress.start, progress.corrections


def _save_verdicts(connection: Connection, verdicts: Verdicts, monitor: Monitor) -> None:
    progress = verdicts.progress
    if progress != verdicts.before:
        phase = progress.phase(warm=progress.rows >= progress.warmup)
        monitors.update_watch(connection, monitor, progress=progress.dump(), phase=phase)
        verdicts.commit(connection, monitor)
