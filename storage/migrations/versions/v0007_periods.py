"""Periods' sums are stored. Each watch's first cycle makes them from its rows.

A watch keeps its regimes and its open episode, so that no break pages a second time.
"""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"

_EARLIEST = -(2**62)
_WATCHES = sa.table("watches", sa.column("monitor_id"), sa.column("progress", sa.JSON))


def upgrade() -> None:
    op.create_table(
        "periods",
        sa.Column("monitor_id", sa.BigInteger(), nullable=False),
        sa.Column("resolution", sa.Integer(), nullable=False),
        sa.Column("number", sa.BigInteger(), nullable=False),
        sa.Column("first_time", sa.BigInteger(), nullable=False),
        sa.Column("sums", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("monitor_id", "resolution", "number", name="pk_periods"),
        sa.ForeignKeyConstraint(["monitor_id"], ["monitors.id"], name="fk_periods_monitor_id"),
    )
    op.add_column("set_aside", sa.Column("time", sa.BigInteger()))
    for table, *columns in (
        ("periods", "monitor_id", "resolution", "first_time"),
        ("observations", "monitor_id", "revision"),
        ("set_aside", "monitor_id", "time"),
    ):
        op.create_index("_".join(["ix", table, *columns]), table, columns)
    # The first cycle judges all stored rows again.
    op.execute("DELETE FROM set_aside WHERE position < 0 AND place = 'waiting'")
    op.execute(f"UPDATE set_aside SET time = {_EARLIEST} WHERE position >= 0")
    op.drop_table("checkpoints")
    op.drop_column("watches", "detector")
    op.drop_column("watches", "lookout")
    connection = op.get_bind()
    changes = [
        {"monitor": number, "progress": _with_regimes(old)}
        for number, old in connection.execute(sa.select(_WATCHES)).all()
        if old
    ]
    if changes:
        where = _WATCHES.c.monitor_id == sa.bindparam("monitor")
        connection.execute(sa.update(_WATCHES).where(where), changes)


def _time(place: list[Any] | None) -> int | None:
    return place[0] if place else None


def _with_regimes(old: dict[str, Any]) -> dict[str, Any]:
    """With no `judged`, the first cycle takes the rows so far for history, and measures sizes."""
    position, built, baseline = old["position"], old["built"], old["baseline"]
    kept = {key: old[key] for key in ("episodes", "flags", "model", "history") if key in old}
    new = kept | {
        "baseline": _time(baseline.get("start")),
        "chosen": baseline["kind"] == "chosen",
        "noted": _time(old["noted"]),
        "position": {
            "last": _time(position["last"]),
            "stored": position["seen"] + position["waiting"],
            **{key: position[key] for key in ("usable", "gap")},
        },
        "regime_rows": built["rows"],
        **{key: built[key] for key in ("learnt", "warmup")},
    }
    pool = old.get("pool", {})
    return new | (_pool(pool) if pool.get("judged") is not None else _story(old))


def _story(old: dict[str, Any]) -> dict[str, Any]:
    regimes: list[list[Any]] = [[_EARLIEST, 0, True]]
    left: tuple[int, int] | None = None  # when it left its home, and that regime's number
    story: dict[str, Any] = {}
    for number, turn in enumerate(old["turns"], 1):
        kind, start, at = turn["kind"], turn["start"][0], turn["at"][0]
        if kind == "away":
            left = left or (start, regimes[-1][1])
        if kind != "stay":
            back = [[*left, False], [start, left[1], True]] if kind == "back" and left else None
            added = back or [[start, number, True]]
            regimes = [each for each in regimes if each[0] < added[0][0]] + added
            heard = not turn.get("in_history")
            recovery = {"start": start, "detected": at, "heard": heard} if back else None
            # That before an open episode is kept, for the first cycle to tell a relapse by.
            earlier = story.get("recovery") if kind == "away" and heard else None
            story = {"decided": at, "recovery": recovery or earlier}
        else:
            story["recovery"] = None
        left = left if kind == "away" else None
    standing = old.get("standing", {"kind": "quiet"})
    told = [
        {key: each[key] for key in ("episode", "effect")}
        | {key: each[key][0] for key in ("since", "start", "restart")}
        | dict.fromkeys(("until", "detected"), each["evidence"][0])
        | {"gradual": each.get("gradual", False), "was": each.get("over_within") or 0.0}
        for each in standing.get("told", ())
    ]
    if told or (left and standing["kind"] == "moved"):
        start, home = left or (told[0]["start"], regimes[-1][1])
        episode = {"start": start, "home": home, "home_end": start, "told": told}
        episode["baseline"] = _time(standing.get("home", old["baseline"]).get("start"))
        episode |= {"follows": standing["kind"] == "moved", "patience": 365 if told else 56}
        story |= {"state": "open" if told else "moved", "episode": episode}
    elif left:
        story["recovery"] = None
    return story | {"regimes": regimes}


def _pool(pool: dict[str, Any]) -> dict[str, Any]:
    regimes = [[_EARLIEST, 0, True], *([[pool["since"], 1, True]] if pool["since"] else [])]
    story = {"history": {"revision": 0, "time": pool["judged"]}, "judged": pool["judged"]}
    if shared := pool["told"]:
        start, detected = shared["start"], shared["detected"]
        told = {"episode": shared["episode"], "since": regimes[-1][0], "effect": 1.0}
        told |= {"start": start, "restart": start, "until": detected, "detected": detected}
        episode = {"start": start, "home": regimes[-1][1], "home_end": start, "baseline": None}
        story |= {"state": "open", "episode": episode | {"follows": True, "told": [told]}}
        regimes.append([start, 2, True])
    return story | {"regimes": regimes, "pooled": pool["taken"]}
