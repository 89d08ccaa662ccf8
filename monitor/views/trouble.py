"""The service's own trouble in plain words, told from the store so that any process can."""

from collections import defaultdict
from collections.abc import Iterator
from datetime import datetime, timedelta

from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import SECOND, to_stamp
from betawatch.monitor.views.overdue import unread_since
from betawatch.storage import overview, processes
from betawatch.storage.overview import Unsent

_PATIENCE = 60 * SECOND  # a message goes within a second, unless a burst of others is before it
_AUDIT_PATIENCE = 3600 * SECOND  # a large fleet's audits all fall due at once
_MOST_NAMED = 3
NO_ROOM = (
    "The database takes no writes, so no row is tested and no alert is sent. Its disk may be "
    "full. Nothing stored is lost, and work resumes when there is room."
)


def unsent(connection: Connection, now: int) -> list[Unsent]:
    return overview.unsent(connection, now, _PATIENCE)


def trouble_sentences(connection: Connection, config: Config, now: datetime) -> list[str]:
    stamp = to_stamp(now)
    return [
        *_polls(config, unread_since(connection, config, now), stamp),
        *_audits(config, overview.unaudited_since(connection, _AUDIT_PATIENCE), stamp),
        *_messages(unsent(connection, stamp), stamp),
        *processes.refusals(connection, stamp),
    ]


def _polls(config: Config, unread: dict[str, int], now: int) -> Iterator[str]:
    if unread:
        runs = "betawatch and a worker are" if config.broker else "betawatch is"
        cure = f"Check that {runs} running, and read the log."
        yield f"{_overdue('poll', unread, now)}, so a change would go unseen. {cure}"


def _audits(config: Config, unaudited: dict[str, int], now: int) -> Iterator[str]:
    if due := {name: at for name, at in unaudited.items() if name in config.monitors}:
        cure = "Check that a worker takes audits, and read" if config.broker else "Read"
        yield f"{_overdue('audit', due, now)}, though rows are being read. {cure} the log."


def _overdue(work: str, due: dict[str, int], now: int) -> str:
    names = sorted(due, key=lambda name: (due[name], name))
    more = f" and {len(names) - _MOST_NAMED:,} more" if len(names) > _MOST_NAMED else ""
    which, late = ", ".join(names[:_MOST_NAMED]) + more, _span(due[names[0]], now)
    if len(names) == 1:
        return f"The {work} of {which} is overdue by {late}"
    return f"The {work}s of {which} are overdue by up to {late}"


def _messages(messages: list[Unsent], now: int) -> Iterator[str]:
    groups = defaultdict(list)
    for message in messages:
        groups[message.channel, message.state].append(message)
    for (channel, state), group in sorted(groups.items()):
        subject = f"{wording.count(len(group), 'message')} to {channel}"
        errors = [message.last_error for message in group if message.last_error]
        cause = errors[-1] if errors else "Check that betawatch is running."
        if state == "failed":
            yield f"{subject} failed, and will not go until resent. {cause}"
        else:
            waited = _span(min(message.since for message in group), now)
            verb = "is waiting, for" if len(group) == 1 else "are waiting, the oldest for"
            yield f"{subject} {verb} {waited} so far. {cause}"


def _span(since: int, now: int) -> str:
    return wording.duration(timedelta(microseconds=max(now - since, 0)))
