"""A definition says which configuration it belongs to. Earlier ones learn it when next run."""

import sqlalchemy as sa
from alembic import op

revision = "0006"
down_revision = "0005"


def upgrade() -> None:
    op.add_column("definitions", sa.Column("home", sa.Text()))
