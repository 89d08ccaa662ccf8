"""Tries everything that a configuration names, and stores no row."""

import os
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing
from datetime import UTC, datetime
from functools import partial
from tempfile import TemporaryFile

import sqlalchemy as sa

from betawatch.core import InputError
from betawatch.monitor.alerts.channels import sending
from betawatch.monitor.config.channel import ChannelSpec
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.data import sources
from betawatch.monitor.data.combining import SHOWN, combine
from betawatch.monitor.data.outcomes import Join, joined
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.offline import loading
from betawatch.monitor.offline.waiting import held_back
from betawatch.monitor.registry.settings import check_edits
from betawatch.monitor.store.service import Service, database_trouble
from betawatch.monitor.support import secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.row_counts import RowCounts, of_store, of_table
from betawatch.monitor.web.security import check_access
from betawatch.storage.database import Database
from betawatch.storage.errors import StoreError
from betawatch.storage.migrations import REVISIONS

_SHORT_TOKEN = 16

Check = Callable[[], list[str]]  # what was found, then any notes


def run_checks(config: Config) -> Iterator[tuple[str, str, str]]:
    """A level ("ok", "note" or "FAILED"), a subject and a message for each finding."""
    counted: dict[str, RowCounts] = {}
    checks: list[tuple[str, Check]] = [
        ("database", partial(_database, config, counted)),
        ("service", partial(_service, config)),
    ]
    if config.broker:
        checks.append(("broker", partial(_broker, config)))
    checks += [(name, partial(_channel, spec)) for name, spec in config.channels.items()]
    checks += [
        (name, partial(_monitor, name, each, counted)) for name, each in config.monitors.items()
    ]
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


def _database(config: Config, counted: dict[str, RowCounts]) -> list[str]:
    """People check before they upgrade, while the older betawatch still runs on its schema."""
    with closing(Database(config.database, upgrade=False)) as store, store.write():
        older = store.found_revision in REVISIONS[:-1]
    service = Service.open_to_read(config) if older else Service.open(config)
    with closing(service.database):
        check_edits(service, config.monitors)
        with service.database.read() as connection:
            for name in config.monitors:
                counted[name] = of_store(connection, name)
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


def _monitor(name: str, definition: MonitorConfig, counted: Mapping[str, RowCounts]) -> list[str]:
    stored = counted.get(name)
    unheard = [] if definition.notify else ["It has no `notify`, so its alerts page nobody."]
    where = definition.source.describe()
    if definition.source.kind == "push":
        held = [str(stored)] if stored and stored.read else []
        return [f"it takes {where}.", *held, *_outcomes(definition, None)[1], *unheard]
    files = list(sources.pull(definition.source, definition.layout, {}))
    if not any(len(file.rows) for file in files):
        return [f"0 rows in {where}.", *unheard]
    batch, shown = combine(files, definition.columns, definition.model.outcomes)
    whole, apart = _outcomes(definition, batch)
    model, after = definition.model, definition.outcome_after
    batch = held_back(whole or batch, model, after, to_stamp(datetime.now(UTC)))
    rows = loading.usable_rows(model, batch, may_wait=bool(after or definition.outcomes))
    counts = of_table(batch, rows, sum(len(file.rows) + len(file.unusable) for file in files))
    notes = [str(counts), *apart, *loading.notices(batch, rows, waiting=False)]
    if stored and stored.read and stored != counts:
        notes.append(f"The store has {stored}")
    if shown:
        notes.append(f'{SHOWN[shown]}. If that is always so, add mode = "{shown}" to the source.')
    return [f"{wording.count(len(batch.rows), 'row')} in {where}.", *notes, *unheard]


def _outcomes(definition: MonitorConfig, batch: Batch | None) -> tuple[Batch | None, list[str]]:
    """The predictions, if any were read, with the outcomes of a second source; and a note on it."""
    if definition.outcomes is None:
        return batch, []
    join = Join(definition.layout, definition.model.outcomes)
    try:
        pulled = list(sources.pull_outcomes(definition.outcomes, join, {}))
        join = pulled[-1][0] if pulled else join
        reads = [read for by, read in pulled if by == join]
        count = len({identity for read in reads for identity in join.values(read)})
        batch = batch and joined(batch, join, reads)
    except UserError as error:
        raise UserError(f"`outcomes`: {error}") from None
    where = definition.outcomes.describe()
    return batch, [f"{wording.count(count, 'outcome')} in {where}, joined on {join}."]
