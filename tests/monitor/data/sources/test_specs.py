import pytest
from pydantic import ValidationError

from betawatch.monitor.support import secrets
from tests.monitor.data.sources.polling import Poller, source


def test_relative_paths_start_at_the_configuration(tmp_path):
    assert source(tmp_path, file="in/*.csv").file == tmp_path / "in/*.csv"
    assert source(tmp_path, sql="sqlite:///a.db", table="t").sql == f"sqlite:///{tmp_path}/a.db"
    assert source(tmp_path, sql="sqlite:////srv/a.db", table="t").sql == "sqlite:////srv/a.db"


def test_secrets_are_never_shown():
    database = source(sql="postgresql://ann:hunter%402@db/sales", query="select 1")
    web = source(
        url="https://tok3n-user@example.org/a.csv?key=k3y-value",
        headers={"Authorization": "Bearer b3arer-token", "Accept": "text/csv"},
    )
    assert database.describe() == "a query in postgresql://ann:***@db/sales"
    assert web.describe() == "https://example.org/a.csv?***"
    assert secrets.scrub("hunter@2 k3y-value b3arer-token text/csv") == "*** *** *** text/csv"
    assert "hunter" not in repr(database) and "b3arer" not in repr(web)


def test_a_pushed_source_has_nothing_to_pull():
    spec = source(push=True)
    assert spec.kind == "push" and Poller(spec).is_idle()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"fiel": "a.csv"}, "Did you mean 'file'"),
        ({"file": "a.csv", "shet": "b"}, "Did you mean 'sheet'"),
        ({"file": "a.csv", "url": "http://example.org"}, "exactly one"),
        ({"file": "a.csv", "encoding": "hex"}, "no text encoding"),
        ({"sql": "sqlite:///a.db"}, "either `table` or `query`"),
        ({"sql": "a.db", "table": "t"}, "database address"),
        ({"sql": "sqlite:///a.db", "table": "t", "params": {"a": 1}}, "takes none"),
        ({"url": "ftp://example.org/a.csv"}, "http://"),
        ({"url": "http://example.org", "headers": {"X-Key": "a\r\nb"}}, "one line"),
    ],
)
def test_mistakes_are_named(settings, message):
    with pytest.raises(ValidationError, match=message):
        source(**settings)
