import pytest

from tests import services
from tests.monitor.bench import Bench


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """Each test that takes this runs on both stores."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'store.db'}"
    else:
        with services.scratch_database(services.POSTGRES) as url:
            yield url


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
