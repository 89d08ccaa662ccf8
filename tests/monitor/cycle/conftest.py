import pytest

from betawatch.core import OnlineDetector


@pytest.fixture
def blind_detector(monkeypatch):
    """The live detector misses everything, which leaves the paging to audits."""
    never = property(lambda _: None, lambda *_: None)
    monkeypatch.setattr(OnlineDetector, "alarm", never, raising=False)
