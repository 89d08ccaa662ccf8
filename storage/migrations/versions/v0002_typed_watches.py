"""A watch's flags become typed states."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0002"
down_revision = "0001"

_WATCHES = sa.table("watches", sa.column("monitor_id"), sa.column("progress", sa.JSON))


def upgrade() -> None:
    connection = op.get_bind()
    rows = connection.execute(sa.select(_WATCHES)).all()
    changes = [{"monitor": number, "progress": _typed(old)} for number, old in rows if old]
    if changes:
        where = _WATCHES.c.monitor_id == sa.bindparam("monitor")
        connection.execute(sa.update(_WATCHES).where(where), changes)


def _typed(old: dict[str, Any]) -> dict[str, Any]:
    standing = {"kind": "quiet"}
    evidence = old["evidence_end"] or old["start"] or old["position"]
    if old["broken"]:
        standing = {"kind": "doubted" if old["revised"] else "broken", "evidence": evidence}
    model = {"formula": old["formula"], "signature": old["model"], "levels": old["levels"]}
    history = {"revision": old["history_revision"], "time": old["history_time"]}
    counts = ("seen", "usable", "context", "waiting", "gap")
    return {
        "baseline": _baseline(old, evidence),
        "standing": standing,
        "spent": {key: old[key] for key in ("first_rows", "audited_rows")},
        "model": model | {"full": old["levels_full"]},
        "history": None if history["revision"] is None else history,
        "position": {"last": old["position"], **{key: old[key] for key in counts}},
        "built": {"rule": old["rule"] or [], **{k: old[k] for k in ("rows", "warmup", "alarmed")}},
        **{key: old[key] for key in ("regime", "minor", "corrections")},
    }


def _baseline(old: dict[str, Any], evidence: Any) -> dict[str, Any]:
    if old["start"] is None:
        return {"kind": "origin"}
    if old["set_by"] == "fixed" or old["evidence_end"] is None:
        return {"kind": "chosen", "start": old["start"]}
    moved = {"kind": old["set_by"], "start": old["start"], "evidence": evidence}
    return moved | ({"former": old["former_start"]} if old["set_by"] == "alert" else {})
