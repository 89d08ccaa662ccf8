"""Gives the watch of a definition as a whole its groups' latest rows, and stores what follows."""

from collections.abc import Sequence
from dataclasses import replace

from betawatch.monitor.pipeline import problems
from betawatch.monitor.pipeline.committing import commit
from betawatch.monitor.pipeline.context import Context, StoredStream
from betawatch.monitor.watch.pooled import FEWEST_GROUPS, on_groups
from betawatch.monitor.watch.state import Watch
from betawatch.storage import definitions
from betawatch.storage.monitors import Monitor


def pool(context: Context, own: Monitor, groups: Sequence[Monitor]) -> Monitor:
    """The definition's own monitor as it then stands."""
    watch, taken = Watch.load(own.progress), sum(group.taken_revision for group in groups)
    if len(groups) < FEWEST_GROUPS or taken == watch.pool.taken:
        return own
    step = None
    with problems.attempt(own.name) as tried:
        by_name = sorted(groups, key=lambda group: group.name)
        streams = [(group.progress, StoredStream(context, group)) for group in by_name]
        step = on_groups(context.rules, watch, streams, Watch.load)
        step.change(pool=replace(step.watch.pool, taken=taken))
    own = problems.report(context.service, own, "model", tried.failure, context.act.at)
    if step is None:
        return own
    with definitions.locked(context.service.database, context.name) as connection:
        return commit(connection, context, own, step)
