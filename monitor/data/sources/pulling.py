"""One pull, whatever the kind of source."""

from collections.abc import Iterator, Mapping
from typing import Any

from betawatch.monitor.data.files.state import Progress
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.outcomes import Join
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.files import pull_files
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import FileSpec, SourceSpec, SqlSpec, UrlSpec
from betawatch.monitor.support import secrets
from betawatch.monitor.support.errors import SourceError, UserError


def pull(
    spec: SourceSpec,
    layout: Layout,
    cursor: Mapping[str, Any],
    progress: Progress | None = None,
    *,
    log: bool = False,
) -> Iterator[Batch]:
    """What is new since `cursor`. Each batch carries the cursor that holds once it is stored."""
    session = Session(layout, cursor, progress)
    try:
        match spec:
            case FileSpec():
                yield from pull_files(spec, session, log)
            case SqlSpec():
                from betawatch.monitor.data.sources.databases import pull_database

                yield from pull_database(spec, session)
            case UrlSpec():
                from betawatch.monitor.data.sources.web import pull_address

                yield from pull_address(spec, session)
    except UserError as error:
        raise SourceError(secrets.scrub(str(error))) from None


def pull_outcomes(
    spec: SourceSpec, join: Join, cursor: Mapping[str, Any]
) -> Iterator[tuple[Join, Batch]]:
    """If they prove to share further columns with the predictions, all are read again by those."""
    for batch in pull(spec, join.own_layout, cursor):
        if (fitted := join.fitted_to(batch)) != join:
            break
        yield join, batch
    else:
        return
    yield from pull_outcomes(spec, fitted, {})


def rewound(cursor: Mapping[str, Any]) -> dict[str, Any]:
    """A cursor that reads everything again, by the conventions that are settled."""
    return {**cursor, "position": {}, "repeated_hour": {}}
