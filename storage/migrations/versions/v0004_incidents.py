"""Alerts form incidents, and one message can speak for many of them.

Earlier alerts stay outside any incident, so their channels go on knowing them as they did.
"""

import sqlalchemy as sa
from alembic import op

revision = "0004"
down_revision = "0003"


def upgrade() -> None:
    op.add_column("alerts", sa.Column("incident", sa.BigInteger()))
    op.add_column("alerts", sa.Column("broke", sa.Double()))
    op.add_column("alerts", sa.Column("detected", sa.Double()))
    op.add_column("alerts", sa.Column("direction", sa.Integer()))
    op.add_column(
        "alerts", sa.Column("held_until", sa.BigInteger(), nullable=False, server_default="0")
    )
    op.create_index("ix_alerts_incident", "alerts", ["incident"])
    op.add_column("outbox", sa.Column("incident", sa.BigInteger()))
    op.create_table(
        "outbox_news",
        sa.Column("delivery_id", sa.BigInteger(), nullable=False),
        sa.Column("alert_id", sa.BigInteger(), nullable=False),
        sa.PrimaryKeyConstraint("delivery_id", "alert_id", name="pk_outbox_news"),
        sa.ForeignKeyConstraint(
            ["delivery_id"], ["outbox.id"], name="fk_outbox_news_delivery_id", ondelete="CASCADE"
        ),
    )
