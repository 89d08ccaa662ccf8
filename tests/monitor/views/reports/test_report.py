import re

import pytest

from betawatch.monitor.alerts import actions
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.views.reports.report import monitor_report, write_audit_report
from betawatch.storage import audits
from tests.monitor.bench import PUSHED, stream
from tests.monitor.pages.reading import Page

BROKEN = stream(500, slopes={350: 3})


def test_a_report_holds_the_verdict_the_evidence_and_the_alert_history(any_bench):
    bench = any_bench.start()
    bench.feed(BROKEN, 250, audits="all")
    actions.acknowledge(bench.service, bench.alerts()[0]["id"], bench.act("<i>seen</i>"))
    [record] = bench.query(audits.latest, bench.monitor().id, 1)

    page = Page(monitor_report(bench.service, "m"))

    for expected in (
        record.result["verdict"],
        record.data_hash,
        f"betawatch verify {record.id}",
        f"betawatch {record.package_version}",
        "The paper’s V",
        "The paper’s Q",
        "acknowledged by tester <i>seen</i>",
        "Slope on x",
    ):
        assert expected in page.text
    assert [link[:5] for link in page.values("href") + page.values("src")] == ["data:"]
    assert len(page.html) < 200_000


def test_series_of_another_format_cost_the_charts_but_not_the_report(bench):
    bench.start().push(BROKEN)
    with bench.service.database.write() as connection:
        audits.replace_series(connection, bench.monitor().id, {"format": 99})
    page = Page(monitor_report(bench.service, "m"))
    assert "The coefficients changed" in page.text
    assert "figure" not in page.tags


def test_without_an_audit_it_says_what_to_do(bench):
    bench.start({"monitors": {"m": PUSHED, "g": PUSHED | {"group_by": "shop"}}}).cycle()
    bench.push(stream(100, shop="a"), "g")
    with pytest.raises(UserError, match="no audit yet"):
        monitor_report(bench.service, "m")
    assert "changed in 0 of 1 group" in Page(monitor_report(bench.service, "g")).text


def test_each_report_gets_a_safe_file_of_its_own(bench):
    names = ["../up", "a/b", "a\\b", "模型", "模" * 200, "x\ny", "-" + "z" * 199]
    bench.start({"monitors": dict.fromkeys(names, PUSHED), "reports": "out/reports"})
    for name in names:
        bench.push(stream(60), name)

    paths = [write_audit_report(bench.service, name) for name in names]

    assert sorted(paths) == sorted((bench.folder / "out/reports").iterdir())
    for name, path in zip(names, paths, strict=True):
        assert re.fullmatch(rf"\w[\w-]*-audit-{bench.monitor(name).last_audit_id}\.html", path.name)
        assert " ".join(name.split()) in Page(path.read_text("utf-8")).text


def test_a_folder_that_cannot_be_written_is_named(bench):
    bench.start({"reports": "taken"}).push(stream(60))
    (bench.folder / "taken").write_text("a file")
    with pytest.raises(UserError, match=r"cannot be written to .*taken"):
        write_audit_report(bench.service, "m")
