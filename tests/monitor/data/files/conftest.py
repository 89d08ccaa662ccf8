import pytest

from betawatch.monitor.data.files import read_file
from tests.monitor.data.files.samples import LAYOUT


@pytest.fixture
def read(tmp_path):
    """Reads text or bytes as a file."""

    def read(content, layout=LAYOUT, **options):
        path = tmp_path / "data.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return read_file(path, layout, **options)

    return read
