"""Formulas that settle something, in the service and in the commands."""

import tomllib

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

from betawatch.monitor import audit, replay
from betawatch.monitor.cli import app
from betawatch.monitor.views.evidence import verify
from betawatch.storage import definitions
from tests.monitor.bench import Bench, stream


def shops(days=90):
    """Shop c is away for a long while, and d opens late."""
    rows = [row | {"shop": shop} for seed, shop in enumerate("abcd") for row in stream(days, seed)]
    frame = pd.DataFrame(rows).sort_values(["date", "shop"])
    day = frame.index % days
    frame["won"] = np.where(frame.y > 1, "yes", "no")
    away = ((frame.shop == "c") & (day > 62) & (day < 80)) | ((frame.shop == "d") & (day < 70))
    return frame[~away]


@pytest.mark.parametrize("formula", ["diff(y) ~ lag(x, 2) + date", "won ~ weekday() + season(30)"])
def test_rows_that_come_a_few_at_a_time_give_the_same_model(tmp_path, formula):
    frame = shops()
    rows, settings = frame.to_dict("records"), {"key": "shop", "timezone": "Asia/Tokyo"}
    with Bench(tmp_path / "few") as few, Bench(tmp_path / "all") as once:
        few.start(formula=formula, **settings).feed(rows[:9], 3)
        few.push(rows[9:170])
        few.feed(rows[170:], 7)
        few.cycle(audits="all")
        once.start(formula=formula, **settings).push(rows)
        offline = audit(frame, formula, time="date", **settings).to_dict()
        for bench in few, once:
            checked = verify(bench.service, bench.monitor().last_audit_id)
            assert checked.differences == []
            assert checked.record.result["regimes"] == offline["regimes"]
            assert bench.monitor().progress["position"]["usable"] == offline["n"]
        assert few.alerts("failing") == []
        assert ("new-category" in few.actions()) == ("weekday" in formula)


def test_a_panel_s_first_period_is_no_fault_and_a_lookalike_gets_a_notice(tmp_path):
    def period(day):
        return [{"date": day, "shop": f"s{n}", "y": n % 7, "g": "north"} for n in range(40)]

    with Bench(tmp_path) as bench:
        bench.start(formula="y ~ lag(y) + g", key="shop").push(period("2024-01-01"))
        assert bench.monitor().problems == {}
        bench.push(period("2024-01-02"))
        bench.push([period("2024-01-03")[0] | {"g": "North"}])
        assert "'North' (1 row) and 'north'" in bench.query(definitions.get, "m").notices[0]


def test_fractional_times_keep_their_values_in_the_store(tmp_path):
    rows = [row | {"date": at / 4} for at, row in enumerate(stream(90, levels={61: 9}))]
    with Bench(tmp_path) as bench:
        bench.start(formula="y ~ x + trend()").feed(rows, 45)
        bench.cycle(audits="all")
        checked = verify(bench.service, bench.monitor().last_audit_id)
        assert checked.differences == []
        assert [found["time"] for found in checked.record.result["breaks"]] == [15.25]


def hours():
    times = pd.date_range("2024-05-01", periods=120, freq="h")
    y = np.random.default_rng(0).normal(size=120) + 9 * (np.arange(120) >= 62)
    return pd.DataFrame({"Date": times.date, "Time": times.strftime("%I:%M %p"), "y": y})


@pytest.mark.parametrize("option", ["--time", "--key"])
def test_init_writes_a_time_in_two_columns_and_the_service_reads_it(tmp_path, option):
    hours().to_csv(path := tmp_path / "m.csv", index=False)
    config = tmp_path / "betawatch.toml"
    line = ["init", str(path), "y ~ 1", "--time", "Date", option, "Time", "--config", str(config)]
    assert CliRunner().invoke(app, line).exit_code == 0
    tables = tomllib.loads(config.read_text())
    assert tables["monitors"]["m"]["time"] == ["Date", "Time"]
    assert "key" not in tables["monitors"]["m"]
    with Bench(tmp_path) as bench:
        bench.start(tables).cycle()
        bench.start(tables).cycle()
        (found,) = verify(bench.service, bench.monitor().last_audit_id).record.result["breaks"]
        assert found["time"] == "2024-05-03T14:00:00+00:00"
        assert "reconfigured" not in bench.actions()


def test_a_constant_regressor_is_left_out_but_other_collinearity_is_refused(caplog):
    frame = pd.DataFrame(stream(80, f=20.0, zero=0.0)).assign(twice=lambda rows: 2 * rows.x)
    document = audit(frame, "y ~ f + x + zero", time="date").to_dict()
    assert document["p_value"] == audit(frame, "y ~ x", time="date").to_dict()["p_value"]
    assert any(note.endswith("f, zero.") for note in document["notes"])
    assert "f" in audit(frame, "y ~ 0 + f + x", time="date").to_dict()["regimes"][0]["coefficients"]
    assert replay(frame, "y ~ f + x", time="date") == []
    assert "f is constant" in caplog.text
    with pytest.raises(ValueError, match="collinear"):
        audit(frame, "y ~ x + twice", time="date")


def test_lags_work_in_groups_without_a_key():
    assert replay(shops().query("shop < 'c'"), "y ~ lag(x)", time="date", group_by="shop") == []


def test_an_untested_group_fails_the_check(tmp_path):
    pd.DataFrame(stream(80, g="a") + stream(3, g="b")).to_csv(path := tmp_path / "m.csv")
    line = ["audit", str(path), "y ~ x", "--time", "date", "--group-by", "g"]
    result = audit(path, "y ~ x", time="date", group_by="g")
    assert (result.rejected, result.untested) == (False, ["b"])
    assert CliRunner().invoke(app, [*line, "--fail-on-break"]).exit_code == 1
