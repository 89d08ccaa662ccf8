"""Brings the watches of a definition up to date with its stored rows."""

from collections.abc import Sequence

from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.committing import commit
from betawatch.monitor.cycle.context import Context, StoredStream
from betawatch.monitor.watch.events import HistoryAudited
from betawatch.monitor.watch.live import Live
from betawatch.monitor.watch.on_rows import is_outdated, on_rows
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step
from betawatch.storage import definitions, monitors
from betawatch.storage.monitors import Monitor

_MONITORS_PER_TRANSACTION = 100


def advance(context: Context, members: Sequence[Monitor], *, settled: bool) -> list[Monitor]:
    """The members as they then stand. A watch does not start on half of its history."""
    standing = {monitor.id: monitor for monitor in members}
    behind = [m for m in members if (settled or m.progress) and _is_behind(context, m)]
    for start in range(0, len(behind), _MONITORS_PER_TRANSACTION):
        steps = []
        for monitor in behind[start : start + _MONITORS_PER_TRANSACTION]:
            with problems.attempt(monitor.name) as tried:
                steps.append((monitor.id, step := next_step(context, monitor)))
                tried.failure = step.problem
            standing[monitor.id] = problems.report(
                context.service, monitor, "model", tried.failure, context.act.at
            )
        with definitions.locked(context.service.database, context.name) as connection:
            for number, step in steps:
                standing[number] = commit(connection, context, standing[number], step)
    return list(standing.values())


def _is_behind(context: Context, monitor: Monitor) -> bool:
    waiting = monitor.taken_revision < monitor.revision or "model" in monitor.problems
    return monitor.observations > 0 and (
        waiting or is_outdated(context.rules, Watch.load(monitor.progress))
    )


def next_step(context: Context, monitor: Monitor) -> Step:
    """Worked out while holding no lock."""
    with context.service.database.read() as connection:
        live = Live.load(*monitors.live_state(connection, monitor.id))
    stream = StoredStream(context, monitor)
    step = on_rows(context.rules, Watch.load(monitor.progress), live, stream)
    for event in step.events:
        if isinstance(event, HistoryAudited) and event.attempt.audit:
            event.attempt.audit.written()
    return step
