"""What a definition has to tell people about the reading of its rows."""

from collections.abc import Iterable

from betawatch.monitor.support.logs import logger
from betawatch.storage.definitions import Definition

_MOST_NOTICES = 20


def with_notices(stored: Definition, notices: Iterable[str]) -> list[str]:
    """Its latest notices, once these are added. Each new one is logged."""
    fresh = [notice for notice in notices if notice not in stored.notices]
    for notice in fresh:
        logger.info("%s: %s", stored.name, notice, extra={"monitor": stored.name})
    return [*stored.notices, *fresh][-_MOST_NOTICES:]
