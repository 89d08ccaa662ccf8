import json

import numpy as np
import pandas as pd
import pytest

from betawatch import core
from betawatch.monitor.plot import plot
from tests.monitor.pages.reading import Page

N = 120


def sample(index=None):
    x, noise = np.random.default_rng(0).normal(size=(2, N))
    y = np.where(np.arange(N) < 60, 1, 6) * x + 0.3 * noise
    return pd.Series(y, index), pd.DataFrame({"Intercept": 1.0, "<x>": x}, index)


def drawn(*arguments):
    return Page(plot(*arguments)._repr_html_())


@pytest.mark.parametrize(
    ("index", "label"),
    [
        (None, "60"),
        (pd.RangeIndex(1900, 1900 + N), "1960"),
        (pd.period_range("2000-01", periods=N, freq="M"), "2005-01"),
        (pd.date_range("2020-01-01", periods=N), "2020-03-01"),
        (pd.date_range("2020-01-01", periods=N).date, "2020-03-01"),
        (pd.date_range("2020-01-01", periods=N, freq="h", tz="CET"), "2020-01-03 12:00 CET"),
        (pd.date_range("2020-01-01", periods=N)[::-1], "60"),
        ([f"row {row}" for row in range(N)], "60"),
    ],
)
def test_rows_are_labelled_by_the_index_when_it_is_an_ordered_time(index, label):
    y, X = sample(index)
    page = drawn(core.segment(y, X), y, X)
    assert json.loads(page.values("data-times")[0])["labels"][60] == label
    assert "Slope on <x>" in page.text


def test_the_residuals_are_those_of_least_squares():
    y, X = (table.to_numpy() for table in sample())
    chart = json.loads(drawn(core.cusum_test(y, X), y, X).values("data-chart")[0])
    expected = y - X @ np.linalg.lstsq(X, y)[0]
    assert dict(chart["readings"])["Residual"] == pytest.approx(expected, rel=1e-3)


def test_a_result_alone_draws_its_path(tmp_path):
    result = core.stability_test(*sample())
    plot(result).save(tmp_path / "plot.html")
    [chart] = map(
        json.loads, Page((tmp_path / "plot.html").read_text("utf-8")).values("data-chart")
    )
    path = np.array(dict(chart["readings"])["Statistic"], dtype=float)
    assert path == pytest.approx(result.path.to_numpy(), rel=1e-3, nan_ok=True)
    assert chart["threshold"] == result.critical_value


def test_the_wrong_arguments_are_explained():
    y, X = sample()
    result = core.segment(y, X)
    with pytest.raises(core.InputError, match="both y and X"):
        plot(result, y)
    with pytest.raises(core.InputError, match="100 rows, but the result is of 120"):
        plot(result, y[:100], X[:100])
    with pytest.raises(core.InputError, match="cannot draw a Break"):
        plot(result.breaks[0])
