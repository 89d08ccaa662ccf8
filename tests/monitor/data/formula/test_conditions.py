"""Comparisons, blank labels and codes for a missing value."""

import numpy as np
import pandas as pd
import pytest

from betawatch.monitor import audit, replay
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis

NAN = float("nan")


def coded(text, levels=None, **columns):
    arrays = {
        name: np.array(cells, object if any(isinstance(c, str) for c in cells) else float)
        for name, cells in columns.items()
    }
    n = len(next(iter(arrays.values())))
    rows = Rows(np.arange(n), np.full(n, "", object), arrays)
    return Regression.of(Formula.parse(text), rows, TimeAxis("counter"), levels)


@pytest.mark.parametrize(
    ("condition", "expected"),
    [
        ("a < b", [1, 0, 0]),
        ("a >= b", [0, 1, 1]),
        ("a != b", [1, 0, 1]),
        ("a == 3 - 1", [0, 1, 0]),
        ("abs(a - b) <= 0.5", [0, 1, 0]),
        ("(a > 1) & (a <= b)", [0, 1, 0]),
        ("a == 1 | a > 1 & a > b", [1, 0, 1]),
        ("(a == 1 | a > 1) & a > b", [0, 0, 1]),
        ("2 * (a > -1) - (a > b)", [2, 2, 1]),
    ],
)
def test_a_condition_is_one_or_zero_and_missing_with_its_parts(condition, expected):
    design = coded(f"I({condition}) ~ 1", a=[1, 2, 3, NAN], b=[2, 2, 2, 2]).design
    assert (design.y.tolist(), design.reasons) == (expected, ("a is missing",))


def test_two_columns_of_labels_are_compared_whatever_their_case():
    rows = coded("I(a == b) ~ 1", a=["cat", "Dog", 3.0, None], b=["dog", "dog", 3.0, "cat"])
    assert (rows.design.y.tolist(), rows.design.reasons) == ([0, 1, 1], ("a is missing",))
    assert "never agree" in coded("a == b ~ 1", a=["cat", "dog"], b=[1, 2]).notices()[0]


@pytest.mark.parametrize(
    ("text", "cause"),
    [("I(a < b < c) ~ 1", "chained"), ("y ~ a > 1", "inside I"), ("I(a < 'x') ~ 1", "a label")],
)
def test_a_mistaken_condition_names_its_cure(text, cause):
    with pytest.raises(UserError, match=cause):
        Formula.parse(text)


def test_a_label_without_its_quotes_is_told_to_have_them():
    with pytest.raises(UserError, match="in quotes"):
        audit(pd.DataFrame({"y": ["won", "lost"] * 20}), "y == lost ~ 1")


def test_a_mostly_blank_label_has_blank_as_its_base_but_an_outcome_has_not():
    labels = [None, "Easter", None, None, "Advent"]
    rows = coded("y ~ h", y=[1, 2, 3, 4, 5], h=labels)
    assert (len(rows), rows.design.names) == (5, ("Intercept", "h[Advent]", "h[Easter]"))
    assert "blank is its base level" in rows.notices()[0]
    assert len(coded("h == 'Easter' ~ 1", h=labels)) == 2
    assert len(coded("y ~ h", y=[1, 2, 3], h=["a", None, "b"])) == 2
    assert len(coded("y ~ h", {"h": ["Advent", "Easter"]}, y=[1] * 5, h=labels)) == 2  # as stored


@pytest.mark.parametrize(
    ("odd", "set_aside"),
    [
        ([-9999], 1),
        ([999, 999], 2),
        ([-999, 32767, 32767], 3),
        ([999], 0),
        ([0, 0], 0),
        ([99, 99], 0),
    ],
)
def test_only_a_far_value_that_looks_like_a_code_is_set_aside(odd, set_aside):
    values = [*np.linspace(100, 110, 30), *odd]
    assert len(coded("y ~ 1", y=values).design.skipped) == set_aside
    assert not len(coded("y ~ 1", {}, y=values).design.skipped)  # as an earlier release stored it


def load(column, code):
    rng = np.random.default_rng(0)
    table = pd.DataFrame({"date": pd.date_range("2023-01-01", periods=300)})
    table["temp"] = rng.normal(15, 5, 300)
    table["load"] = 300 - 4 * table["temp"] + rng.normal(0, 5, 300) + 25 * (table.index >= 200)
    table.loc[60::37, column] = code
    return table


@pytest.mark.parametrize("column", ["load", "temp"])
@pytest.mark.parametrize(("code", "missing"), [(-9999, None), (-5000, [-5000])])
def test_codes_hide_no_break_and_raise_no_alert(column, code, missing):
    found = audit(load(column, code), "load ~ temp", missing=missing).to_dict()
    assert ([each["label"] for each in found["breaks"]], found["n"]) == (["2023-07-20"], 293)
    assert missing or any(f"{column} has -9999" in notice for notice in found["notices"])
    (alert,) = replay(load(column, code), "load ~ temp", missing=missing)
    assert "2023-07-20" <= alert["raised_at"] <= "2023-07-27"
