"""Gives the watch of a definition as a whole its groups' latest rows, and stores what follows."""

from collections.abc import Sequence

from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.committing import commit
from betawatch.monitor.pipeline.context import Context
from betawatch.monitor.pipeline.streams import StoredStream
from betawatch.monitor.watch.pooled import FEWEST_GROUPS, on_groups, sampled
from betawatch.monitor.watch.state import Watch
from betawatch.storage import definitions
from betawatch.storage.monitors import Monitor


def pool(context: Context, own: Monitor, groups: Sequence[Monitor]) -> Monitor:
    """The definition's own monitor as it then stands."""
    watch, taken = Watch.load(own.progress), sum(group.taken_revision for group in groups)
    if context.rules.definition.outcome_after:  # periods ripen with no write
        taken += sum(Watch.load(group.progress).position.periods for group in groups)
    if len(groups) < FEWEST_GROUPS or taken == watch.pooled:
        return own
    step = None
    with problems.attempt(own.name) as tried:
        chosen = sampled(sorted(groups, key=lambda group: group.name))
        members = [(StoredStream(context, g), Watch.load(g.progress)) for g in chosen]
        with context.service.database.read() as connection:
            StoredStream.read_ahead(connection, members, rows=False)
        step = on_groups(context.rules, watch, members)
        step.change(pooled=taken)
    own = problems.report(context.service, own, "model", tried.failure, context.act.at)
    if step is None:
        return own
    with definitions.locked(context.service.database, context.name) as connection:
        return commit(connection, context, own, step)
