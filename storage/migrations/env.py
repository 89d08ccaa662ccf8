"""Alembic's entry point: runs the migrations on the connection that `upgrade` passed."""

from alembic import context

from betawatch.storage.migrations import VERSION_TABLE

context.configure(connection=context.config.attributes["connection"], version_table=VERSION_TABLE)
context.run_migrations()
