"""Which polls should have happened by now, told from the store alone."""

from collections.abc import Collection
from datetime import datetime, timedelta

from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.support.timeaxis import to_moment, to_stamp
from betawatch.storage import definitions, monitors

# A poll may take until the next is due, but is given neither less time nor more than this.
_LEAST_GRACE, _MOST_GRACE = timedelta(seconds=30), timedelta(minutes=5)


def overdue_polls(
    connection: Connection, config: Config, now: datetime, among: Collection[str] | None = None
) -> dict[str, timedelta]:
    """How late each late definition is. A failing one is left out: it has its own alert."""
    failing = monitors.failing_definitions(connection)
    late = {}
    for name, polled_at in definitions.last_polls(connection, among).items():
        definition = config.monitors.get(name)
        if definition is not None and definition.source.kind != "push" and name not in failing:
            due = definition.poll.after(to_moment(polled_at), definition.timezone)
            if due < now:
                late[name] = now - due
    return late


def unread_since(
    connection: Connection, config: Config, now: datetime, among: Collection[str] | None = None
) -> dict[str, int]:
    """When each poll was due that is too late to be merely under way."""
    return {
        name: to_stamp(now - late)
        for name, late in overdue_polls(connection, config, now, among).items()
        if late
        > min(max(config.monitors[name].poll.every or _MOST_GRACE, _LEAST_GRACE), _MOST_GRACE)
    }
