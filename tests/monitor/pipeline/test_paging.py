"""When the cycle pages, and when it must not."""

import numpy as np
import pytest

from betawatch.monitor.admin.rebaseline import rebaseline
from betawatch.monitor.alerts import actions
from betawatch.monitor.support.errors import UserError
from betawatch.storage import audits, journal
from tests.monitor.bench import Bench, day, stream


def near(iso_day, row, slack=15):
    return day(row - slack) <= iso_day <= day(row + slack)


def test_a_slope_break_pages_once_and_names_the_slope(any_bench):
    bench = any_bench.start()
    bench.feed(stream(700, slopes={400: 3}), 50, audits="all")
    (alert,) = bench.alerts()
    assert (alert["kind"], alert["state"], alert["severity"]) == ("instability", "open", "warning")
    assert near(alert["break_time"], 400)
    assert alert["summary"].startswith("m: y responded more strongly to x (slope ")
    assert "moves y by about 1.9" in alert["detail"]
    assert "(95% confidence)" in alert["detail"]
    assert bench.status()["state"] == "unstable"


def test_tripled_noise_pages_nobody(bench):
    bench.start().feed(stream(900, noise={400: 3}), 50, audits="all")
    assert bench.alerts() == []
    assert bench.status()["state"] == "stable"


def test_a_short_stream_is_warming_up(bench):
    bench.start().feed(stream(20), 3, audits="all")
    assert (bench.status()["state"], bench.status()["observations"]) == ("warming-up", 20)


def test_history_is_audited_but_pages_nobody(bench):
    rows = stream(900, slopes={300: 3})
    bench.start().push(rows[:600])
    bench.feed(rows[600:], 50, audits="all")
    assert bench.alerts() == []
    status = bench.status()
    assert near(status["baseline_start"], 300)
    assert near(status["last_break"], 300)
    assert status["state"] == "stable"


def test_a_break_in_the_last_rows_of_history_pages_nobody(bench):
    rows = stream(700, levels={490: 9})
    bench.start().push(rows[:500])
    bench.feed(rows[500:], 20, audits="all")
    assert bench.alerts() == []
    assert near(bench.status()["baseline_start"], 490)


def test_batching_and_restarts_change_neither_state_nor_alert(tmp_path):
    rows, ends = stream(600, slopes={400: 3}), []
    for size in (7, 500):
        with Bench(tmp_path / str(size)) as bench:
            bench.start().push(rows[:100])
            for start in range(100, 600, size):
                (bench.start() if start % 5 == 0 else bench).push(
                    rows[start : start + size], "m", "none"
                )
            (alert,) = bench.alerts()
            ends.append((bench.periods().tolist(), alert["summary"], alert["detected_time"]))
    assert ends[0] == ends[1]


def test_a_later_audit_updates_the_alert_in_place(bench):
    rows = stream(900, slopes={400: 2.2})
    bench.start().feed(rows[:470], 10, audits="none")
    (first,) = bench.alerts()
    bench.push(rows[470:], audits="all")
    (later,) = bench.alerts()
    assert later["id"] == first["id"]
    (audit,) = bench.query(audits.latest, bench.monitor().id, 1)
    assert later["changed"] == audit.result["breaks"][0]["changed"] != first["changed"]


def test_rebaselining_by_hand_resolves_and_lets_a_second_break_page(any_bench):
    bench, rows = any_bench.start(), stream(1100, slopes={300: 3, 800: 0})
    bench.feed(rows[:400], 100)
    assert near(rebaseline(bench.service, "m", None, bench.act("new pricing")), 300)
    assert [alert["state"] for alert in bench.alerts()] == ["resolved"]
    bench.feed(rows[400:800], 100, audits="all")
    assert bench.status()["state"] == "stable"
    bench.feed(rows[800:], 100, audits="all")
    _, second = bench.alerts()
    assert near(second["break_time"], 800)
    entry = next(e for e in bench.query(journal.entries) if e.action == "rebaselined")
    assert (entry.actor, entry.comment) == ("tester", "new pricing")


def test_a_resolved_break_does_not_page_again(bench):
    rows = stream(800, slopes={300: 3})
    bench.start().feed(rows[:400], 100)
    actions.resolve(bench.service, bench.alerts()[0]["id"], bench.act())
    bench.feed(rows[400:], 100, audits="all")
    assert [alert["state"] for alert in bench.alerts()] == ["resolved"]


def test_rebaselining_takes_a_time_and_refuses_what_it_cannot_do(bench):
    bench.start().cycle()
    with pytest.raises(UserError, match="no usable rows"):
        rebaseline(bench.service, "m", None, bench.act())
    bench.push(stream(300))
    with pytest.raises(UserError, match="--from"):
        rebaseline(bench.service, "m", None, bench.act())
    with pytest.raises(UserError, match="after the last row"):
        rebaseline(bench.service, "m", day(300), bench.act())
    assert rebaseline(bench.service, "m", day(120), bench.act()) == day(120)
    assert bench.status()["regime_rows"] == 180


@pytest.mark.parametrize("size", [20, 1000])
def test_automatic_rebaselining_gives_one_alert_for_each_break(bench, size):
    rows = stream(1200, slopes={400: 3}, levels={800: -2})
    bench.start(rebaseline="auto").push(rows[:200])
    bench.feed(rows[200:], size, audits="all")
    first, second = bench.alerts()
    assert near(first["break_time"], 400)
    assert near(second["break_time"], 800)
    assert bench.status()["state"] == "stable"


def test_a_change_below_min_effect_is_recorded_and_a_big_one_still_pages(bench):
    rows = stream(3000, levels={1000: 1.5, 2700: 6})
    bench.start(min_effect=1.5).feed(rows[:2600], 200, audits="all")
    assert bench.alerts() == []
    assert bench.actions().count("minor-change") == 1
    bench.feed(rows[2600:], 200, audits="all")
    (alert,) = bench.alerts()
    assert near(alert["break_time"], 2700)


def test_severity_follows_the_effect(bench):
    bench.start().feed(stream(2400, levels={1200: 1.5}), 300, audits="all")
    (alert,) = bench.alerts()
    assert alert["severity"] == "warning"
    assert alert["effect"] == pytest.approx(0.5, abs=0.15)


def test_a_drift_pages_without_an_audit(bench):
    rows = stream(910)
    for row, drift in zip(rows[100:], np.linspace(0, 1.5, 810), strict=True):
        row["y"] += drift
    bench.start(min_effect=0).push(rows[:100])
    bench.push(rows[100:], audits="none")
    assert bench.alerts()[0]["shift"] > 0
    assert bench.status()["state"] == "unstable"


@pytest.mark.parametrize("method", ["calibrated", "V"])
def test_an_audit_never_pages(bench, method):
    rows = stream(900, levels={500: 4})
    bench.start(method=method, warmup=1000).push(rows[:100])
    bench.feed(rows[100:], 200, audits="all")
    assert bench.status()["p_value"] < 1e-3
    assert bench.alerts() == []


@pytest.mark.parametrize("seed", range(4))
def test_severity_does_not_depend_on_the_polls(tmp_path, seed):
    rows, said = stream(360, seed, levels={300: 4}), set()
    for size in (1, 17, 100):
        with Bench(tmp_path / str(size)) as bench:
            bench.start().push(rows[:290])
            bench.feed(rows[290:], size, audits="none")
            said |= {(a["severity"], a["detected_time"], a["summary"]) for a in bench.alerts()}
    assert len(said) == 1


def test_an_alert_and_its_audit_give_the_same_figures(bench):
    rows = stream(306, levels={300: 9})
    bench.start().push(rows[:280])
    bench.feed(rows[280:], 13, audits="all")
    ((alert,), (audit,)) = bench.alerts(), bench.query(audits.latest, bench.monitor().id, 1)
    (found,) = audit.result["breaks"]
    assert [alert[key] for key in ("shift", "error_ratio")] == [
        found["shift"],
        found["error_ratio"],
    ]


def test_an_edit_four_days_into_a_break_does_not_excuse_it(bench):
    rows = stream(340, levels={300: 11})
    bench.start().feed(rows[:304], 152)
    bench.start(formula="y ~ x + lag(x)").cycle()
    bench.push(rows[304:])
    assert [(a["break_time"], a["detected_time"]) for a in bench.alerts()] == [(day(300), day(304))]


def test_an_edit_that_is_undone_leaves_the_episode_as_it_was(bench):
    rows = stream(500, levels={300: 11, 400: 1})
    bench.start().feed(rows[:350], 175)
    for formula in ("I(100 * y) ~ x + lag(x)", "y ~ x"):
        bench.start(formula=formula).cycle()
    bench.push(rows[350:])
    assert [alert["resolution"] for alert in bench.alerts()] == ["recovered"]


def test_a_monitor_whose_categories_overflow_says_that_it_is_blind(bench):
    rows = [row | {"kind": f"k{i % 3 if i < 200 else i}"} for i, row in enumerate(stream(500))]
    bench.start(formula="y ~ x + kind").push(rows[:200])
    bench.push(rows[200:400])
    (alert,) = bench.alerts()
    assert (alert["kind"], bench.status()["state"]) == ("failing", "failing")
    assert "cannot be judged" in alert["summary"]
    assert "Merge rare ones" in alert["summary"]
    bench.push([row | {"kind": "k0"} for row in rows[400:]])
    assert (bench.alerts()[0]["state"], bench.status()["state"]) == ("resolved", "stable")


def test_rows_that_await_their_outcomes_are_no_blindness(bench):
    rows = stream(400)
    bench.start().push(rows[:200])
    bench.push([row | {"y": None} for row in rows[200:]])
    assert bench.alerts() == []


def test_a_row_dated_far_ahead_does_not_make_history_of_what_follows(bench):
    rows = stream(500, slopes={400: 4})
    bench.start().push([*rows[:200], rows[0] | {"date": "2202-01-01"}])
    bench.feed(rows[200:], 100)
    (alert,) = bench.alerts()
    assert near(alert["break_time"], 400)


def test_a_break_just_after_the_history_pages(tmp_path):
    paged = 0
    for seed in range(10):
        with Bench(tmp_path / str(seed)) as bench:
            rows = stream(500, seed, levels={302: 2})
            bench.start().push(rows[:300])
            bench.feed(rows[300:], 25, audits="all")
            paged += len(bench.alerts())
    assert paged >= 9  # its 95% interval may miss, and lie wholly in the history


def test_respacing_the_formula_forgives_nothing(bench):
    bench.start().feed(stream(400, slopes={300: 4}), 200)
    bench.start(formula="y~1+x").cycle()
    assert (bench.status()["state"], len(bench.alerts())) == ("unstable", 1)


def test_rows_that_arrive_with_an_edit_are_not_history(bench):
    rows = stream(500, levels={400: 4})
    bench.start().push(rows[:300])
    bench.start(formula="y ~ x + lag(x)").push(rows[300:])
    (alert,) = bench.alerts()
    assert near(alert["break_time"], 400)


def test_an_audit_redates_no_alert_of_an_episode_with_very_many_breaks(bench):
    breaks = range(100, 2600, 50)
    rows = stream(2600, levels={row: row for row in breaks})
    bench.start(rebaseline="auto").push(rows[:60])
    bench.push(rows[60:], audits="all")
    assert [alert["break_time"] for alert in bench.alerts()] == list(map(day, breaks))
