import pytest

from betawatch.core import OnlineDetector


@pytest.fixture
def blind_detector(monkeypatch):
    """The live detector misses everything, which leaves the paging to audits."""
    monkeypatch.setattr(OnlineDetector, "alarm", None)
