import pytest
from fastapi.testclient import TestClient

from betawatch.monitor.web.app import create_app
from tests.monitor.pages.reading import Page


class Visitor(TestClient):
    def __init__(self, bench):
        app = create_app(bench.service, token=None, scheduler_alive=lambda: True)
        super().__init__(app, "http://127.0.0.1:8480")

    def read(self, path, status=200):
        return _page(self.get(path), status)

    def submit(self, path, kind, status=200, **fields):
        """Fill in a form of the page at `path`, and return the page that follows."""
        page = self.read(path)
        return _page(self.post(page.target(kind), data={"back": path, **fields}), status)


def _page(response, status):
    page = Page(response.text)
    assert response.status_code == status, page.text
    return page


@pytest.fixture
def visit():
    return Visitor
