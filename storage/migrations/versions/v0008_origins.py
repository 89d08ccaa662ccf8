"""Origins and pushes get tables, filled from the rows' tags. Messages remember who has them."""

from typing import Any

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"

_TAGGED = '{"\\u001e":"'
_LONGEST_TAG = 50


def upgrade() -> None:
    op.add_column("outbox", sa.Column("reached", sa.JSON(none_as_null=True)))
    op.add_column("set_aside", sa.Column("origin", sa.Text()))
    origins = op.create_table(
        "origins",
        sa.Column("definition", sa.Text(), nullable=False),
        sa.Column("label", sa.Text(), nullable=False),
        sa.Column("name", sa.Text(), nullable=False),
        sa.Column("status", sa.Text(), nullable=False),
        sa.Column("first_time", sa.BigInteger()),
        sa.Column("last_time", sa.BigInteger()),
        sa.Column("rows_read", sa.BigInteger(), nullable=False),
        sa.Column("details", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("definition", "label", name="pk_origins"),
        sa.ForeignKeyConstraint(["definition"], ["definitions.name"], name="fk_origins_definition"),
    )
    pushes = op.create_table(
        "pushes",
        sa.Column("definition", sa.Text(), nullable=False),
        sa.Column("digest", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("definition", "digest", name="pk_pushes"),
        sa.ForeignKeyConstraint(["definition"], ["definitions.name"], name="fk_pushes_definition"),
        sqlite_with_rowid=False,
    )
    connection = op.get_bind()
    settings = sa.table("definitions", sa.column("name"), sa.column("settings", sa.JSON))
    pushed = {
        name
        for name, given in connection.execute(sa.select(settings))
        if given.get("source") == "rows pushed to the API"
    }
    found: dict[tuple[str, str], dict[str, Any]] = {}
    digests = []
    for definition, tag, first, last, count in _tags(connection):
        label, generation, piece = (tag or "..").split(".")
        if piece and definition in pushed:
            digests.append({"definition": definition, "digest": piece})
        blank = {"definition": definition, "label": label, "name": "", "status": "live"}
        origin = found.setdefault((definition, label), blank | {"rows_read": 0})
        origin["first_time"] = min(first, origin.get("first_time", first))
        origin["last_time"] = max(last, origin.get("last_time", last))
        origin["rows_read"] += count
        # Any of them may hold rows that another file repeats.
        origin["details"] = {"generation": generation, "shared": True}
    op.bulk_insert(origins, list(found.values()))
    op.bulk_insert(pushes, digests)


def _tags(connection: sa.Connection) -> list[Any]:
    """Each tag with its span and its number of rows, in the order in which they first came."""
    find = "instr" if connection.dialect.name == "sqlite" else "strpos"
    rest = f"substr(cells, {len(_TAGGED) + 1}, {_LONGEST_TAG + 1})"
    query = f"""
        SELECT definition, tag, min(time), max(time), count(*)
        FROM (
            SELECT definition, time, min(received_at) AS came, min(o.revision) AS revision,
                max(CASE WHEN substr(cells, 1, {len(_TAGGED)}) = :tagged
                    THEN substr({rest}, 1, {find}({rest}, '"') - 1) ELSE '' END) AS tag
            FROM observations o JOIN monitors ON monitors.id = monitor_id
            GROUP BY definition, monitor_id, time, key
        ) each_row
        GROUP BY definition, tag
        ORDER BY min(came), max(time), min(revision)
    """
    return list(connection.execute(sa.text(query), {"tagged": _TAGGED}))
