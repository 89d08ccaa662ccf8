"""Packed rows and checkpoints, which spare a long stream from being read again."""

import sqlalchemy as sa
from alembic import op

revision = "0005"
down_revision = "0004"


def upgrade() -> None:
    op.create_table(
        "packs",
        sa.Column("monitor_id", sa.BigInteger(), nullable=False),
        sa.Column("last_time", sa.BigInteger(), nullable=False),
        sa.Column("versions", sa.BigInteger(), nullable=False),
        sa.Column("revision", sa.BigInteger(), nullable=False),
        sa.Column("columns", sa.JSON(), nullable=False),
        sa.Column("content", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("monitor_id", "last_time", name="pk_packs"),
        sa.ForeignKeyConstraint(["monitor_id"], ["monitors.id"], name="fk_packs_monitor_id"),
    )
    op.create_table(
        "checkpoints",
        sa.Column("monitor_id", sa.BigInteger(), nullable=False),
        sa.Column("progress", sa.JSON(), nullable=False),
        sa.Column("detector", sa.LargeBinary(), nullable=False),
        sa.Column("lookout", sa.LargeBinary(), nullable=False),
        sa.Column("trace", sa.LargeBinary(), nullable=False),
        sa.PrimaryKeyConstraint("monitor_id", name="pk_checkpoints"),
        sa.ForeignKeyConstraint(["monitor_id"], ["monitors.id"], name="fk_checkpoints_monitor_id"),
    )
