"""Tries everything that a configuration names, and stores no row."""

import os
from collections.abc import Callable, Iterator
from contextlib import closing
from functools import partial
from tempfile import TemporaryFile

import sqlalchemy as sa

from betawatch.core import InputError
from betawatch.monitor.alerts.channels import sending
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.data import repeats, sources
from betawatch.monitor.offline import loading
from betawatch.monitor.registry.settings import check_edits
from betawatch.monitor.store.service import Service, database_trouble
from betawatch.monitor.support import secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.web.security import check_access
from betawatch.storage.database import Database
from betawatch.storage.errors import StoreError
from betawatch.storage.migrations import REVISIONS

_SHORT_TOKEN = 16

Check = Callable[[], list[str]]  # what was found, then any notes


def run_checks(config: Config) -> Iterator[tuple[str, str, str]]:
    """A level ("ok", "note" or "FAILED"), a subject and a message for each finding."""
    checks: list[tuple[str, Check]] = [
        ("database", partial(_database, config)),
        ("service", partial(_service, config)),
    ]
    if config.broker:
        checks.append(("broker", partial(_broker, config)))
    checks += [(name, partial(_channel, spec)) for name, spec in config.channels.items()]
    checks += [(name, partial(_monitor, each)) for name, each in config.monitors.items()]
    for subject, check in checks:
        try:
            found, *notes = check()
        except (UserError, InputError, StoreError) as error:
            yield "FAILED", subject, secrets.scrub(str(error))
        except sa.exc.SQLAlchemyError as error:
            yield "FAILED", subject, database_trouble(error)
        else:
            yield "ok", subject, secrets.scrub(found)
            yield from (("note", subject, secrets.scrub(note)) for note in notes)


def _database(config: Config) -> list[str]:
    """People check before they upgrade, while the older betawatch still runs on its schema."""
    with closing(Database(config.database, upgrade=False)) as store, store.write():
        older = store.found_revision in REVISIONS[:-1]
    service = Service.open_to_read(config) if older else Service.open(config)
    with closing(service.database):
        check_edits(service, config.monitors)
    schema = "will be upgraded by `betawatch run`" if older else "is current"
    return [f"{store.engine.dialect.name} answers, and its schema {schema}."]


def _service(config: Config) -> list[str]:
    check_access(config, os.environ.get("BETAWATCH_TOKEN"))
    if config.reports is not None:
        try:
            config.reports.mkdir(parents=True, exist_ok=True)
            TemporaryFile(dir=config.reports).close()
        except OSError as error:
            raise UserError(f"`reports` cannot be written: {error.strerror}.") from None
    short = [name for name, token in config.tokens.items() if len(token.secret) < _SHORT_TOKEN]
    return [
        f"it will listen at {config.base_url}/.",
        *(f"The token {name} is short enough to guess. Make it longer." for name in short),
    ]


def _broker(config: Config) -> list[str]:
    from betawatch.monitor.running.broker import Broker

    if not Broker(config).answers():
        raise UserError("Redis does not answer. Check `broker` and that the server is up.")
    return ["Redis answers."]


def _channel(spec: ChannelSpec) -> list[str]:
    sending.check(spec)
    return ["its settings are usable. `betawatch alerts test` sends a message."]


def _monitor(definition: MonitorConfig) -> list[str]:
    unheard = [] if definition.notify else ["It has no `notify`, so its alerts page nobody."]
    where = definition.source.describe()
    if definition.source.kind == "push":
        return [f"it takes {where}.", *unheard]
    count, largest = 0, None
    for batch in sources.pull(definition.source, definition.layout, {}):
        count += len(batch.rows)
        largest = batch if largest is None or len(batch.rows) > len(largest.rows) else largest
    notices = []
    if largest is not None:
        largest = repeats.settle(largest)
        notices = loading.notices(largest, loading.usable_rows(definition.model, largest))
    return [f"{wording.count(count, 'row')} in {where}.", *notices, *unheard]
