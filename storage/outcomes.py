"""Outcomes that come from a source of their own, and how far that source has been read."""

from collections.abc import Collection, Mapping
from typing import Any

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import outcome_sources, outcomes

Identity = tuple[int, str, str]  # time, group and key

_AT_A_TIME = 500
_IDENTITY = outcomes.c.time, outcomes.c.group_value, outcomes.c.key


def reading(connection: Connection, definition: str) -> dict[str, Any]:
    """Empty until the source has been read."""
    mine = outcome_sources.c.definition == definition
    return connection.scalar(sa.select(outcome_sources.c.reading).where(mine)) or {}


def save_reading(connection: Connection, definition: str, state: Mapping[str, Any]) -> None:
    """The caller holds the definition's lock, as for every write here."""
    connection.execute(sa.delete(outcome_sources).where(outcome_sources.c.definition == definition))
    connection.execute(sa.insert(outcome_sources), {"definition": definition, "reading": state})


def find(
    connection: Connection, definition: str, wanted: Collection[Identity]
) -> dict[Identity, str]:
    """The cells of those of them that are stored. A few do not cost all of their time."""
    found, ordered = dict[Identity, str](), sorted(wanted)
    for start in range(0, len(ordered), _AT_A_TIME):
        parts = [set(part) for part in zip(*ordered[start : start + _AT_A_TIME], strict=True)]
        # Times that share few keys are read whole, as each pair of the two would be looked up.
        narrow = len(parts[0]) * len(parts[1]) * len(parts[2]) <= 20 * _AT_A_TIME
        among = [c.in_(part) for c, part in zip(_IDENTITY, parts, strict=True)][
            : 3 if narrow else 1
        ]
        query = sa.select(*_IDENTITY, outcomes.c.cells)
        rows = connection.execute(query.where(outcomes.c.definition == definition, *among))
        found |= {(time, group, key): cells for time, group, key, cells in rows}
    return {identity: found[identity] for identity in ordered if identity in found}


def save(
    connection: Connection,
    definition: str,
    cells: Mapping[Identity, str],
    stored: Collection[Identity],
) -> None:
    """Those that are `stored` already are replaced."""
    names = [column.name for column in _IDENTITY]
    if old := [dict(zip(names, each, strict=True)) for each in cells if each in stored]:
        same = [column == sa.bindparam(column.name) for column in _IDENTITY]
        connection.execute(
            sa.delete(outcomes).where(outcomes.c.definition == definition, *same), old
        )
    if cells:
        rows = [
            dict(zip(names, each, strict=True), definition=definition, cells=text)
            for each, text in cells.items()
        ]
        connection.execute(sa.insert(outcomes), rows)


def delete(connection: Connection, definition: str) -> None:
    for table in (outcomes, outcome_sources):
        connection.execute(sa.delete(table).where(table.c.definition == definition))
