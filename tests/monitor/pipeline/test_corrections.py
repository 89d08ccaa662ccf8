"""What revised rows do to an alert and to the baseline."""

import pytest

from betawatch.monitor.ingest import storing
from betawatch.monitor.pipeline import auditing
from tests.monitor.bench import day, stream

MODES = ["manual", "auto"]


def states(bench):
    return [alert["state"] for alert in bench.alerts()]


@pytest.mark.parametrize("mode", MODES)
def test_a_revision_that_leaves_the_break_changes_nothing(bench, mode):
    rows = stream(600, slopes={400: 4})
    bench.start(rebaseline=mode).feed(rows, 100)
    before = bench.actions(), bench.status()["state"]
    bench.push([rows[50] | {"y": rows[50]["y"] + 1e-3}])
    assert states(bench) == ["open"]
    assert (bench.actions(), bench.status()["state"]) == before


@pytest.mark.parametrize("mode", MODES)
def test_an_alert_caused_by_bad_data_is_withdrawn_when_the_data_is_mended(bench, mode):
    good, bad = stream(900), stream(900, levels={400: 8})
    bench.start(rebaseline=mode).feed(bad[:500], 100)
    bench.push(good[400:500])
    assert states(bench) == ["resolved"]
    assert (bench.status()["state"], bench.status()["regime_rows"]) == ("stable", 500)
    bench.feed(bad[500:], 100)
    assert states(bench) == ["resolved", "open"]


def test_a_real_break_that_comes_with_the_correction_gets_its_own_alert(bench):
    bench.start().feed(stream(900, levels={400: 8})[:450], 50)
    bench.push(stream(900, slopes={700: 4})[400:])
    assert states(bench) == ["resolved", "open"]
    assert bench.alerts()[1]["break_time"] > day(680)


def test_mending_a_glitch_in_the_history_gives_the_baseline_back(bench):
    bench.start().push(stream(500, 1, levels={470: 8}))
    assert bench.status()["baseline_start"] == day(470)
    bench.push(stream(500, 1)[470:])
    assert (bench.status()["regime_rows"], bench.alerts()) == (500, [])


def test_a_restatement_is_not_judged_while_half_of_it_is_stored(bench, monkeypatch):
    bench.start().push(stream(600, 1)[:100])
    bench.push(stream(600, 1)[100:])
    real = storing._encode_by_group

    def with_a_cycle_before_each_part(batch, part):
        bench.cycle()
        return real(batch, part)

    monkeypatch.setattr(storing, "_ROWS_PER_TRANSACTION", 200)
    monkeypatch.setattr(storing, "_encode_by_group", with_a_cycle_before_each_part)
    bench.push(stream(600, 1, levels={0: 5}))
    assert bench.alerts() == []


def test_an_audit_does_not_reword_an_alert_from_rows_that_were_mended_while_it_ran(
    bench, monkeypatch
):
    good, bad = stream(410, 1, levels={200: 7}), stream(410, 1, levels={200: 7, 220: 8})
    bench.start().push(bad[:100])
    bench.push(bad[100:], audits="none")
    real, (before,) = auditing.try_audit, bench.alerts()

    def overtaken(*arguments):
        bench.push(good[200:], audits="none")
        return real(*arguments)

    monkeypatch.setattr(auditing, "try_audit", overtaken)
    bench.cycle(audits="all")
    assert bench.alerts()[0]["summary"] == before["summary"]


def test_a_revision_can_withdraw_the_worse_of_two_alerts(bench):
    bench.start().feed(stream(500, levels={300: 6, 400: 30}), 100)
    bench.push(stream(500, levels={300: 6})[400:])
    assert [alert["resolution"] for alert in bench.alerts()] == [None, "withdrawn"]
    assert bench.status()["state"] == "unstable"
