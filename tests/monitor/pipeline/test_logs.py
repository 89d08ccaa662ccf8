"""A log without an id: the store ends with each of its rows once, however they arrive."""

import sqlite3
from collections import Counter
from contextlib import closing

import numpy as np
import pytest

from betawatch.monitor.data.crowding import Crowding
from betawatch.monitor.ingest import intake, storing
from betawatch.monitor.ingest.source_kind import NOW_A_LOG
from betawatch.monitor.pipeline import watching
from betawatch.monitor.store import codec
from betawatch.storage import definitions, monitors, set_aside
from tests.monitor.bench import day, stream, write_csv
from tests.monitor.data.sources.test_web import serve  # noqa: F401


@pytest.fixture(autouse=True)
def only_storing(monkeypatch):
    monkeypatch.setattr(watching, "advance", lambda context, members, settled: list(members))


def make_log(varied, days=10, size=20, seed=0):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=days * size) if varied else 1.0 * (rng.random(days * size) < 0.2)
    return [
        {"date": day(row // size), "y": y, "shop": "ab"[row % 2]}
        for row, y in enumerate(values.tolist())
    ]


@pytest.fixture(params=["varied", "zeros and ones"])
def rows(request):
    return make_log(request.param == "varied")


class Site:
    """A monitor of "log.csv", unless it is given another source."""

    def __init__(self, bench, source=None, **settings):
        self.bench, self.path = bench, bench.folder / "log.csv"
        self.settings = {"formula": "y ~ 1", "source": source or {"file": "log.csv"}, **settings}
        bench.start(**self.settings)

    def poll(self):
        assert not self.bench.cycle(audits="none").failing
        return self

    def write(self, rows, name="log.csv", append=False):
        write_csv(self.bench.folder / name, rows, append)
        return self.poll()

    def members(self):
        return self.bench.query(monitors.of_definition, "m")

    def stored(self):
        found = []
        for monitor in self.members():
            held = self.bench.query(codec.read, monitor.id, ["y", "shop"], monitor.revision)
            assert len(held) == monitor.observations
            for row, time in enumerate(held.times.tolist()):
                found.append({"date": str(np.datetime64(time, "us"))[:10], **held.cells(row)})
        return found

    def holds(self, rows):
        tally = [
            Counter((r["date"], r.get("y"), r["shop"]) for r in x) for x in (self.stored(), rows)
        ]
        assert tally[0] == tally[1]
        return self

    def revised(self):
        return sum(monitor.revised for monitor in self.members())

    def set_aside(self):
        return self.bench.query(set_aside.latest, self.members()[0].id, 1000)

    def definition(self):
        return self.bench.query(definitions.get, "m")


def test_appends_and_rereads_store_each_row_once_and_in_order(any_bench):
    rows = make_log(varied=False)
    site = Site(any_bench).write(rows[:50])
    for start in range(50, 150, 17):
        site.write(rows[start : start + 17], append=True)
    site.write(rows)
    Site(any_bench, formula="y ~ shop").poll()
    assert (site.stored(), site.revised()) == (rows, 0)


@pytest.mark.parametrize("group_by", [None, "shop"])
@pytest.mark.parametrize("append", [True, False])
def test_a_log_that_grows_row_by_row_loses_none(bench, rows, group_by, append):
    site = Site(bench, group_by=group_by).write(rows[:1])
    for row in range(1, 12):
        site.write(rows[row * append : row + 1], append=append)
    assert site.holds(rows[:12]).set_aside() == []
    assert NOW_A_LOG in site.definition().notices


def test_a_long_series_may_turn_into_a_log(bench, rows):
    rows = rows[:160:20] + rows[160:]
    site = Site(bench).write(rows[:8])
    for start in range(8, len(rows), 2):
        site.write(rows[start : start + 2], append=True)
    assert site.holds(rows).set_aside() == []


def test_a_series_whose_rows_are_restated_or_pasted_stays_one(bench):
    rows = stream(60, shop="a")
    site = Site(bench).write(rows + rows)
    site.write(rows[-20:], append=True)
    for row in range(0, 60, 4):
        rows[row]["y"] += 1
        site.write([rows[row]], append=True)
    assert site.holds(rows).revised() == 15


def test_a_log_that_was_stored_as_a_series_is_read_again(bench, rows, monkeypatch):
    with monkeypatch.context() as patch:
        patch.setattr(Crowding, "is_a_log", lambda *_: False)
        site = Site(bench).write(rows)
    cursor = site.definition().cursor
    del cursor["nature"]
    for _, bookmark in cursor["position"]["bookmarks"]:
        del bookmark["loose"]
    with bench.service.database.write() as connection:
        definitions.update(connection, "m", cursor=cursor)
    assert len(site.stored()) == 10
    assert site.poll().holds(rows).set_aside() == []


def test_a_log_stays_one_when_its_source_is_edited(bench, rows):
    Site(bench).write(rows)
    later = [rows[-1] | {"date": day(10)}, rows[-1] | {"date": day(10), "y": 7}]
    Site(bench, {"file": "other.csv"}).write(later, "other.csv").holds(rows + later)


@pytest.mark.parametrize("at", [0, 70, 199])
def test_an_edit_inside_a_period_touches_one_row(bench, rows, at):
    site = Site(bench).write(rows)
    rows.insert(at, rows[at] | {"y": 5})
    assert site.write(rows).holds(rows).revised() == 0
    rows[at] = rows[at] | {"y": 6}
    assert site.write(rows).holds(rows).revised() == 1
    assert site.write(rows[:at] + rows[at + 1 :]).holds(rows).revised() == 1


def test_outcomes_are_filled_in_where_they_belong(bench, rows):
    site = Site(bench).write(rows[:150] + [row | {"y": ""} for row in rows[150:190]])
    assert (site.write(rows).stored(), site.revised()) == (rows, 40)


def test_an_unended_line_counts_once(bench, rows):
    site = Site(bench, {"file": "log.jsonl"})
    lines = [str(row).replace("'", '"') for row in rows]
    for stop in (1, 2, 3, 30, 31, 32, 50):
        (bench.folder / "log.jsonl").write_text("\n".join(lines[:stop]))
        site.poll()
    site.holds(rows[:50])


@pytest.mark.parametrize("pattern", ["log.csv", "log.csv*"])
def test_a_period_may_span_a_rotation(bench, rows, pattern):
    site = Site(bench, {"file": pattern}).write(rows[:45])
    write_csv(site.path, rows[45:50], append=True)
    site.path.rename(bench.folder / "log.csv.1")
    site.write(rows[50:55]).holds(rows[:55])
    write_csv(site.path, rows[55:], append=True)
    Site(bench, {"file": pattern}, formula="y ~ shop").poll().holds(rows)


def test_a_period_may_span_a_truncation(bench, rows):
    Site(bench).write(rows[:50]).write(rows[50:58]).write(rows[58:60]).holds(rows[:60])


def test_a_file_may_be_pruned(bench, rows):
    Site(bench).write(rows[:150]).write(rows[100:170]).write(rows[120:]).holds(rows)


def test_the_files_of_a_glob_each_add_their_rows(bench, rows):
    zeros = [rows[-1] | {"y": 0}] * 10
    parts = [rows[:50], rows[50::2], rows[51::2], zeros, zeros]
    site = Site(bench, {"file": "part*.csv"})
    for number, part in enumerate(parts):
        site.write(part, f"part{number}.csv")
    parts[1][0]["y"] = 9
    assert site.write(parts[1], "part1.csv").holds(rows + 2 * zeros).revised() == 1


@pytest.mark.parametrize("group_by", [None, "shop"])
def test_snapshots_in_a_glob_add_only_what_is_new(bench, rows, group_by):
    site = Site(bench, {"file": "*.csv"}, group_by=group_by)
    for stop in (90, 130, 200):
        site.write(rows[:stop], f"export{stop}.csv").holds(rows[:stop])


def test_rows_dealt_into_other_files_count_once(bench):
    rows, site = make_log(varied=True), Site(bench, {"file": "*.csv"})
    site.write(rows[::2], "a.csv").write(rows[1::2], "b.csv")
    for number in range(3):
        site.write(rows[number::3], f"part{number}.csv")
    assert site.holds(rows).revised() == 0


@pytest.mark.parametrize("way", ["whole", "appended", "rotated"])
def test_a_kill_between_transactions_doubles_nothing(bench, rows, monkeypatch, way):
    site = Site(bench)
    if way != "whole":
        write_csv(site.write(rows[:25]).path, rows[25:30], append=True)
    if way == "rotated":
        site.path.rename(bench.folder / "log.csv.1")
    write_csv(site.path, rows[30 * (way != "whole") : 190], append=way == "appended")
    monkeypatch.setattr(storing, "_ROWS_PER_TRANSACTION", 30)
    encode = storing._encode_by_group

    def dying(*arguments):
        if bench.monitor().observations > 60:
            pytest.fail("killed")
        return encode(*arguments)

    with monkeypatch.context() as patch, pytest.raises(pytest.fail.Exception):
        patch.setattr(storing, "_encode_by_group", dying)
        site.poll()
    assert site.write(rows[190:], append=True).stored() == rows


@pytest.mark.parametrize("group_by", [None, "shop"])
def test_a_table_may_return_a_period_in_any_order(bench, rows, group_by):
    def fill(rows):
        with closing(sqlite3.connect(bench.folder / "source.db")) as database, database:
            database.executescript("DROP TABLE IF EXISTS t; CREATE TABLE t (date, y, shop)")
            shuffled = np.random.default_rng(len(rows)).permutation(rows)
            database.executemany("INSERT INTO t VALUES (:date, :y, :shop)", shuffled)
        return site.poll()

    source = {"sql": "sqlite:///source.db", "table": "t", "overlap": 5}
    site = Site(bench, source, group_by=group_by)
    for stop in (1, 2, 3, 30, 31, 70, 190):
        fill(rows[:stop])
    before = site.holds(rows[:190]).revised()
    rows[25]["y"] = 9
    assert fill(rows).holds(rows).revised() == before + 1


def test_an_address_may_serve_only_its_latest_rows(bench, serve):  # noqa: F811
    rows, server = make_log(varied=True), serve()
    site = Site(bench, {"url": server.url})
    for start in (0, 3, 10, 24, 39, 45):
        write_csv(site.path, rows[start : start + 15])
        server.answers[:] = [(200, {}, site.path.read_bytes())]
        site.poll().holds(rows[: start + 15])


def test_each_push_adds_its_rows_and_a_retry_adds_none(any_bench):
    rows, site = make_log(varied=False), Site(any_bench, {"push": True}, group_by="shop")
    pushes = [rows[:30], rows[30:31], rows[31:35], rows[35:]]
    assert [any_bench.push(push, audits="none")["added"] for push in pushes] == [30, 1, 4, 165]
    for push in pushes:
        receipt = any_bench.push(push, audits="none")
        assert (receipt["repeated"], receipt["notices"]) == (len(push), [intake._RETRY])
    any_bench.push([rows[30] | {"sent": "again"}], audits="none")
    site.holds([*rows, rows[30]])


def test_small_pushes_show_a_log_and_the_first_can_be_sent_again(bench):
    rows, site = make_log(varied=True, size=3), Site(bench, {"push": True})
    receipts = [bench.push(rows[start : start + 3], audits="none") for start in (0, 3, 6)]
    assert [(each["added"], each["set_aside"]) for each in receipts] == [(1, 2), (3, 0), (3, 0)]
    assert receipts[1]["notices"] == [NOW_A_LOG]
    bench.push(rows[:3], audits="none")
    site.holds(rows[:9])


def test_single_rows_that_keep_replacing_each_other_get_a_notice(bench):
    Site(bench, {"push": True})
    receipts = [bench.push([row], audits="none") for row in make_log(varied=True)[:4]]
    assert [each["notices"] for each in receipts] == [[], [], [], [intake._OVERWRITING]]


def test_a_file_in_a_partition_folder_may_still_be_emptied_and_written_on(bench):
    rows, name = make_log(varied=True), "region=north/log.csv"
    (bench.folder / name).parent.mkdir()
    Site(bench, {"file": "*/log.csv"}).write(rows[:50], name).write(rows[50:58], name).holds(
        rows[:58]
    )


def as_before_origins(bench):
    with bench.service.database.write() as connection:
        for statement in (
            "DROP TABLE origins",
            "DROP TABLE pushes",
            "DROP TABLE outcomes",
            "DROP TABLE outcome_sources",
            "ALTER TABLE outbox DROP COLUMN reached",
            "ALTER TABLE set_aside DROP COLUMN origin",
            "UPDATE betawatch_version SET version_num = '0007'",
        ):
            connection.exec_driver_sql(statement)


def test_an_upgrade_learns_each_files_generation_from_its_rows(any_bench):
    rows = make_log(varied=False)
    site = Site(any_bench).write(rows[:50])
    site.path.rename(any_bench.folder / "log.csv.1")
    site.write(rows[50:70])
    as_before_origins(any_bench)
    rows[55]["y"] = 7
    assert Site(any_bench).write(rows[50:90]).holds(rows[:90]).revised() == 1


def test_a_push_from_before_the_upgrade_is_still_known_for_a_retry(any_bench):
    rows = make_log(varied=False)
    Site(any_bench, {"push": True}).bench.push(rows, audits="none")
    as_before_origins(any_bench)
    site = Site(any_bench, {"push": True})
    assert any_bench.push(rows, audits="none")["repeated"] == 200
    site.holds(rows)


@pytest.mark.parametrize("key", [[], "id"])
def test_a_push_reads_no_more_of_its_day_than_it_has_rows(bench, monkeypatch, key):
    rows = [row | {"id": n} for n, row in enumerate(make_log(varied=True, days=1, size=2000))]
    site, parsed, untag = Site(bench, {"push": True}, key=key), [], codec.untag
    bench.push(rows[:1990], audits="none")
    monkeypatch.setattr(codec, "untag", lambda cells: parsed.append(cells) or untag(cells))
    bench.push(rows[1990:], audits="none")
    assert len(parsed) <= 10
    site.holds(rows)


def test_increments_may_be_rotated_to_a_file_that_begins_as_the_old_one_did(bench):
    rows = [{"date": day(0), "y": 0, "shop": "a"}] * 5
    site = Site(bench, {"file": "log.csv", "mode": "increments"}).write(rows[:2])
    site.path.rename(bench.folder / "log.csv.1")
    site.write(rows[2:]).holds(rows)
