import pytest

from tests.monitor.bench import Bench


@pytest.fixture
def bench(tmp_path):
    """A service on SQLite, with a clock that the test moves."""
    with Bench(tmp_path) as made:
        yield made


@pytest.fixture
def any_bench(tmp_path, database_url):
    """The same, on SQLite and on PostgreSQL in turn."""
    with Bench(tmp_path, database_url) as made:
        yield made
