"""The scheduled audit: claims a monitor, tests its rows, and stores what the watch makes of it."""

from collections.abc import Sequence
from dataclasses import asdict, replace

import orjson

from betawatch.monitor.audits.full_sample import AuditSettings, package_version, try_audit
from betawatch.monitor.data.ripeness import Ripeness
from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.committing import commit, record_audit, store_event
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.pipeline.streams import StoredStream
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.timeaxis import SECOND
from betawatch.monitor.watch.on_audit import is_overtaken, look_at, on_audit
from betawatch.monitor.watch.state import Watch
from betawatch.storage import definitions, monitors, unchanged
from betawatch.storage.monitors import Monitor

# The lease only saves two processes from doing the same slow work; the commit's check is what
# keeps them from recording it twice. So it can be short, and a killed audit is soon redone.
_LEASE = 20 * SECOND


def audit_all(context: Context, members: Sequence[Monitor], *, only_due: bool) -> list[Monitor]:
    """The members as they then stand."""
    repeated = _repeat_unchanged(
        context, [m for m in members if not only_due or _is_due(context, m)]
    )
    return [repeated.get(m.id) or _audit_one(context, m, only_due=only_due) for m in members]


def _repeat_unchanged(context: Context, due: Sequence[Monitor]) -> dict[int, Monitor]:
    """The same rows and settings give the same audit, and can tell the watch nothing new."""
    due = [m for m in due if m.last_audit_id and m.next_audit_at and not m.problems]
    if not due:
        return {}
    rules, repeated = context.rules, {}
    settings = orjson.loads(orjson.dumps(asdict(AuditSettings.of(rules.definition))))
    recipe = {"formula": rules.definition.formula, "axis": vars(rules.axis), "audit": settings}
    with definitions.locked(context.service.database, context.name) as connection:
        current = unchanged.current_audits(connection, context.name, package_version())
        same = {
            m.last_audit_id: m
            for m in due
            if (last := current.get(m.id))
            and last[0] == m.last_audit_id
            and recipe.items() <= last[1].items()
            and _is_as_ripe(m, last[1])
            and not (rules.definition.also_alert or m.progress.get("flags"))
        }
        copies = unchanged.repeat(connection, list(filter(None, same)), context.act.at)
        values = {
            m: {"last_audit_id": copy, "next_audit_at": context.next_audit_at}
            for m, copy in copies.items()
        }
        monitors.update_many(connection, list(values.items()))
        for monitor in same.values():
            repeated[monitor.id] = replace(
                monitor, last_audit_id=copies[monitor.id], next_audit_at=context.next_audit_at
            )
    return repeated


def _is_as_ripe(monitor: Monitor, recipe: Document) -> bool:
    now = Watch.load(monitor.progress).position.waiting.ripeness
    return Ripeness(**recipe.get("ripeness", {})) == now


def _is_due(context: Context, monitor: Monitor) -> bool:
    return max(monitor.next_audit_at, monitor.audit_lease_until) <= context.act.at


def _audit_one(context: Context, monitor: Monitor, *, only_due: bool) -> Monitor:
    """The monitor as it then stands. Rows stored meanwhile are left to their own cycle."""
    if not _is_wanted(context, monitor, only_due):
        return monitor
    with definitions.locked(context.service.database, context.name) as connection:
        claimed = monitors.reread(connection, monitor)
        if not _is_wanted(context, claimed, only_due):
            return monitor
        monitors.update(connection, monitor.id, audit_lease_until=context.act.at + _LEASE)
    with problems.attempt(monitor.name) as tried:
        monitor = _audit(context, claimed)
    if tried.failure:
        monitor = problems.report(context.service, monitor, "audit", tried.failure, context.act.at)
    return replace(monitor, revision=monitor.taken_revision)


def _is_wanted(context: Context, monitor: Monitor, only_due: bool) -> bool:
    if only_due and not _is_due(context, monitor):
        return False
    watch, formula = Watch.load(monitor.progress), context.rules.definition.formula
    return bool(watch.position.usable and watch.model and watch.model.formula == formula)


def _was_corrected(monitor: Monitor, audited: int, watch: Watch) -> bool:
    """Whether a write after that revision has changed rows that the audit saw."""
    last = watch.position.last or 0
    return any(revision > audited and time <= last for revision, time, _ in monitor.changes)


def _audit(context: Context, monitor: Monitor) -> Monitor:
    rules, watch, stream = (
        context.rules,
        Watch.load(monitor.progress),
        StoredStream(context, monitor),
    )
    assert watch.model
    ripeness = watch.position.waiting.ripeness
    rows = ripeness.judged(stream.rows(stream.taken), rules.definition.model)
    attempt = try_audit(rules.coded(rows, watch.model.levels), rules.definition)
    stream.pack()
    look = look_at(rules, watch, attempt.audit.written()) if attempt.audit else None
    with definitions.locked(context.service.database, context.name) as connection:
        current = monitors.reread(connection, monitor)
        if current.last_audit_id != monitor.last_audit_id:
            return current  # another process recorded this audit first
        current = record_audit(connection, context, current, attempt, stream.taken, ripeness)
        if look is None:
            return current
        latest = Watch.load(current.progress)
        if is_overtaken(latest, look) or _was_corrected(current, stream.taken, watch):
            broken = current.phase == "unstable"
            return monitors.save(connection, current, next_audit_at=0) if broken else current
        step = on_audit(rules, latest, look)
        if step.watch != latest:
            return commit(connection, context, current, step)
        for event in step.events:  # an unchanged watch is not saved, lest a poll lose its work
            store_event(connection, context, current, event)
        return current
