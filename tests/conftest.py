import os

import pytest

from tests import services

# The matrices are small and the tests run in parallel: BLAS threads would only compete.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")


@pytest.fixture(params=["sqlite", "postgresql"])
def database_url(request, tmp_path):
    """Each test that takes this runs on both stores."""
    if request.param == "sqlite":
        yield f"sqlite:///{tmp_path / 'store.db'}"
    else:
        with services.scratch_database(services.POSTGRES) as url:
            yield url
