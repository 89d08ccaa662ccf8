"""Stored rows as ingest sees them: the latest version of each, with its origin."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import chain, groupby
from operator import itemgetter
from typing import NamedTuple

from betawatch.monitor.data.origins import scope_of
from betawatch.monitor.store import codec
from betawatch.storage.observations import StoredRow


class Held(NamedTuple):
    """A stored row. Those of a series have no tag."""

    key: str
    tag: str
    cells: str
    retracted: bool

    @classmethod
    def of(cls, key: str, stored: str) -> "Held":
        tag, cells = codec.untag(stored)
        return cls(key, tag, *codec.unmarked(cells))

    @property
    def scope(self) -> str:
        return scope_of(self.tag)

    @property
    def removed(self) -> bool:
        """Whether it left its source, so that only its key is still taken."""
        return self.retracted and self.cells == "{}"


def by_period(chunks: Iterable[Sequence[StoredRow]]) -> dict[int, list[Held]]:
    periods: dict[int, dict[str, str]] = defaultdict(dict)
    for chunk in chunks:
        for time, key, cells in chunk:
            periods[time][key] = cells
    return {
        time: [Held.of(key, cells) for key, cells in sorted(rows.items())]
        for time, rows in periods.items()
    }


def each_latest(chunks: Iterable[Sequence[StoredRow]]) -> Iterator[tuple[int, Held]]:
    """As `by_period`, one row at a time."""
    for (time, key), versions in groupby(chain.from_iterable(chunks), itemgetter(0, 1)):
        yield time, Held.of(key, list(versions)[-1][2])


def is_of_a_series(period: Sequence[Held]) -> bool:
    """Whether it was stored before its source was known for a log, and so names no origin."""
    return len(period) == 1 and not period[0].tag and not period[0].key


def periods_of(rows: Iterable[StoredRow]) -> Iterator[tuple[int, list[str]]]:
    for time, period in groupby(rows, itemgetter(0)):
        yield time, [cells for _, _, cells in period]
