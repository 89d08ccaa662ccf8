"""The scheduled audit: it records evidence, sharpens alerts, and pages for what crept past."""

from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch import core
from betawatch.monitor.audit import Audit, break_document
from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.findings import Finding
from betawatch.monitor.cycle.progress import Progress
from betawatch.monitor.cycle.records import save_record, try_audit
from betawatch.monitor.cycle.verdicts import Verdicts
from betawatch.monitor.model_rows import ModelRows
from betawatch.monitor.timeaxis import SECOND
from betawatch.storage import alerts, definitions, monitors
from betawatch.storage.alerts import Alert
from betawatch.storage.monitors import Monitor

# The lease only saves two processes from doing the same slow work; the commit's check is what
# keeps them from recording it twice. So it can be short, and a killed audit is soon redone.
_LEASE = 20 * SECOND
_WITHDRAWN = "The revised rows no longer show this break."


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
    regime = None if record.audit is None else _test_regime(context, record.audit, progress)
    with definitions.locked(context.service.database, context.name) as connection:
        current = monitors.reread(connection, monitor)
        if current.last_audit_id != monitor.last_audit_id:
            return  # another process recorded this audit first
        save_record(connection, context, current, record, warm=current.phase != "warming-up")
        if record.audit is not None:
            _redate_alerts(connection, context, current, record.audit)
        latest = Progress.load(current.progress)
        if regime is not None and (latest.regime, latest.start) == (
            progress.regime,
            progress.start,
        ):
            _judge(connection, Verdicts(context, latest), current, rows, regime)


def _test_regime(context: Context, audit: Audit, progress: Progress) -> core.Segmentation | None:
    """The calibrated test on the rows since the baseline: only it can keep the budget."""
    start = audit.rows.count_before(progress.start)
    if progress.broken and not progress.revised:
        return None
    if start == 0 and context.definition.method == "calibrated":
        return audit.segmentation
    try:
        return core.segment(*audit.rows.labelled(start), alpha=context.definition.alpha)
    except core.InputError:
        return None


def _judge(
    connection: Connection,
    verdicts: Verdicts,
    monitor: Monitor,
    rows: ModelRows,
    regime: core.Segmentation,
) -> None:
    before = verdicts.progress
    phase = monitor.phase
    could_page = before.alarmed or regime.test.p_value <= verdicts.context.budget.audit_alpha
    if not before.broken:
        _spend_budget(verdicts, rows, regime)
        phase = "unstable" if verdicts.progress.broken else phase
    elif before.revised and not could_page:
        desk = verdicts.context.desk(connection, _WITHDRAWN)
        desk.resolve_all(monitor, "instability", before.regime)
        verdicts.change(broken=False, revised=False)
        phase = "stable"
    if verdicts.progress != before:
        monitors.update_watch(connection, monitor, progress=verdicts.progress.dump(), phase=phase)
        verdicts.commit(connection, monitor)


def _spend_budget(verdicts: Verdicts, rows: ModelRows, regime: core.Segmentation) -> None:
    context, progress = verdicts.context, verdicts.progress
    start = rows.count_before(progress.start)
    history = rows.count_through(progress.history_end) - start if progress.history_end else 0
    length = len(rows) - start
    level = context.budget.audit_level(max(progress.warmup, history), progress.audited_rows, length)
    if level == 0:
        return
    verdicts.change(audited_rows=length)
    if not (regime.test.reliable and regime.test.p_value <= level and regime.breaks):
        return
    strong = [found for found in regime.breaks if found.p_value <= level]
    findings = [
        Finding(rows, break_document(found, rows, start), "audit", start, len(rows) - 1)
        for found in strong or [min(regime.breaks, key=lambda found: found.p_value)]
    ]
    live = [f for f in findings if not progress.is_history(rows.place(f.found["index"]))]
    least = context.definition.min_effect
    large = [f for f in live if f.found["effect"] is None or f.found["effect"] >= least]
    if large:
        verdicts.page(large[-1])
    elif not live:
        verdicts.in_history(findings[-1])
    elif not progress.minor:
        verdicts.too_small(live[-1])


def _redate_alerts(
    connection: Connection, context: Context, monitor: Monitor, audit: Audit
) -> None:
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
