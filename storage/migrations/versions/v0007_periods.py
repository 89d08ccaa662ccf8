"""Periods' sums are stored. Each watch's first cycle makes them from its rows."""

import sqlalchemy as sa
from alembic import op

revision = "0007"
down_revision = "0006"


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
