import dataclasses
import json

import numpy as np
import pandas as pd
import pytest

from betawatch.core import Alarm, Change, segment, stability_test


@pytest.fixture(scope="module")
def table():
    rng = np.random.default_rng(0)
    index = pd.date_range("2020-01-01", periods=200)
    X = pd.DataFrame({"const": 1.0, "<b>": rng.normal(size=200)}, index)
    return 9 * X["<b>"] * (np.arange(200) >= 120) + rng.normal(size=200), X


def test_a_segmentation_is_strict_json(table):
    document = json.loads(json.dumps(segment(*table).to_dict(), allow_nan=False))
    assert document["breaks"][0]["label"] == "2020-04-30T00:00:00"
    assert document["breaks"][0]["changed"][0]["name"] == "<b>"
    assert document["test"]["path"][0] is None
    assert [(r["start"], r["stop"]) for r in document["regimes"]] == [(0, 120), (120, 200)]


def test_text_leads_with_the_verdict(table):
    y, X = table
    assert str(segment(y, X)).startswith("1 break in 200 rows\nbreak at 2020-04-30")
    assert str(stability_test(y, X)).startswith("Coefficients changed near 2020-04-30")
    stable = str(stability_test(y[:120], X[:120]))
    assert stable.startswith("No coefficient change found")
    assert "would likely have shown" in stable


def test_names_stay_text_in_notebook_tables(table):
    result = segment(*table)
    alarm = Alarm(9, 5, (Change("<b>", 1, 0.0, 1.0, (0.5, 1.5)),), 1.0)
    for shown in (result, result.breaks[0], result.regimes[0], alarm):
        html = shown._repr_html_()
        assert "<table>" in html
        assert "&lt;b&gt;" in html
        assert html.count("<b>") == 1


def test_results_are_frozen_and_keep_the_index(table):
    result = stability_test(*table)
    assert result.path.index.equals(table[1].index)
    with pytest.raises(dataclasses.FrozenInstanceError):
        result.p_value = 1.0
