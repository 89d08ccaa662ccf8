"""Lags within units, yes and no, and time in formulas: all that is settled among the levels."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.formula.lookalikes import lookalikes
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.offline import loading
from betawatch.monitor.support.errors import UserError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def coded(frame, text, time="date", **options):
    formula = Formula.parse(text)
    batch = loading.load(frame, formula, {"time": time, **options}, lambda _: None)
    return Regression.of(formula, batch.rows, batch.axis)


def series(dates, **columns):
    return pd.DataFrame({"date": dates, "y": np.arange(len(dates)) ** 1.5, **columns})


def panel(units="abcd", periods=30, share=1.0, name="unit"):
    rng = np.random.default_rng(0)
    index = pd.MultiIndex.from_product([pd.date_range("2024-01-01", periods=periods), list(units)])
    frame = index.to_frame(index=False, name=["date", name])
    frame["y"], frame["x"] = rng.normal(size=(2, len(frame)))
    return frame[rng.random(len(frame)) < share].reset_index(drop=True)


@pytest.mark.parametrize("share", [1, 0.6])
@pytest.mark.parametrize("key", ["unit", ["unit", "id"]])
def test_lags_stay_within_a_unit(share, key):
    frame = panel(share=share).assign(id=lambda f: f.index + 1000)
    rows, by_unit = coded(frame, "diff(y) ~ lag(x, 2)", key=key), frame.groupby("unit")
    plain = pd.concat([by_unit.y.diff(), by_unit.x.shift(2)], axis=1).dropna()
    assert_array_equal(rows.design.kept, plain.index)
    assert_allclose(np.column_stack([rows.design.y, rows.regressors]), plain)
    assert rows.notices() == []


@pytest.mark.parametrize(
    ("frame", "key"),
    [(panel().assign(id=lambda f: f.index), "id"), (panel(range(24), 5, name="hour"), "hour")],
)
def test_an_id_or_a_time_of_day_names_no_unit(frame, key):
    rows = coded(frame, "y ~ lag(x)", key=key)
    assert_array_equal(rows.regressors[:, 0], frame.x[:-1])
    assert "names no unit" in rows.notices()[0]


def test_24_stores_are_not_hours():
    frame = panel(range(24), 5, name="store")
    assert_array_equal(coded(frame, "y ~ lag(x)", key="store").regressors[:, 0], frame.x[:-24])


def test_a_log_has_no_earlier_row():
    rows = coded(panel(), "y ~ lag(x)")
    assert len(rows) == 0
    assert "--key" in rows.design.reasons[-1]


def test_levels_of_a_release_still_mean_the_row_before():
    frame = panel()
    rows = coded(frame, "y ~ lag(x)", key="unit")
    old = Regression.of(rows.formula, rows.rows, rows.axis, {})
    assert_array_equal(old.regressors[:, 0], frame.x[:-1])
    assert old.design.unseen


@pytest.mark.parametrize("key", ["unit", "id"])
def test_a_row_is_the_same_when_only_its_context_is_read(key):
    frame = panel(periods=90, share=0.5).assign(id=lambda f: f.index)
    text = "y ~ lag(diff(x)) + lag(unit) + trend() + weekday() + season('30d') + season(9.5, 1)"
    whole = coded(frame, text, key=key)
    levels = json.loads(json.dumps(whole.levels))
    for through in range(20, len(frame), 13):
        first = np.searchsorted(whole.rows.times, whole.context(through))
        tail = whole.rows.take(slice(first, None))
        part = Regression.of(whole.formula, tail, whole.axis, levels).design
        new = whole.design.X[whole.design.kept >= through]
        assert_array_equal(part.X[part.kept + first >= through], new)


@pytest.mark.parametrize(
    "words", [("yes", "No"), ("Y", "n"), ("T", "F"), ("ja", "nein"), ("yes", 0)]
)
def test_yes_is_1_and_no_is_0(words):
    frame = series(range(1, 22), won=[*words * 10, "maybe"])
    rows = coded(frame, "won ~ y")
    assert rows.design.y.tolist() == [1, 0] * 10
    assert rows.design.reasons == ("won is not a number",)
    assert coded(frame, "I(won - 1) ~ y").design.y.tolist() == [0, -1] * 10


def test_other_words_are_not_taken_for_yes_or_no():
    assert len(coded(series(range(1, 21), price=[*range(19), "no"]), "price ~ y")) == 19
    rows = coded(series(range(1, 21), sex=list("FFFM") * 5), "sex ~ y")
    assert len(rows) == 0
    assert "sex == 'M' ~" in rows.notices()[0]
    flag = series(range(1, 21), flag=["yes", "no"] * 10)
    assert coded(flag, "y ~ flag").design.names == ("Intercept", "flag[yes]")


@pytest.mark.parametrize("response", ["s == 'lost'", '(s == "LOST")', "I(1 - (s != 'lost'))"])
def test_the_positive_label_can_be_named(response):
    rows = coded(series(range(1, 6), s=["won", "Lost", None, "open", "lost"]), f"{response} ~ y")
    assert rows.design.y.tolist() == [0, 1, 0, 1]
    assert rows.design.reasons == ("s is missing",)


def test_a_label_that_no_row_has_gets_a_notice():
    (notice,) = coded(series([1, 2], s=["won", "lost"]), "s == 'lsot' ~ y").notices()
    assert "No row has the label" in notice


@pytest.mark.parametrize("step", ["MS", "ME", "QE", "YS", "W", "D", "15min"])
@pytest.mark.parametrize("term", ["trend()", "date"])
def test_a_trend_counts_usual_steps_through_gaps_and_summer_time(step, term):
    steps = np.delete(np.arange(100), [3, 50, 51])
    dates = pd.date_range("2001-01-01", periods=100, freq=step)[steps]
    rows = coded(series(dates), f"y ~ {term}", timezone="America/Havana")
    assert_array_equal(rows.regressors[:, 0], steps)


@pytest.mark.parametrize(("form", "option"), [("%Y%m", None), ("%Y day %j", "%Y day %j")])
def test_a_packed_or_patterned_time_is_a_trend_too(form, option):
    dates = pd.date_range("2001-01-01", periods=30, freq="MS").strftime(form)
    assert_array_equal(
        coded(series(dates), "y ~ date", date_format=option).regressors.T, [range(30)]
    )


def test_years_keep_their_values_and_other_dates_stay_categories():
    assert coded(series(range(1990, 2020)), "y ~ date").regressors[0, 0] == 1990
    dates = pd.date_range("2024-01-01", periods=50)
    rows = coded(series(dates, cohort=dates.strftime("%Y-%m")), "y ~ cohort")
    assert rows.design.names == ("Intercept", "cohort[2024-02]")


def test_the_calendar_is_that_of_the_zone():
    dates = pd.date_range("2024-02-25", periods=200, freq="5h", tz="Europe/Berlin")
    rows = coded(series(dates), "y ~ hour() + weekday() + month()", timezone="Europe/Berlin")
    X = pd.DataFrame((sample := rows.sample(lambda d: d + 2)).X, columns=sample.names)
    assert X.shape[1] == 1 + 23 + 6 + 2
    assert_array_equal(X["hour()[13]"], dates.hour == 13)
    assert_array_equal(X["weekday()[Sun]"], dates.day_of_week == 6)
    assert_array_equal(X["month()[Apr]"], dates.month == 4)


@pytest.mark.parametrize(
    ("term", "step", "period", "columns"),
    [
        ("season(365.25)", "D", 365.25, 4),
        ("season('1y', harmonics=3)", "ME", 12, 6),
        ('season("1y")', "QS", 4, 3),
        ("season(4)", "D", 4, 3),
        ("season(period='1d', harmonics=1)", "h", 24, 2),
    ],
)
def test_a_season_spans_the_waves_of_its_period(term, step, period, columns):
    rows = coded(series(pd.date_range("1950-01-01", periods=400, freq=step)), f"y ~ {term}")
    X = rows.sample(lambda d: d + 2, strict=True).X
    assert X.shape[1] == np.linalg.matrix_rank(X) == 1 + columns
    for harmonic in range(1, (columns + 1) // 2 + 1):
        wave = np.cos(2 * np.pi * harmonic * np.arange(400) / period + 1)
        assert_allclose(X @ np.linalg.lstsq(X, wave)[0], wave, atol=1e-9)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("y ~ hour()", "needs dates"),
        ("y ~ season('1y')", "needs dates"),
        ("y ~ season(1)", "2 or more rows"),
        ("y ~ season('1m')", "a duration in"),
        ("y ~ season(7, harmonics=0)", "harmonics is not"),
        ("y ~ month(date)", "brackets empty"),
        ("y ~ log(hour())", "cannot stand there"),
        ("trend() ~ y", "uses no column"),
    ],
)
def test_mistakes_name_their_cause(text, cause):
    with pytest.raises(UserError, match=cause):
        coded(series(range(1, 9)), text)


@pytest.mark.parametrize("odd", ["new york", "New-York", "NewYork.", "\uff2eew York"])
def test_a_label_typed_another_way_gets_a_notice(odd):
    (notice,) = coded(
        series(range(1, 8), city=["New York", "Rome"] * 3 + [odd]), "y ~ city"
    ).notices()
    assert f"{odd!r} (1 row) and 'New York'" in notice


def test_marks_that_mean_something_get_none():
    labels = ["A", "A-", "A+", "1.5", "15", "-15", "C", "C#", "<5", ">5", "?!", "!"]
    assert lookalikes("grade", dict.fromkeys(labels, 3)) == []
