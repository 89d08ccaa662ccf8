"""A monitor's state as JSON: the one form that commands, routes and pages all use."""

from collections import Counter
from collections.abc import Sequence
from typing import Any

from sqlalchemy import Connection

from betawatch.core.metrics.false_discoveries import adjust_p_values
from betawatch.monitor.alerts.documents import iso
from betawatch.monitor.config.root import Config
from betawatch.monitor.support.timeaxis import stored_axis, to_moment
from betawatch.monitor.views.overdue import unread_since
from betawatch.monitor.views.trouble import unsent
from betawatch.monitor.watch.state import Watch
from betawatch.storage import fleet, set_aside
from betawatch.storage.fleet import Member
from betawatch.storage.monitors import UNHEARD_SINCE


def status_documents(
    connection: Connection,
    config: Config,
    members: Sequence[Member],
    now: int,
    everyone: fleet.Roster | None = None,
) -> list[dict[str, Any]]:
    """`everyone` is the whole fleet, from a caller that has listed it already."""
    adjusted = adjust_p_values((everyone or fleet.roster(connection, config.monitors)).p_values())
    ids = {number for member in members for number in (member.monitor.id, member.own_id)}
    unusable = set_aside.counts(connection, list(ids))
    names = {member.monitor.definition for member in members}
    unread = unread_since(connection, config, to_moment(now), names)
    messages = Counter((each.monitor_id, each.state) for each in unsent(connection, now))

    def stuck(member: Member, state: str) -> int:
        return sum(messages[number, state] for number in {member.monitor.id, member.own_id})

    return [
        _document(member, config, now)
        | {
            "adjusted_p_value": adjusted.get(member.monitor.id),
            "set_aside": unusable.get(member.monitor.id, 0),
            # Rows that could not be read, and so belong to no group.
            "source_set_aside": unusable.get(member.own_id, 0) if member.monitor.group_value else 0,
            "overdue_since": iso(unread.get(member.monitor.definition)),
            "messages_waiting": stuck(member, "pending"),
            "messages_failed": stuck(member, "failed"),
        }
        for member in members
    ]


def _document(member: Member, config: Config, now: int) -> dict[str, Any]:
    monitor = member.monitor
    definition = config.monitors[monitor.definition]
    axis = stored_axis(member.grain, definition.timezone)
    watch = Watch.load(monitor.progress)
    problems = member.shared_problems | monitor.problems
    times = {
        "last_time": monitor.last_time,
        "baseline_start": watch.baseline,
        "last_break": monitor.last_break,
    }
    return {
        "name": monitor.name,
        "state": member.state,
        "observations": monitor.observations,
        "definition": monitor.definition,
        "group": monitor.group_value,
        "formula": definition.formula,
        "phase": monitor.phase,
        "problems": [text for stage, text in problems.items() if stage != UNHEARD_SINCE],
        "revised": monitor.revised,
        "waiting": watch.position.waiting.rows,
        "regime_rows": watch.regime_rows,
        "warmup": watch.warmup or None,
        "statistic": monitor.statistic,
        "threshold": monitor.threshold,
        "p_value": monitor.p_value,
        "last_audit": monitor.last_audit_id,
        **{key: None if time is None else axis.iso(time) for key, time in times.items()},
        **{f"{key}_label": None if t is None else axis.label(t) for key, t in times.items()},
        "polled_at": iso(member.polled_at),
        "fresh_at": iso(
            monitor.fresh_at if watch.position.usable or watch.position.waiting.rows else None
        ),
        "silenced_until": iso(monitor.silenced_until if monitor.silenced_until > now else None),
        "owner": definition.owner,
        "labels": definition.labels,
        "link": config.link(monitor.name),
    }
