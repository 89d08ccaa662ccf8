"""Withdraws the rows of a table's files once those have gone, unless they went as its oldest."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

from sqlalchemy import Connection

from betawatch.monitor.alerts.lifecycle import Desk
from betawatch.monitor.data import relating
from betawatch.monitor.data.origins import Mode, scope
from betawatch.monitor.data.rows import Place
from betawatch.monitor.ingest.held import each_latest
from betawatch.monitor.ingest.retracting import remove
from betawatch.storage import monitors, observations, origins, set_aside
from betawatch.storage.origins import OriginRecord


def due(connection: Connection, name: str, mode: Mode | None) -> list[OriginRecord]:
    """The parts that have gone, and that reach into the times which the others hold."""
    if mode not in (None, "parts"):
        return []
    gone = origins.reaching_the_live(connection, name)
    return [record for record in gone if mode or record.part]


def withdraw(desk: Desk, name: str, gone: Sequence[OriginRecord]) -> None:
    """The caller holds the definition's lock."""
    connection, labels = desk.connection, {record.label for record in gone}
    first = min(record.first_time or 0 for record in gone)
    last = max(record.last_time or 0 for record in gone)
    live = origins.with_status(connection, name, "live")
    # Files that are older than those gone, and more than a few late rows, show it is no retention.
    older = sum(record.rows_read for record in live if (record.first_time or 0) < first)
    inside = 2 * older >= sum(record.rows_read for record in gone) and older > 0
    held_first = min(record.first_time or 0 for record in live)
    members, before, now = monitors.of_definition(connection, name), Counter[int](), Counter[int]()
    places: list[list[Place]] = []
    spans = _merged(gone) if inside else [(held_first, last)]
    for monitor in members:
        places.append([])
        reads = (observations.read(connection, monitor.id, monitor.revision, *s) for s in spans)
        for time, row in each_latest(chain.from_iterable(reads)):
            if row.retracted:
                continue
            if row.tag.partition(".")[0] in labels:
                places[-1].append((time, row.key))
                before[time] += 1
            else:
                now[time] += 1
    start = first if inside else held_first
    if before and not inside:
        counts = {time: (before[time], now[time]) for time in {*before, *now}}
        # Later times count only in showing whether those gone were among the newest.
        later = {record.last_time for record in live if (record.last_time or 0) > last}
        start = relating.held_from(counts, exact=len(later) < 2)
    for monitor, own in zip(members, places, strict=True):
        remove(desk, monitor, [place for place in own if place[0] >= start])
    for record in gone:
        if (record.first_time or 0) >= start:
            origins.forget(connection, name, record.label)
            set_aside.forget_unread(
                connection, members[0].id, scope(record.label, record.generation)
            )
        elif (record.last_time or 0) >= start:
            kept = replace(record, last_time=start - 1, rows_read=0)
            origins.save(connection, name, kept)


def _merged(records: Sequence[OriginRecord]) -> list[tuple[int, int]]:
    """Their spans of time, without overlaps."""
    spans: list[tuple[int, int]] = []
    for first, last in sorted((r.first_time or 0, r.last_time or 0) for r in records):
        if spans and first <= spans[-1][1]:
            spans[-1] = spans[-1][0], max(last, spans[-1][1])
        else:
            spans.append((first, last))
    return spans
