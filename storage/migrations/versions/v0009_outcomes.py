"""Outcomes that come from a source of their own."""

import sqlalchemy as sa
from alembic import op

revision = "0009"
down_revision = "0008"


def upgrade() -> None:
    op.create_table(
        "outcome_sources",
        sa.Column("definition", sa.Text(), nullable=False),
        sa.Column("reading", sa.JSON(), nullable=False),
        sa.PrimaryKeyConstraint("definition", name="pk_outcome_sources"),
        sa.ForeignKeyConstraint(
            ["definition"], ["definitions.name"], name="fk_outcome_sources_definition"
        ),
    )
    op.create_table(
        "outcomes",
        sa.Column("definition", sa.Text(), nullable=False),
        sa.Column("time", sa.BigInteger(), nullable=False),
        sa.Column("group_value", sa.Text(), nullable=False),
        sa.Column("key", sa.Text(), nullable=False),
        sa.Column("cells", sa.Text(), nullable=False),
        sa.PrimaryKeyConstraint("definition", "time", "group_value", "key", name="pk_outcomes"),
        sa.ForeignKeyConstraint(
            ["definition"], ["definitions.name"], name="fk_outcomes_definition"
        ),
        sqlite_with_rowid=False,
    )
