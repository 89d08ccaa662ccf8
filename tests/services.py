"""Real servers and programs for tests. A missing one skips the test, or fails it under CI."""

import os
import shutil
import socket
import uuid
from contextlib import contextmanager

import pytest
import sqlalchemy as sa

POSTGRES = os.environ.get("BETAWATCH_TEST_POSTGRES", "postgresql+psycopg://root@127.0.0.1/test")
MARIADB = os.environ.get("BETAWATCH_TEST_MARIADB", "mysql+pymysql://root@127.0.0.1/test")
REDIS = os.environ.get("BETAWATCH_TEST_REDIS", "redis://127.0.0.1:6379/9")


def unavailable(reason):
    if os.environ.get("BETAWATCH_TEST_REQUIRE_SERVICES"):
        pytest.fail(reason)
    pytest.skip(reason)


def program(*names):
    """The path of the first of these programs that is installed."""
    for name in names:
        if path := shutil.which(name):
            return path
    return unavailable(f"{names[0]} is not installed")


def free_port():
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        return probe.getsockname()[1]


@contextmanager
def scratch_database(server):
    """The address of a new, empty database on POSTGRES or MARIADB, dropped afterwards."""
    engine = sa.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    try:
        admin = engine.connect()
    except sa.exc.OperationalError:
        unavailable(f"no {engine.dialect.name} server answers at {engine.url}")
    name = f"betawatch_{uuid.uuid4().hex}"
    force = " WITH (FORCE)" if engine.dialect.name == "postgresql" else ""
    with admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name}")
        try:
            yield engine.url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name}{force}")
