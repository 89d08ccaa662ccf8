import pytest
from fastapi.testclient import TestClient

from betawatch.monitor.web.app import create_app


@pytest.fixture
def connect():
    """A client of a bench's service, as a browser on the same machine would reach it."""

    def client(bench, token=None, alive=lambda: True):
        app = create_app(bench.service, token=token, scheduler_alive=alive)
        return TestClient(app, "http://127.0.0.1:8480", follow_redirects=False)

    return client
