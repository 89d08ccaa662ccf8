"""Looks at the whole of a series that may be a log, and has one that is read again."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from typing import Any

from betawatch.monitor.data import sources
from betawatch.monitor.data.crowding import Crowding
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.pulling import rewound
from betawatch.monitor.ingest.source_kind import NOW_A_LOG, Nature
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import SourceError
from betawatch.storage import definitions
from betawatch.storage.definitions import Definition


def rewound_as_a_log(service: Service, name: str) -> Definition | None:
    """The definition, set to read its source from the start, if a series has proved a log."""
    with service.database.read() as connection:
        stored = definitions.get(connection, name)
        assert stored is not None
        nature = Nature.of(connection, stored)
    if nature.wants_survey and (crowding := _survey(service, stored)):
        nature = nature.surveyed(crowding)
    elif not nature.reread:
        return None
    cursor, values = dict(stored.cursor), dict[str, Any]()
    if nature.reread:
        notices = list(dict.fromkeys([*stored.notices, NOW_A_LOG]))
        cursor, values = rewound(cursor), {"settled": False, "notices": notices}
    with service.database.write() as connection:
        if definitions.lock(connection, name).version != stored.version:
            return None
        cursor = replace(nature, reread=False).kept_in(cursor)
        definitions.update(connection, name, cursor=cursor, version=stored.version + 1, **values)
        return definitions.lock(connection, name) if nature.reread else None


def _survey(service: Service, stored: Definition) -> Crowding | None:
    """Of all that the source holds, since a log that grows row by row looks like revisions."""
    definition = service.config.monitors[stored.name]

    def readable() -> Iterator[Batch]:
        with suppress(SourceError):  # which the pull itself reports
            yield from sources.pull(definition.source, definition.layout, rewound(stored.cursor))

    crowding = Crowding.of_source(readable())
    return crowding if crowding.times else None
