import numpy as np
import pytest
import sqlalchemy as sa

from betawatch.monitor.audits.full_sample import AuditSettings, run_audit
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import NotFoundError
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.views.evidence import verify
from betawatch.storage import audits, schema
from tests.monitor.bench import day, stream


def tamper(bench, statement):
    with bench.service.database.write() as connection:
        connection.execute(statement)


def test_an_audit_verifies_after_revisions_late_rows_and_an_edited_formula(any_bench):
    rows = [row | {"kind": "ab"[i % 2]} for i, row in enumerate(stream(300, slopes={150: 3}))]
    bench = any_bench.start(formula="y ~ x + kind")
    bench.push(rows[:20] + rows[21:])
    bench.push([rows[20], rows[30] | {"y": 9.0, "kind": "c"}], audits="all")
    bench.start(formula="y ~ x").cycle()
    records = bench.query(audits.latest, bench.monitor().id, 10)
    assert [record.result["n"] for record in records] == [300, 300, 299]
    assert len({record.data_hash for record in records}) == 3
    assert [verify(bench.service, record.id).differences for record in records] == [[], [], []]
    assert (records[0].result["first_time"], records[0].result["last_time"]) == (day(0), day(299))


def test_a_changed_row_is_caught(bench):
    bench.start().push(stream(100))
    first = schema.observations.c.time == bench.monitor().last_time
    tamper(bench, sa.update(schema.observations).where(first).values(cells='{"y":0,"x":0}'))
    assert "hash" in verify(bench.service, 1).differences[0]


@pytest.mark.parametrize("key", ["statistic", "verdict", "formula"])
def test_a_changed_result_is_caught(bench, key):
    bench.start().push(stream(100))
    result = bench.query(audits.get, 1).result | {key: 99.0}
    tamper(bench, sa.update(schema.audits).values(result=result))
    (difference,) = verify(bench.service, 1).differences
    assert difference.startswith(f"{key}: 99.0 recorded")
    with pytest.raises(NotFoundError):
        verify(bench.service, 2)


@pytest.mark.parametrize(("key", "caught"), [("index", True), ("error_ratio", False)])
def test_another_version_must_have_found_the_same_breaks_but_may_size_them_otherwise(
    bench, key, caught
):
    bench.start().push(stream(300, slopes={150: 3}))
    result = bench.query(audits.get, 1).result
    result["breaks"][0][key] += 1
    tamper(bench, sa.update(schema.audits).values(result=result))
    assert verify(bench.service, 1).differences
    tamper(bench, sa.update(schema.audits).values(package_version="0.2.0"))
    assert bool(verify(bench.service, 1).differences) == caught


def test_unchanged_rows_get_a_record_of_their_own_without_being_read(bench, monkeypatch):
    bench.start().push(stream(100))
    with monkeypatch.context() as patched:
        patched.delattr("betawatch.monitor.store.codec.read")
        bench.wait(days=2)
        assert bench.cycle().audited == ("m",)
    first, second = verify(bench.service, 1), verify(bench.service, 2)
    assert (second.differences, second.record.result) == ([], first.record.result)
    assert second.record.created_at > first.record.created_at
    bench.start(alpha=0.01).cycle(audits="all")
    assert verify(bench.service, 3).record.result["alpha"] == 0.01


def test_an_audit_of_the_first_release_is_redone_as_it_was_made():
    """Its figures, from that release: row by row, and with its rounding error."""
    rows = Rows(np.arange(35), np.full(35, "", object), {"y": np.repeat([40.0, 95.0], [22, 13])})
    coded = Regression.of(Formula.parse("y ~ 1"), rows, TimeAxis("counter"))
    recorded = AuditSettings.recorded({"method": "calibrated", "alpha": 0.05})
    assert run_audit(coded, recorded).segmentation.breaks[0].effect == pytest.approx(2069593386)
    assert run_audit(coded, AuditSettings()).segmentation.breaks[0].effect == np.inf
