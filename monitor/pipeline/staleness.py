"""Notices that usable rows have stopped arriving."""

from collections.abc import Sequence
from datetime import timedelta

from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import DAY, SECOND
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.position import Position
from betawatch.monitor.watch.state import Watch
from betawatch.storage.monitors import Monitor

_MICROSECOND = timedelta(microseconds=1)
# Left to itself, the limit must outlast a long weekend and a nightly load of minute data.
_SHORTEST_AUTOMATIC = 4 * 86_400 * SECOND
_GAPS = 3
_PATIENCE = 180 * DAY  # with outcomes that have never been so late, unless `outcome_after` is set


def has_grown(rules: Rules, before: Position, now: Position) -> bool:
    """Rows that wait are signs of life too, until their outcomes are long overdue."""
    if now.usable > before.usable or now.excused > before.excused:
        return True
    waiting = now.waiting
    if waiting.rows <= before.waiting.rows and waiting.incomplete <= before.waiting.incomplete:
        return False
    if now.last is None or waiting.newest is None or rules.axis.grain == "counter":
        return True
    if waiting.through is not None:
        return min(waiting.through, waiting.newest) - now.last <= _GAPS * now.gap
    return waiting.newest - now.last <= max(2 * now.lead + _GAPS * now.gap, _PATIENCE)


def check(context: Context, members: Sequence[Monitor]) -> None:
    """A quiet source gives one alert. A group is stale only while the others go on without it."""
    own, *groups = members
    newest = max(groups or [own], key=lambda monitor: monitor.fresh_at)
    lead = Watch.load(newest.progress)
    if own.trouble != "failing":  # a failing source is bound to be quiet
        _set(context, own, newest.fresh_at, _limit(context, lead), context.act.at)
    for group in groups:
        watch = Watch.load(group.progress)
        # One that had long stopped when the first pull came, as a shop that closed has.
        silent = watch.history and watch.history.revision == group.revision
        behind = (lead.history.time if lead.history else 0) - (group.last_time or 0)
        limit = None if silent and behind > _GAPS * watch.position.gap else _limit(context, watch)
        _set(context, group, group.fresh_at, limit, newest.fresh_at)


def _limit(context: Context, watch: Watch) -> int | None:
    wanted, gap = context.rules.definition.stale_after, watch.position.gap
    if isinstance(wanted, timedelta):
        return wanted // _MICROSECOND
    if wanted == "never" or context.rules.axis.grain == "counter" or not gap:
        return None
    return max(_GAPS * gap, _SHORTEST_AUTOMATIC)


def _set(context: Context, monitor: Monitor, fresh_at: int, limit: int | None, now: int) -> None:
    message = None
    if limit is not None and now - fresh_at > limit:
        sources = "the source and `outcomes`" if context.rules.definition.outcomes else "the source"
        message = (
            f"no usable row has arrived for over {wording.duration(limit * _MICROSECOND)}, "
            f"since {wording.clock_time(fresh_at)}. Check {sources}, or raise `stale_after`."
        )
    problems.report(context.service, monitor, problems.STALE, message, context.act.at)
