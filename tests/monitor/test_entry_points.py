"""`audit` and `replay`, as Python users call them."""

import json
import sys

import pandas as pd
import pytest

from betawatch.monitor import audit, replay
from betawatch.monitor.cli import main
from tests.monitor.bench import day, stream


@pytest.fixture
def table():
    return pd.DataFrame(stream(500, slopes={300: 4}))


@pytest.fixture
def command(table, tmp_path, monkeypatch, capsys):
    def run(name, *options):
        table.to_csv(file := tmp_path / "model.csv", index=False)
        monkeypatch.setattr(
            sys, "argv", ["betawatch", name, str(file), "y ~ x", "--json", *options]
        )
        with pytest.raises(SystemExit):
            main()
        return json.loads(capsys.readouterr().out)

    return run


def test_a_table_gives_the_commands_json(table, command):
    table.loc[7, "y"] = None
    assert audit(table, "y ~ x", time="date").to_dict() == command("audit", "--time", "date")
    alerts = replay(table, "y ~ x", time="date")
    assert len(alerts) == 1
    assert alerts == command("replay", "--time", "date")


def test_groups_give_the_commands_list(table, command):
    table["shop"] = ["a", "b"] * 250
    result = audit(table, "y ~ x", time="date", group_by="shop")
    assert result.to_dict() == command("audit", "--time", "date", "--group-by", "shop")
    assert str(result).startswith("The coefficients changed in 2 of 2 groups")


@pytest.mark.parametrize(
    "reshape",
    [
        lambda t: t.assign(date=pd.to_datetime(t.date)),
        lambda t: t.assign(date=pd.to_datetime(t.date, utc=True)),
        lambda t: t.assign(date=pd.to_datetime(t.date).dt.date),
        lambda t: t.set_index("date"),
        lambda t: t.set_index(pd.DatetimeIndex(t.date.to_numpy())).drop(columns="date"),
        lambda t: t.set_index(pd.PeriodIndex(t.date, freq="D")).drop(columns="date"),
        lambda t: t.convert_dtypes(),
        lambda t: t.sample(frac=1, random_state=0),
    ],
)
def test_the_tables_shape_changes_nothing(table, reshape):
    expected, found = (audit(t, "y ~ x").to_dict() for t in (table, reshape(table)))
    assert found["data_hash"] == expected["data_hash"]
    assert day(295) < found["breaks"][0]["time"][:10] < day(305)


def test_a_result_prints_its_verdict_and_draws_itself(table, tmp_path):
    result = audit(table.rename(columns={"x": "<b>"}), "y ~ `<b>`", report=tmp_path / "r.html")
    assert str(result).startswith(result.to_dict()["verdict"])
    assert "The coefficients changed" in str(result)
    html = result._repr_html_()
    assert "<svg" in html
    assert "slope on <b>" not in html
    assert "strongly to <b>" not in html
    assert "The coefficients changed" in (tmp_path / "r.html").read_text("utf-8")


@pytest.mark.parametrize("call", [audit, replay])
def test_bad_input_names_its_cause(table, call):
    for given, options, named in [
        (table, {"tme": "date"}, "Did you mean 'time'"),
        (table[:0], {}, "no rows"),
        (table.to_numpy(), {}, "DataFrame"),
        (table.drop(columns="x"), {}, "no column 'x'"),
        (table, {"alpha": 3}, "alpha"),
    ]:
        with pytest.raises(ValueError, match=named):
            call(given, "y ~ x", **options)
