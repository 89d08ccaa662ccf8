"""Brings the watches of a definition up to date with its stored rows."""

from collections.abc import Sequence

from sqlalchemy import Connection

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.committing import commit
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.pipeline.leases import Lease
from betawatch.monitor.pipeline.pooling import pool
from betawatch.monitor.pipeline.streams import StoredStream
from betawatch.monitor.support.logs import logger
from betawatch.monitor.watch.events import HistoryAudited, Summed
from betawatch.monitor.watch.on_rows import is_outdated, on_rows
from betawatch.monitor.watch.state import Watch
from betawatch.monitor.watch.step import Step
from betawatch.monitor.watch.waiting import may_ripen
from betawatch.storage import definitions, monitors, periods
from betawatch.storage.monitors import Monitor

_MONITORS_PER_TRANSACTION = 100
_MOST_NOTICES = 20


def advance(context: Context, members: Sequence[Monitor], *, settled: bool) -> list[Monitor]:
    """The members as they then stand. A watch does not start on half of its history."""
    standing = {monitor.id: monitor for monitor in members}
    behind = [m for m in members if (settled or m.progress) and _is_behind(context, m)]
    shared = context.service.config.broker and len(behind) > _MONITORS_PER_TRANSACTION
    lease = Lease(context, members[0]) if shared else None
    if lease and not lease.take():
        return list(members)
    for start in range(0, len(behind), _MONITORS_PER_TRANSACTION):
        steps, notices = [], []
        for monitor, watch, trace, stream in _loaded(
            context, behind[start : start + _MONITORS_PER_TRANSACTION]
        ):
            with problems.attempt(monitor.name) as tried:
                step = next_step(context, watch, trace, stream)
                sums = [stream.replacement(e) for e in step.events if isinstance(e, Summed)]
                steps.append((monitor.id, step, sums))
                tried.failure = step.watch.coverage.problem
                notices += _notices(context, monitor, watch, step)
            if not (tried.failure and _is_overtaken(context, monitor)):
                standing[monitor.id] = problems.report(
                    context.service, monitor, "model", tried.failure, context.act.at
                )
        with definitions.locked(context.service.database, context.name) as connection:
            written = []
            for number, step, sums in steps:
                version = standing[number].version
                standing[number] = commit(connection, context, standing[number], step)
                written += sums if standing[number].version > version else []
            periods.replace(connection, written)
            if notices:
                _add_notices(connection, context.name, notices)
            if lease:
                more = start + _MONITORS_PER_TRANSACTION < len(behind)
                (lease.renew if more else lease.release)(connection)
    own, *groups = standing.values()
    return [pool(context, own, groups) if settled else own, *groups]


def _notices(context: Context, monitor: Monitor, before: Watch, step: Step) -> list[str]:
    """On the formula's reading of the rows, whenever that has changed."""
    model, rules = step.watch.model, context.rules
    if not model or model == before.model:
        return []
    formula = rules.definition.model
    if not (model.levels or formula.compares or (formula.memory and rules.definition.key)):
        return []  # there can be none, so the rows are not read again
    return rules.coded(
        StoredStream(context, monitor).rows(monitor.revision), model.levels
    ).notices()


def _add_notices(connection: Connection, name: str, notices: list[str]) -> None:
    known = definitions.lock(connection, name).notices
    if fresh := [notice for notice in dict.fromkeys(notices) if notice not in known]:
        definitions.update(connection, name, notices=[*known, *fresh][-_MOST_NOTICES:])
        for notice in fresh:
            logger.info("%s: %s", name, notice, extra={"monitor": name})


def _is_behind(context: Context, monitor: Monitor) -> bool:
    if not monitor.observations:
        return False
    if monitor.taken_revision < monitor.revision or "model" in monitor.problems:
        return True
    rules, watch = context.rules, Watch.load(monitor.progress)
    return is_outdated(rules, watch) or may_ripen(rules, watch.position, context.act.at)


def _is_overtaken(context: Context, monitor: Monitor) -> bool:
    """Another process may have rewritten its periods while this one read them."""
    with context.service.database.read() as connection:
        return not monitors.current_traces(connection, [monitor])


def _loaded(
    context: Context, behind: Sequence[Monitor]
) -> list[tuple[Monitor, Watch, Trace, StoredStream]]:
    """On one connection, and without those that another process has advanced meanwhile."""
    with context.service.database.read() as connection:
        traces = monitors.current_traces(connection, behind)
        loaded = [
            (m, Watch.load(m.progress), Trace.from_bytes(traces[m.id]), StoredStream(context, m))
            for m in behind
            if m.id in traces
        ]
        StoredStream.read_ahead(connection, [(s, watch) for _, watch, _, s in loaded], rows=True)
    return loaded


def next_step(context: Context, watch: Watch, trace: Trace, stream: StoredStream) -> Step:
    """Worked out while holding no lock."""
    step = on_rows(context.rules, watch, trace, stream, context.act.at)
    stream.pack()
    for event in step.events:
        if isinstance(event, HistoryAudited) and event.attempt.audit:
            event.attempt.audit.written()
    return step
