"""`failing` and `stale` alerts, which open with a problem and clear with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from betawatch.core import InputError
from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.watch.events import Content
from betawatch.storage import alerts, definitions, monitors
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

# A monitor's problems are keyed by stage: "settings", "source", "model", "audit", or this.
STALE = "stale"
_LONGEST_MESSAGE = 1500


@dataclass
class Attempt:
    failure: str | None = None


@contextmanager
def attempt(monitor: str) -> Iterator[Attempt]:
    """Catch a monitor's failure, to be reported as its problem, so that it holds up no other."""
    outcome = Attempt()
    try:
        yield outcome
    except sa.exc.SQLAlchemyError:
        raise  # the store's trouble, not this monitor's; the next cycle catches up
    except (UserError, InputError) as error:
        outcome.failure = str(error)
    except Exception as error:
        logger.exception("%s hit a fault", monitor, extra={"monitor": monitor})
        outcome.failure = f"betawatch hit a fault ({error!r}); the log has its trace."


def report(service: Service, monitor: Monitor, stage: str, text: str | None, now: int) -> Monitor:
    """As `note`, in a transaction of its own, which is spared when nothing changed."""
    if monitor.problems.get(stage) == _storable(text):
        return monitor
    with definitions.locked(service.database, monitor.definition) as connection:
        return note(Desk(connection, service.config, Act(now)), monitor, stage, text)


def note(desk: Desk, monitor: Monitor, stage: str, message: str | None) -> Monitor:
    """Set or clear one stage's problem, and open or resolve the alert of its kind."""
    if monitor.problems.get(stage) == (message := _storable(message)):
        return monitor
    before = monitors.reread(desk.connection, monitor).problems  # another stage's may be newer
    after = {name: text for name, text in (before | {stage: message}).items() if text}
    kinds, kind = set(map(_kind, after)), _kind(stage)
    trouble = next((worst for worst in ("failing", STALE) if worst in kinds), None)
    monitor = monitors.save(desk.connection, monitor, problems=after, trouble=trouble)
    if kind not in kinds:
        desk.resolve_all(monitor, kind)
        return monitor
    cause = message or next(text for name, text in after.items() if _kind(name) == kind)
    content = Content("warning", cause, {})
    if kind in map(_kind, before):
        for alert in desk.unresolved(monitor, kind):
            desk.revise(alert, content, notable=False)
    else:
        episode = alerts.count(desk.connection, alerts.Filter(monitor.name, kind))
        desk.open(monitor, kind, episode, content)
    return monitor


def _kind(stage: str) -> str:
    return STALE if stage == STALE else "failing"


def _storable(message: str | None) -> str | None:
    if message is None:
        return None
    text = secrets.scrub(message).replace("\0", "")[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode()
