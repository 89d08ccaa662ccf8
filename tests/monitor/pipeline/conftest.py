import pytest

from betawatch.core import OnlineDetector
from betawatch.core.lookout import lookout


@pytest.fixture
def blind_detector(monkeypatch):
    """The live detector and the lookout miss everything, which leaves the paging to audits."""
    never = property(lambda _: None, lambda *_: None)
    monkeypatch.setattr(OnlineDetector, "alarm", never, raising=False)
    monkeypatch.setattr(lookout, "thresholds", lambda alpha, horizon, rows: 1e6 + 0 * rows)
