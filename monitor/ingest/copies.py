"""Notices that a file of a log holds another file's rows: a snapshot, or the same one renamed."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from operator import ne

import numpy as np
from sqlalchemy import Connection

from betawatch.monitor.data import pairing
from betawatch.monitor.data.origins import generation_of
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.ingest.log_rows import Held, by_period, periods_of
from betawatch.monitor.store import codec
from betawatch.storage import monitors, observations

_MOST_COMPARED = 50_000  # stored rows, so that each of many part files costs little
_FEWEST_MATCHES = 5  # of rows that are all different
_FEWEST_CHANGES = 8  # from one row to the next, where rows are much alike
_MISMATCHES_PER_CHANGE = 1 / 8  # unrelated rows have about one

Period = tuple[list[Held], list[str]]  # other files' rows, and those that arrived


def copied_scopes(connection: Connection, name: str, batch: Batch) -> tuple[str, ...]:
    """The scopes of the stored rows that the batch repeats, beyond its own."""
    if batch.origin.appended or not batch.origin.scope or not len(batch.rows):
        return ()
    periods = list(_shared_periods(connection, name, batch))
    return ("",) if _has_the_same_rows(periods) else _followed_row_by_row(periods)


def _shared_periods(connection: Connection, name: str, batch: Batch) -> Iterator[Period]:
    members = {m.group_value: m for m in monitors.of_definition(connection, name)}
    budget, own = _MOST_COMPARED, batch.origin.scope
    for group, at in batch.by_group().items():
        times, monitor = batch.rows.times[at], members.get(group)
        if budget <= 0 or not monitor or monitor.last_time is None or times[0] > monitor.last_time:
            continue
        span = int(times[0]), int(times[-1])
        chunks = observations.read(connection, monitor.id, monitor.revision, *span, limit=budget)
        held = by_period(chunks)
        budget -= sum(map(len, held.values()))
        others = {
            time: theirs
            for time, rows in held.items()
            if (theirs := [row for row in rows if row.tag and not row.tag.startswith(own)])
        }
        shared = batch.rows.take(at[np.isin(times, list(others))])
        for time, cells in periods_of(codec.stored_rows(shared)):
            yield others[time], cells


def _has_the_same_rows(periods: list[Period]) -> bool:
    if not pairing.are_telling([row.cells for held, _ in periods for row in held]):
        return False
    matches = sum(len(pairing.same_rows([row.cells for row in held], new)) for held, new in periods)
    possible = sum(min(len(held), len(new)) for held, new in periods)
    return matches >= max(_FEWEST_MATCHES, possible / 2)


def _followed_row_by_row(periods: list[Period]) -> tuple[str, ...]:
    """Rows that are much alike, such as 0 and 1, tell only by their sequence."""
    changes, mismatches = Counter[str](), Counter[str]()
    for held, new in periods:
        sequences = defaultdict(list, {"": [row.cells for row in held]})
        for row in held:
            sequences[generation_of(row.tag)].append(row.cells)
        for scope, old in sequences.items():
            changes[scope] += sum(map(ne, old[: len(new)], old[1 : len(new)]))
            mismatches[scope] += sum(map(ne, old, new))
    return tuple(
        scope
        for scope, count in changes.items()
        if count >= _FEWEST_CHANGES and mismatches[scope] <= _MISMATCHES_PER_CHANGE * count
    )
