"""`failing` and `stale` alerts, which open with a problem and clear with it."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import sqlalchemy as sa

from betawatch.core import InputError
from betawatch.monitor import secrets
from betawatch.monitor.alerts.lifecycle import Content, Desk
from betawatch.monitor.errors import UserError
from betawatch.monitor.service import Service
from betawatch.storage import alerts, definitions, monitors
from betawatch.storage.journal import Act
from betawatch.storage.monitors import Monitor

logger = logging.getLogger("betawatch")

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


def report(service: Service, monitor: Monitor, stage: str, message: str | None, now: int) -> None:
    """As `note`, in a transaction of its own, which is spared when nothing changed."""
    if monitor.problems.get(stage) != _storable(message):
        with definitions.locked(service.database, monitor.definition) as connection:
            note(Desk(connection, service.config, Act(now)), monitor, stage, message)


def note(desk: Desk, monitor: Monitor, stage: str, message: str | None) -> None:
    """Set or clear one stage's problem, and open or resolve the alert of its kind."""
    monitor = monitors.reread(desk.connection, monitor)
    before, message = monitor.problems, _storable(message)
    after = {name: text for name, text in (before | {stage: message}).items() if text}
    if after == before:
        return
    kinds_before, kinds = set(map(_kind, before)), set(map(_kind, after))
    trouble = next((kind for kind in ("failing", STALE) if kind in kinds), None)
    monitors.update(desk.connection, monitor.id, problems=after, trouble=trouble)
    kind = _kind(stage)
    if kind not in kinds:
        desk.resolve_all(monitor, kind)
        return
    cause = message or next(text for name, text in after.items() if _kind(name) == kind)
    content = Content("warning", cause, {})
    if kind not in kinds_before:
        desk.open(
            monitor, kind, alerts.count(desk.connection, alerts.Filter(monitor.name, kind)), content
        )
        return
    for alert in alerts.latest(
        desk.connection, alerts.Filter(monitor.name, kind, alerts.UNRESOLVED)
    ):
        desk.revise(alert, content, notable=False)


def _kind(stage: str) -> str:
    return STALE if stage == STALE else "failing"


def _storable(message: str | None) -> str | None:
    if message is None:
        return None
    text = secrets.scrub(message).replace("\0", "")[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode()
