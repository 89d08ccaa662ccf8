"""Real servers and programs for tests. A missing one skips the test, or fails it under CI."""

import os
import shutil
import socket
import subprocess
import time
import uuid
from contextlib import contextmanager
from pathlib import Path
from tempfile import TemporaryDirectory

import pytest
import sqlalchemy as sa

POSTGRES = os.environ.get("BETAWATCH_TEST_POSTGRES", "postgresql+psycopg://root@127.0.0.1/test")
MARIADB = os.environ.get("BETAWATCH_TEST_MARIADB", "mysql+pymysql://root@127.0.0.1/test")
REDIS = os.environ.get("BETAWATCH_TEST_REDIS", "redis://127.0.0.1:6379/9")
SQL_ASCII = "ENCODING 'SQL_ASCII' LOCALE 'C' TEMPLATE template0"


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
def scratch_database(server, options=""):
    """The address of a new, empty database on POSTGRES or MARIADB, dropped afterwards."""
    engine = sa.create_engine(server, isolation_level="AUTOCOMMIT", poolclass=sa.NullPool)
    try:
        admin = engine.connect()
    except sa.exc.OperationalError:
        unavailable(f"no {engine.dialect.name} server answers at {engine.url}")
    name = f"betawatch_{uuid.uuid4().hex}"
    force = " WITH (FORCE)" if engine.dialect.name == "postgresql" else ""
    with admin:
        admin.exec_driver_sql(f"CREATE DATABASE {name} {options}")
        try:
            yield engine.url.set(database=name).render_as_string(hide_password=False)
        finally:
            admin.exec_driver_sql(f"DROP DATABASE {name}{force}")


def certificate(folder):
    """A self-signed certificate for 127.0.0.1 alone, and its key."""
    files = folder / "certificate.pem", folder / "key.pem"
    request = "req -x509 -nodes -days 1 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1"
    names = ["-subj", "/CN=test", "-addext", "subjectAltName=IP:127.0.0.1"]
    command = [program("openssl"), *request.split(), *names, "-out", files[0], "-keyout", files[1]]
    subprocess.run(command, check=True, capture_output=True)
    return files


@contextmanager
def listening(command, port):
    """Runs a server, from when it takes connections on this port."""
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen(command, **quiet) as process:
        try:
            deadline = time.monotonic() + 15
            while not _is_open(port):
                assert process.poll() is None and time.monotonic() < deadline, "it did not start"
                time.sleep(0.02)
            yield
        finally:
            process.kill()


def redis_server(port, *options):
    """One of its own, which keeps nothing. Later options override earlier ones."""
    own = ["--bind", "127.0.0.1", "--port", str(port), "--save", ""]
    return listening([program("redis-server"), *own, *options], port)


def _is_open(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


@contextmanager
def pgbouncer(address):
    """The same database through PgBouncer, which gives every transaction one server connection."""
    url, port = sa.make_url(address), free_port()
    login = f"user={url.username}" + (f" password={url.password}" if url.password else "")
    with TemporaryDirectory() as folder:
        settings = Path(folder, "pgbouncer.ini")
        settings.write_text(
            f"[databases]\n{url.database} = host={url.host} port={url.port or 5432} {login}\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 1\n"
        )
        user = ["--user", "nobody"] if os.geteuid() == 0 else []  # it refuses to run as root
        with listening([program("pgbouncer", "/usr/sbin/pgbouncer"), *user, settings], port):
            yield url.set(host="127.0.0.1", port=port).render_as_string(hide_password=False)
