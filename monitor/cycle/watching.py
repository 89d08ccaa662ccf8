"""Brings the watches of a definition up to date with its stored rows."""

from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.cycle.detection import next_step
from betawatch.monitor.cycle.records import save_record
from betawatch.monitor.cycle.steps import Step
from betawatch.storage import definitions, monitors, set_aside
from betawatch.storage.monitors import Monitor

_MONITORS_PER_TRANSACTION = 100


def advance(context: Context, members: Sequence[Monitor], *, settled: bool) -> bool:
    """Says whether anything was behind. A watch does not start on half of its history."""
    database = context.service.database
    behind = [m for m in members if _is_behind(context, m) and (settled or m.progress)]
    for start in range(0, len(behind), _MONITORS_PER_TRANSACTION):
        steps = []
        for monitor in behind[start : start + _MONITORS_PER_TRANSACTION]:
            with problems.attempt(monitor.name) as tried, database.read() as connection:
                steps.append(next_step(connection, context, monitor))
                tried.failure = steps[-1].problem
            problems.report(context.service, monitor, "model", tried.failure, context.now)
        with definitions.locked(database, context.name) as connection:
            for step in steps:
                _commit(connection, context, step)
    return bool(behind)


def _is_behind(context: Context, monitor: Monitor) -> bool:
    built_from = monitor.progress.get("formula"), monitor.progress.get("rule")
    outdated = built_from != (context.definition.formula, context.rule)
    retry = "model" in monitor.problems
    return monitor.observations > 0 and (
        monitor.taken_revision < monitor.revision or outdated or retry
    )


def _commit(connection: Connection, context: Context, step: Step) -> None:
    """The detector, its position, its alerts and their messages: all of them or none."""
    monitor, progress, detector = step.monitor, step.verdicts.progress, step.detector
    warm = detector is not None and not detector.warming_up
    grew = (
        progress.usable > step.verdicts.before.usable and monitor.taken_revision < monitor.revision
    )
    saved = monitors.update_watch(
        connection,
        monitor,
        taken_revision=monitor.revision,
        phase=progress.phase(warm=warm),
        statistic=detector and detector.statistic,
        threshold=detector and detector.threshold,
        fresh_at=context.now if grew else monitor.fresh_at,
        progress=progress.dump(),
        trace=step.trace and step.trace.to_bytes(),
        detector=detector and detector.to_bytes(),
    )
    if not saved:
        return  # another process moved this watch first
    if step.judged_from is not None:
        set_aside.forget_from(connection, monitor.id, step.judged_from)
    set_aside.add(connection, monitor.id, step.set_aside)
    step.verdicts.commit(connection, monitor)
    if step.history_audit is not None:
        save_record(connection, context, monitor, step.history_audit, warm=warm)
    elif step.wants_audit or (warm and monitor.phase == "warming-up"):
        monitors.update(connection, monitor.id, next_audit_at=0)
