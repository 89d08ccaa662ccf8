"""`keep`: what goes, what stays, and that the watch goes on."""

import pytest

from betawatch.monitor.admin.pruning import SLACK, Pruned, prune
from betawatch.monitor.views.evidence import verify
from tests.monitor.bench import day, stream, write_csv


def trim(bench, **options):
    done = prune(bench.service, "m", bench.act(), **options)
    bench.cycle()
    return done


def test_old_rows_go_for_good_and_a_later_break_still_pages(any_bench):
    rows, path = stream(860, slopes={800: 4}), any_bench.folder / "rows.csv"
    write_csv(path, rows[:700])
    bench = any_bench.start(source={"file": "rows.csv"}, keep="1y")
    bench.cycle()
    old = bench.status()["last_audit"]
    assert trim(bench, dry_run=True) == trim(bench) == Pruned(334, 0)
    assert trim(bench) == Pruned()
    gone, fresh = verify(bench.service, old), verify(bench.service, bench.status()["last_audit"])
    assert gone.pruned
    assert "were pruned" in gone.differences[0]
    assert (fresh.differences, fresh.record.result["n"]) == ([], 366)
    write_csv(path, rows[799::-1])
    bench.cycle()
    status = bench.status()
    assert (status["observations"], status["state"], bench.alerts()) == (466, "stable", [])
    write_csv(path, rows)
    bench.cycle()
    (alert,) = bench.alerts()
    assert day(795) <= alert["break_time"] <= day(805)


def test_a_short_keep_spares_what_the_watch_needs(bench):
    rows = stream(500)
    bench.start(keep="5d", formula="y ~ lag(x, 3)").push(rows)
    done = trim(bench)
    assert done.rows > 0
    assert done.rows + done.spared == 494
    assert bench.status()["state"] == "stable"
    assert "older than `keep`" in bench.push(rows[:1])["notices"][0]


@pytest.mark.parametrize("rebaseline", ["manual", "auto"])
def test_pruning_all_the_way_through_an_episode_changes_no_alert(bench, rebaseline):
    rows = stream(1100, levels={400: 7, 480: 1, 1050: 7})
    bench.start(keep="200d", rebaseline=rebaseline).push(rows[:350])
    for start in range(350, 1100, 50):
        bench.push(rows[start : start + 50], audits="none")
        prune(bench.service, "m", bench.act())
    told = [(alert["break_time"], alert["resolution"]) for alert in bench.alerts()]
    assert told == [(day(400), "recovered"), (day(1050), None)]
    assert bench.status()["observations"] < 300


def test_the_service_waits_until_a_tenth_has_gathered(bench):
    rows = stream(450)
    bench.start(keep="400d").push(rows[:430])
    assert trim(bench, slack=SLACK).rows == 0
    bench.push(rows[430:])
    assert trim(bench, slack=SLACK).rows == 49


def test_a_counters_rows_are_as_old_as_their_arrival(bench):
    rows = [row | {"step": i} for i, row in enumerate(stream(500))]
    bench.start(time="step", keep="30d").push(rows[:100])
    bench.wait(days=31)
    bench.push(rows[100:])
    assert trim(bench) == Pruned(100, 0)
