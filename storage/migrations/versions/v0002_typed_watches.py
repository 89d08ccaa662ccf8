"""A watch's flags become typed states, and it gains a lookout."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_WATCHES = sa.table("watches", sa.column("monitor_id"), sa.column("progress", sa.JSON))


_ALERTS = sa.table(
    "alerts", *map(sa.column, ("monitor_id", "kind", "episode")), sa.column("details", sa.JSON)
)


def upgrade() -> None:
    op.add_column("watches", sa.Column("lookout", sa.LargeBinary(), nullable=True))
    connection = op.get_bind()
    raised: dict[int, dict[int, Any]] = {}
    breaks = sa.select(_ALERTS).where(_ALERTS.c.kind == "instability")
    for number, _, episode, details in connection.execute(breaks):
        raised.setdefault(number, {})[episode] = details
    changes = [
        {"monitor": number, "progress": _typed(old, raised.get(number, {}))}
        for number, old in connection.execute(sa.select(_WATCHES)).all()
        if old
    ]
    if changes:
        where = _WATCHES.c.monitor_id == sa.bindparam("monitor")
        connection.execute(sa.update(_WATCHES).where(where), changes)


def _typed(old: dict[str, Any], alerts: dict[int, Any]) -> dict[str, Any]:
    """With no rule, the first cycle builds its lookout from the stored rows."""
    model = {"formula": old["formula"], "signature": old["model"], "levels": old["levels"]}
    history = {"revision": old["history_revision"], "time": old["history_time"]}
    counts = ("seen", "usable", "context", "waiting", "gap")
    warmth = {"learnt": old["rows"], "warmup": old["warmup"], "detector_warmup": old["warmup"]}
    return {
        "baseline": _baseline(old),
        **_story(old, alerts),
        "episodes": old["regime"] + 1,
        "since": old["start"],
        "noted": old["position"] if old["minor"] else None,
        "spent": {key: old[key] for key in ("first_rows", "audited_rows")},
        "model": model | {"full": old["levels_full"]},
        "history": None if history["revision"] is None else history,
        "position": {"last": old["position"], **{key: old[key] for key in counts}},
        "built": {"rows": old["rows"], "alarmed": old["alarmed"], **warmth},
        "corrections": old["corrections"],
    }


def _baseline(old: dict[str, Any]) -> dict[str, Any]:
    start = old["start"]
    if start is None:
        return {"kind": "origin"}
    if old["set_by"] == "history":
        return {"kind": "history", "start": start, "evidence": old["evidence_end"] or start}
    return {"kind": "alert" if old["set_by"] == "alert" else "chosen", "start": start}


def _story(old: dict[str, Any], alerts: dict[int, Any]) -> dict[str, Any]:
    """Its standing and its turns: the baseline that was chosen, then the break that paged."""
    moved = old["set_by"] == "alert" and not old["broken"]
    episode, home = old["regime"] - moved, old["former_start"] if moved else old["start"]
    alert = alerts.get(episode) if moved or old["broken"] else None
    turns = []
    if home and old["set_by"] != "history":
        seen = alert["places"]["break"] if alert else old["position"] or home
        turns.append({"kind": "accept", "start": home, "at": seen})
    if alert is None:
        return {"turns": turns}
    places = alert["places"]
    told = {"episode": episode, "found_by": alert["found_by"], "effect": alert["break"]["effect"]}
    told |= {"since": places["regime_start"], "start": places["break"]}
    told |= {"evidence": places["detected"], "restart": places["restart"]}
    standing: dict[str, Any] = {
        "kind": "moved" if moved else "broken",
        "told": [told],
        "worst": 0.0,
    }
    if moved:
        standing["home"] = {"kind": "chosen", "start": home} if home else {"kind": "origin"}
    turns.append({"kind": "away", "start": told["start"], "at": told["evidence"]})
    return {"standing": standing, "turns": turns}
