"""`failing` and `stale` alerts, which open with a problem and clear with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from datetime import timedelta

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
from betawatch.storage.monitors import UNHEARD_SINCE, Monitor

# A monitor's problems are keyed by stage: "settings", "source", "model", "audit", or this.
STALE = "stale"
_SOURCE = "source"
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
    patience = _patience(service, monitor.definition)
    if _after(monitor.problems, stage, text, now, patience) == monitor.problems:
        return monitor
    with definitions.locked(service.database, monitor.definition) as connection:
        return note(Desk(connection, service.config, Act(now)), monitor, stage, text, patience)


def note(
    desk: Desk, monitor: Monitor, stage: str, message: str | None, patience: int = 0
) -> Monitor:
    """Set or clear one stage's problem, and open or resolve the alert of its kind.

    A source's problem shows at once, but raises an alert only if it outlasts `patience`.
    """
    now = desk.act.at
    if _after(monitor.problems, stage, message, now, patience) == monitor.problems:
        return monitor
    before = monitors.reread(desk.connection, monitor).problems  # another stage's may be newer
    after, kind = _after(before, stage, message, now, patience), _kind(stage)
    trouble = next((worst for worst in ("failing", STALE) if worst in map(_kind, after)), None)
    monitor = monitors.save(desk.connection, monitor, problems=after, trouble=trouble)
    if not (causes := _causes(after, kind)):
        desk.resolve_all(monitor, kind)
        return monitor
    content = Content("warning", causes.get(stage) or next(iter(causes.values())), {})
    if _causes(before, kind):
        for alert in desk.unresolved(monitor, kind):
            desk.revise(alert, content, notable=False)
    else:
        episode = alerts.count(desk.connection, alerts.Filter(monitor.name, kind))
        desk.open(monitor, kind, episode, content)
    return monitor


def unheard(connection: sa.Connection, service: Service) -> dict[str, int]:
    """When each failing source that has raised no alert yet is due to."""
    return {
        name: int(problems[UNHEARD_SINCE]) + _patience(service, name)
        for name, problems in monitors.failing_problems(connection).items()
        if UNHEARD_SINCE in problems and name in service.config.monitors
    }


def _patience(service: Service, name: str) -> int:
    given = service.config.monitors[name].failing_after
    return (service.patience if given is None else given) // timedelta(microseconds=1)


def _after(
    before: dict[str, str], stage: str, message: str | None, now: int, patience: int
) -> dict[str, str]:
    after = before | {stage: _storable(message)}
    if stage == _SOURCE:
        since = min(int(before.get(UNHEARD_SINCE, now)), now)  # the clock may have gone back
        heard = _SOURCE in _causes(before, "failing")
        waits = message and not heard and now - since < patience
        after[UNHEARD_SINCE] = str(since) if waits else None
    return {name: text for name, text in after.items() if text}


def _causes(problems: dict[str, str], kind: str) -> dict[str, str]:
    """The problems that an alert of this kind stands for."""
    quiet = (UNHEARD_SINCE, _SOURCE) if UNHEARD_SINCE in problems else ()
    return {s: text for s, text in problems.items() if _kind(s) == kind and s not in quiet}


def _kind(stage: str) -> str:
    return STALE if stage == STALE else "failing"


def _storable(message: str | None) -> str | None:
    if message is None:
        return None
    text = secrets.scrub(message).replace("\0", "")[:_LONGEST_MESSAGE]
    return text.encode(errors="replace").decode()
