"""A message remembers which of its recipients have it."""

import sqlalchemy as sa
from alembic import op

revision = "0008"
down_revision = "0007"


def upgrade() -> None:
    op.add_column("outbox", sa.Column("reached", sa.JSON(none_as_null=True)))
