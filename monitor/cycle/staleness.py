"""Notices that usable rows have stopped arriving."""

from collections.abc import Sequence
from datetime import timedelta

from betawatch.monitor import wording
from betawatch.monitor.cycle import problems
from betawatch.monitor.cycle.context import Context
from betawatch.monitor.timeaxis import SECOND
from betawatch.storage.monitors import Monitor

_MICROSECOND = timedelta(microseconds=1)
# Left to itself, the limit must outlast a long weekend and a nightly load of minute data.
_SHORTEST_AUTOMATIC = 4 * 86_400 * SECOND
_GAPS = 3


def check(context: Context, members: Sequence[Monitor]) -> None:
    """A quiet source gives one alert. A group is stale only while the others go on without it."""
    own, *groups = members
    newest = max(groups or [own], key=lambda monitor: monitor.fresh_at)
    if own.trouble != "failing":  # a failing source is bound to be quiet
        _set(context, own, newest.fresh_at, _limit(context, newest), context.now)
    history_end = newest.progress.get("history_time") or 0
    for group in groups:
        limit = None if _ended_before(group, history_end) else _limit(context, group)
        _set(context, group, group.fresh_at, limit, newest.fresh_at)


def _ended_before(group: Monitor, history_end: int) -> bool:
    """Whether it had long stopped when the first pull came, as a shop that closed has."""
    silent = group.progress.get("history_revision") == group.revision
    behind = history_end - (group.last_time or 0)
    return bool(silent and behind > _GAPS * group.progress["gap"])


def _limit(context: Context, monitor: Monitor) -> int | None:
    wanted = context.definition.stale_after
    if isinstance(wanted, timedelta):
        return wanted // _MICROSECOND
    gap: int = monitor.progress.get("gap", 0)
    if wanted == "never" or context.axis.grain == "counter" or not gap:
        return None
    return max(_GAPS * gap, _SHORTEST_AUTOMATIC)


def _set(context: Context, monitor: Monitor, fresh_at: int, limit: int | None, now: int) -> None:
    message = None
    if limit is not None and now - fresh_at > limit:
        message = (
            f"no usable row has arrived for over {wording.duration(limit * _MICROSECOND)}, "
            f"since {wording.clock_time(fresh_at)}. Check the source, or raise `stale_after`."
        )
    problems.report(context.service, monitor, problems.STALE, message, context.now)
