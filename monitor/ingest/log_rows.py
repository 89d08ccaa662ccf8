"""Which of a log's rows are new to the store, and under which keys they go."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import NamedTuple

from sqlalchemy import Connection

from betawatch.monitor.data import pairing
from betawatch.monitor.data.origins import Origin
from betawatch.monitor.data.rows import serial_key, serial_number
from betawatch.monitor.store import codec
from betawatch.storage import observations
from betawatch.storage.monitors import Monitor
from betawatch.storage.observations import StoredRow


class Held(NamedTuple):
    """A stored row. One with no tag was stored before the source was known for a log."""

    key: str
    tag: str
    cells: str
    retracted: bool

    @classmethod
    def of(cls, key: str, stored: str) -> "Held":
        tag, cells = codec.untag(stored)
        return cls(key, tag, *codec.unmarked(cells))


@dataclass
class Writes:
    """The rows to insert, in order. Those that neither add nor revise only gain a tag."""

    rows: list[StoredRow] = field(default_factory=list)
    added: int = 0
    revised: int = 0


@dataclass(frozen=True)
class Arrival:
    """A batch as a whole. It may hold `copied` rows: those of other files, by their scopes."""

    origin: Origin
    first_time: int
    copied: tuple[str, ...] = ()


def by_period(chunks: Iterable[Sequence[StoredRow]]) -> dict[int, list[Held]]:
    """The latest version of each row."""
    periods: dict[int, dict[str, str]] = defaultdict(dict)
    for chunk in chunks:
        for time, key, cells in chunk:
            periods[time][key] = cells
    return {
        time: [Held.of(key, cells) for key, cells in sorted(rows.items())]
        for time, rows in periods.items()
    }


def periods_of(rows: Iterable[StoredRow]) -> Iterator[tuple[int, list[str]]]:
    for time, period in groupby(rows, itemgetter(0)):
        yield time, [cells for _, _, cells in period]


def what_is_new(
    connection: Connection,
    monitor: Monitor,
    arrived: list[StoredRow],
    arrival: Arrival,
    columns: Sequence[str],
) -> Writes:
    """`arrived` holds all that the batch has of each of its periods."""
    origin, span = arrival.origin, (arrived[0][0], arrived[-1][0])
    held: dict[int, list[Held]] = {}
    last_keys: dict[int, str] = {}
    if monitor.last_held is not None and span[0] <= monitor.last_held:
        if origin.appended:  # which need not load the periods that it adds to
            own = codec.tag_prefix(origin.tag)
            held = by_period([observations.first_or_marked(connection, monitor.id, *span, own)])
            last_keys = observations.last_keys(connection, monitor.id, *span)
        else:
            held = by_period(observations.read(connection, monitor.id, monitor.revision, *span))
            last_keys = {time: rows[-1].key for time, rows in held.items()}
    writes, goes_on = Writes(), arrival.first_time == monitor.last_time
    for time, cells in periods_of(arrived):
        cut = origin.slides and time == arrival.first_time
        known = _known(held.get(time, []), cells, arrival, cut, goes_on)
        for row, old in sorted(known.items(), key=itemgetter(1)):
            revised = codec.revise(old.cells, cells[row], partial=False)
            if old.retracted and not (revised and codec.corrects(old.cells, revised, columns)):
                continue
            if revised or (origin.tag and not old.tag):
                tagged = codec.tag(revised or old.cells, old.tag or origin.tag)
                writes.rows.append((time, old.key, tagged))
                writes.added += old.retracted
                writes.revised += revised is not None and not old.retracted
        new = [content for row, content in enumerate(cells) if row not in known]
        start = serial_number(last_keys[time]) + 1 if time in last_keys else 0
        for number, content in enumerate(new, start):
            writes.rows.append((time, serial_key(number), codec.tag(content, origin.tag)))
        writes.added += len(new)
    return writes


def _known(
    held: list[Held], arrived: list[str], arrival: Arrival, cut: bool, goes_on: bool
) -> dict[int, Held]:
    """The stored row that each arrived row is, if any.

    The period's start may have been `cut`. A batch `goes_on` if it begins at the newest time.
    """
    origin = arrival.origin
    adopts = origin.adopts or not goes_on or (len(arrived) > 2 and pairing.are_telling(arrived))
    start = origin.first_own([row.tag for row in held])
    own = {row for row in held[start:] if row.tag.startswith(origin.scope)}
    held = [
        row
        for row in held
        if row in own or (row.tag.startswith(arrival.copied) if row.tag else adopts)
    ]
    if not held:
        return {}
    stored = [row.cells for row in held]
    pairs = pairing.same_rows(stored, arrived)
    old, new = pairing.unpaired(pairs, stored, arrived)
    if cut and pairing.are_telling(stored):
        # With nothing in common, the newest period has moved on, and an older one was restated.
        gone = pairing.count_cut_off(pairs) if pairs else len(stored) * goes_on
        old = [row for row in old if row >= gone]
    # Another file's rows are corrected only by a copy that has a row for each of them.
    whole_copy = bool(arrival.copied and pairs) and len(old) <= len(new)
    old = [row for row in old if whole_copy or held[row] in own]
    return {row: held[at] for row, at in (pairs | dict(zip(new, old, strict=False))).items()}
