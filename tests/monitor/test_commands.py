"""The commands, called as a shell would call them."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest

from betawatch.monitor.config.writing import config_text
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import PUSHED, day, stream, write_csv


def saved(rows, name="rows.csv", append=False):
    write_csv(Path(name), rows, append)
    return name


def test_audit_gives_the_verdict_first(betawatch):
    file = saved(stream(400, slopes={200: 3}))
    printed = betawatch("audit", file, "y ~ x", "--time", "date", "--fail-on-break", code=1)
    assert printed.startswith("y responded more strongly to x (slope 1.05 to 3.1)")
    assert "The coefficients changed" in printed.splitlines()[0]
    assert "that is about 2." in printed.splitlines()[0]
    assert "paper's V" in printed


def test_audit_of_louder_noise_finds_no_break_and_notes_it(betawatch):
    printed = betawatch("audit", saved(stream(400, noise={200: 3})), "y ~ x", "--fail-on-break")
    assert printed.startswith("No coefficient change found")
    assert "noise rose" in printed


@pytest.mark.parametrize("method", ["calibrated", "V", "Q"])
def test_audit_as_json(betawatch, method):
    rows = stream(400, slopes={200: 3})
    rows[5]["y"], rows[6]["date"] = "", "soon"
    audit = betawatch("audit", saved(rows), "y ~ x", "--time", "date", "--method", method, "--json")
    assert (audit["n"], audit["dropped_rows"], audit["rejected"]) == (398, 2, True)
    found = min(audit["breaks"], key=lambda each: each["p_value"])
    assert found["interval"][0] <= found["index"] <= found["interval"][1]
    assert found["time"] == day(found["index"] + 2)
    assert abs(found["index"] - 198) < 12
    assert audit["regimes"][-1]["coefficients"]["x"] == pytest.approx(3, abs=0.3)


def test_audit_can_test_some_coefficients_alone(betawatch):
    file = saved(stream(400, levels={200: 2}))
    assert betawatch("audit", file, "y ~ x", "--only", "Intercept", "--json")["rejected"]
    assert not betawatch("audit", file, "y ~ x", "--only", "x", "--json")["rejected"]


def test_audit_of_a_panel_counts_every_row_and_adjusts_across_groups(betawatch):
    rows = (
        stream(200, 1, area="a") + stream(200, 2, slopes={100: 3}, area="b") + stream(2, area="c")
    )
    pooled = betawatch("audit", saved(rows), "y ~ x", "--json")
    assert pooled["n"] == 402
    assert "--group-by" in pooled["notices"][-1]
    _, broken, short = betawatch("audit", "rows.csv", "y ~ x", "--group-by", "area", "--json")
    assert broken["adjusted_p_value"] == pytest.approx(2 * broken["p_value"])
    assert "rows" in short["error"]
    assert "1 of 2 groups" in betawatch("audit", "rows.csv", "y ~ x", "--group-by", "area")


@pytest.mark.parametrize(
    ("formula", "options", "named"),
    [
        ("y ~ xx", [], "'x'"),
        ("y ~ x + twice", [], "'twice' are collinear"),
        ("y ~ 0 + zero", [], "'zero' is all zero"),
        ("zero ~ x", [], "constant"),
        ("twice ~ x", [], "exact"),
        ("y ~ lag(x, 98)", [], "rows"),
        ("y ~ x", ["--alpha", "2"], "alpha"),
        ("y ~ x", ["--timezone", "Mars"], "time zone"),
        ("y ~ x", ["--report", "no/such/folder.html"], "folder.html"),
        ("y ~ x", ["--report", "rows.csv"], "overwrite"),
    ],
)
def test_bad_input_is_named_without_a_traceback(betawatch, formula, options, named):
    file = saved([row | {"twice": 2 * row["x"], "zero": 0} for row in stream(100)])
    assert named in betawatch("audit", file, formula, *options, code=2)


def test_replay_says_what_would_have_paged_and_when(betawatch):
    file = saved(stream(900, slopes={300: 3, 600: 0}))
    first, second = betawatch("replay", file, "y ~ x", "--json")
    assert day(300) < first["raised_at"] < day(400)
    assert day(590) < second["break_time"] < day(610)
    assert betawatch("replay", file, "y ~ x", "--rebaseline", "manual").startswith("1 alert would")
    assert [path.name for path in Path().iterdir()] == [file]


def test_from_init_to_a_handled_alert(betawatch):
    rows = stream(500, slopes={350: 3})
    betawatch("init", saved(rows[:300], "sales.csv"), "y ~ x")
    assert "exists" in betawatch("init", "sales.csv", "y ~ x", code=2)
    assert "300 rows" in betawatch("check")
    assert betawatch("status", "--json")[0]["state"] == "warming-up"
    betawatch("run", "--once")
    saved(rows[300:], "sales.csv", append=True)
    betawatch("run", "--once")
    (status,) = betawatch("status", "--json")
    assert (status["name"], status["state"], status["observations"]) == ("sales", "unstable", 500)

    assert "more strongly to x" in betawatch("alerts", "list")
    betawatch("alerts", "ack", 1, "-m", "=1+1", "--by", "[bold]risk")
    assert "until" in betawatch("alerts", "silence", "sales", "--for", "2d")
    assert "rebaseline" in betawatch("alerts", "resolve", 1)
    assert betawatch("alerts", "list", "--open", "--json") == []
    assert "Did you mean 'sales'" in betawatch("rebaseline", "sale", code=2)
    betawatch("rebaseline", "sales", "--from", day(360))
    assert betawatch("status", "--json")[0]["state"] == "stable"

    assert [audit["n"] for audit in betawatch("audits", "sales", "--json")] == [500, 300]
    assert "matches" in betawatch("verify", 1)
    betawatch("report", "sales", "-o", "report.html")
    assert "more strongly to x" in Path("report.html").read_text("utf-8")
    assert "acknowledged,[bold]risk,'=1+1" in betawatch("log")


def test_a_missing_source_fails_check_and_run(betawatch):
    betawatch("init", saved(stream(50)), "y ~ x")
    Path("rows.csv").unlink()
    assert "FAILED: rows" in betawatch("check", code=1)
    assert "failing" in betawatch("run", "--once", code=1)
    assert "broker" in betawatch("worker", code=2)


def test_without_a_configuration_it_says_how_to_get_one(betawatch):
    assert "betawatch init" in betawatch("status", code=2)


def test_in_the_demo_the_slope_pages_once_and_the_noise_never(betawatch):
    printed = betawatch("demo", "--once")
    alerts = [line for line in printed.splitlines() if " instability " in line]
    pages = [
        sum(f"{name}: " in line for line in alerts)
        for name in ("slope-breaks", "noise-triples", "stable")
    ]
    assert pages == [1, 0, 0]


def test_help_imports_nothing_heavy():
    script = "import sys, betawatch.monitor.cli; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert not {"numpy", "pandas", "pydantic", "sqlalchemy"} & set(loaded)


def test_check_fails_on_what_run_would_refuse(betawatch):
    betawatch("init", saved(stream(50)), "y ~ x")
    betawatch("run", "--once")
    config = Path("betawatch.toml")
    config.write_text(f"host = '0.0.0.0'\n{config.read_text()}timezone = 'Asia/Tokyo'\n")
    printed = betawatch("check", code=1)
    assert "BETAWATCH_TOKEN" in printed
    assert "`timezone`" in printed


UPKEPT = """
[channels.ops]
webhook = "${HOOK}"
[monitors.%s]
formula = "y ~ x"
time = "date"
source = { file = "rows.csv" }
keep = "300d"
"""


def test_commands_that_read_write_nothing_and_need_no_secret(betawatch, monkeypatch):
    saved(stream(200))
    Path("betawatch.toml").write_text(UPKEPT % "m")
    assert betawatch("status", "--json")[0]["state"] == "warming-up"
    assert not Path("betawatch.db").exists()
    assert "HOOK" in betawatch("run", "--once", code=2)
    with monkeypatch.context() as patch:
        patch.setenv("HOOK", "http://127.0.0.1:9/")
        betawatch("run", "--once")
    Path("betawatch.toml").write_text(UPKEPT % "added")
    with closing(sqlite3.connect("betawatch.db")) as store:
        before = store.execute("PRAGMA data_version").fetchone()
        assert [each["name"] for each in betawatch("status", "--json")] == ["added"]
        for command in ("audits added", "audits m", "log", "verify 1", "report m -o m.html"):
            betawatch(*command.split())
        assert store.execute("PRAGMA data_version").fetchone() == before


def test_retract_prune_and_retire(betawatch, monkeypatch):
    monkeypatch.setenv("HOOK", "http://127.0.0.1:9/")
    saved(stream(400))
    Path("betawatch.toml").write_text(UPKEPT % "m")
    betawatch("run", "--once")
    assert betawatch("retract", "m", "--at", day(200)) == "Retracted 1 row of m.\n"
    assert "matches" in betawatch("verify", 1)
    assert betawatch("prune") == "m: pruned 99 rows.\n"
    assert "pruned" in betawatch("verify", 1, code=1)
    Path("betawatch.toml").write_text(UPKEPT % "other")
    assert "Erased its audits and 300 rows" in betawatch("retire", "m", "--erase")


def test_a_groups_dropped_rows_include_those_without_a_time(betawatch):
    rows = stream(100, shop="a") + stream(100, 1, shop="b")
    rows[5]["date"] = "soon"
    found = betawatch(
        "audit", saved(rows), "y ~ x", "--group-by", "shop", "--time", "date", "--json"
    )
    assert [(each["n"], each["dropped_rows"]) for each in found] == [(99, 1), (100, 0)]


def test_cron_jobs_with_different_files_leave_each_other_alone(betawatch, monkeypatch):
    def run(file, *names):
        tables = {name: PUSHED | {"source": {"file": f"{name}.csv"}} for name in names}
        top = f"[channels.{file}]\nwebhook = '{hook.url}'\n[defaults]\nnotify = ['{file}']\n"
        Path(f"{file}.toml").write_text(top + config_text(tables))
        betawatch("run", "--once", "--config", f"{file}.toml", code=int("missing" in names))
        with closing(sqlite3.connect("betawatch.db")) as store:
            retired = store.execute("SELECT monitor FROM journal WHERE action = 'retired'")
            states = store.execute("SELECT state FROM outbox")
            return [name for (name,) in retired], [state for (state,) in states]

    for name in "abcd":
        saved(stream(30), f"{name}.csv")
    with rig.receiving() as hook:
        hook.usually = rig.answer(503)
        assert run("first", "missing") == ([], ["pending"])
        assert run("second", "a", "b") == ([], ["pending"])
        assert run("moved", "a") == (["b"], ["pending"]), "it has a monitor of the second"
        assert run("moved", "c") == (["b", "a"], ["pending"]), "it is the same file"
        monkeypatch.setattr("betawatch.monitor.store.service.gethostname", lambda: "elsewhere")
        assert run("moved", "d") == (["b", "a"], ["pending"])
