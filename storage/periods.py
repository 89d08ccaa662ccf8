"""The sums of a monitor's periods, in pieces of a few neighbours."""

from collections.abc import Collection, Sequence

import sqlalchemy as sa
from sqlalchemy import Connection

from betawatch.storage.schema import periods
from betawatch.storage.statements import LARGEST_ID

MOST_IN_A_PIECE = 32

Piece = tuple[int, bytes]  # its first period's number, and the sums

_c = periods.c
_MINE = _c.monitor_id == sa.bindparam("monitor"), _c.resolution == sa.bindparam("at_resolution")
_HOLDING = sa.func.coalesce(
    sa.select(_c.number)
    .where(*_MINE, _c.first_time <= sa.bindparam("time"))
    .order_by(_c.first_time.desc())
    .limit(1)
    .correlate(None)
    .scalar_subquery(),
    0,
)
_AROUND = (
    sa.select(_c.number, _c.sums)
    .where(
        *_MINE,
        _c.number > _HOLDING - sa.bindparam("before"),
        _c.number < _HOLDING + sa.bindparam("after"),
    )
    .order_by(_c.number)
)
_LATEST = (
    sa.select(_c.monitor_id, _c.number, _c.sums)
    .where(
        _c.monitor_id.in_(sa.bindparam("among", expanding=True)),
        _c.resolution == sa.bindparam("at_resolution"),
        _c.number > sa.bindparam("after"),
    )
    .order_by(_c.monitor_id, _c.number)
)
_DELETE = sa.delete(periods).where(*_MINE, _c.number >= sa.bindparam("first"))
_INSERT = sa.insert(periods)


def around(
    connection: Connection, monitor_id: int, resolution: int, time: int, before: int,
    after: int | None,
) -> Sequence[Piece]:  # fmt: skip
    """With at least so many periods before that time, and so many or all from it on."""
    later = LARGEST_ID // 2 if after is None else after + MOST_IN_A_PIECE
    given = {"monitor": monitor_id, "at_resolution": resolution, "time": time, "after": later}
    return connection.execute(_AROUND, given | {"before": before + MOST_IN_A_PIECE}).all()


def latest(
    connection: Connection, monitor_ids: Collection[int], resolution: int, first: int
) -> dict[int, list[Piece]]:
    """Each monitor's, from the piece that holds period number `first`."""
    found: dict[int, list[Piece]] = {number: [] for number in monitor_ids}
    given = {"among": list(found), "at_resolution": resolution, "after": first - MOST_IN_A_PIECE}
    for monitor_id, number, sums in connection.execute(_LATEST, given).all():
        found[monitor_id].append((number, sums))
    return found


# monitor id, resolution, the number from which they replace all, and (number, first time, sums)
Replacement = tuple[int, int, int, Sequence[tuple[int, int, bytes]]]


def replace(connection: Connection, replacements: Sequence[Replacement]) -> None:
    if not replacements:
        return
    void = [{"monitor": m, "at_resolution": r, "first": first} for m, r, first, _ in replacements]
    connection.execute(_DELETE, void)
    new = [
        {"monitor_id": m, "resolution": r, "number": number, "first_time": time, "sums": sums}
        for m, r, _, pieces in replacements
        for number, time, sums in pieces
    ]
    if new:
        connection.execute(_INSERT, new)
