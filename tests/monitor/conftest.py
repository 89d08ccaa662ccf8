import json
import sys

import pytest

from betawatch.monitor.cli import main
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


@pytest.fixture
def betawatch(tmp_path, monkeypatch, capsys):
    """Runs a command in a scratch folder and returns its standard output, or its error."""
    monkeypatch.chdir(tmp_path)

    def run(*arguments, code=0):
        monkeypatch.setattr(sys, "argv", ["betawatch", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        printed = capsys.readouterr()
        assert ended.value.code == code, printed
        if code == 2:
            return printed.err
        return json.loads(printed.out) if "--json" in arguments else printed.out

    return run
