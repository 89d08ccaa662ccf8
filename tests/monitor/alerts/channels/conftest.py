from datetime import UTC, datetime

import pytest

from tests.monitor.alerts.channels.rig import receiving


@pytest.fixture
def receiver():
    with receiving() as server:
        yield server


@pytest.fixture
def bench(bench):
    """Real receivers compare the times that they are sent with their own clocks."""
    bench.now = datetime.now(UTC)
    return bench
