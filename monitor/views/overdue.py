"""Which polls should have happened by now, told from the store alone."""

from datetime import datetime, timedelta

from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.support.timeaxis import to_moment
from betawatch.storage import definitions, monitors


def overdue_polls(connection: Connection, config: Config, now: datetime) -> dict[str, timedelta]:
    """How late each late definition is. A failing one is left out: it has its own alert."""
    failing = monitors.failing_definitions(connection)
    late = {}
    for name, polled_at in definitions.last_polls(connection).items():
        definition = config.monitors.get(name)
        if definition is not None and definition.source.kind != "push" and name not in failing:
            due = definition.poll.after(to_moment(polled_at), definition.timezone)
            if due < now:
                late[name] = now - due
    return late
