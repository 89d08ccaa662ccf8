import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from benchmarks.period_designs import NULLS, shared_shock
from betawatch.core import InputError, segment, stability_test
from betawatch.core.regression.periods import edges_of, inner_products, period_means


def draw(seed=0, length=120):
    return shared_shock(np.random.default_rng(seed), length)


def test_sums_within_periods_match_pandas():
    rng = np.random.default_rng(0)
    labels = np.sort(rng.integers(0, 12, 200))
    X, y, turn, fit = (
        rng.normal(size=(200, 3)),
        rng.normal(size=200),
        rng.normal(size=(3, 2)),
        np.ones(3),
    )
    edges, table = edges_of(labels, 200), pd.DataFrame(np.c_[X @ turn, y - X @ fit])
    centred = table - table.groupby(labels).transform("mean")
    squares, scores = inner_products(X, y, edges, turn, fit)
    assert period_means(X, edges) == pytest.approx(pd.DataFrame(X).groupby(labels).mean().values)
    assert squares == pytest.approx((centred[[0, 1]] ** 2).groupby(labels).sum().values)
    assert scores == pytest.approx(
        centred[[0, 1]].mul(centred[2], axis=0).groupby(labels).sum().values
    )


@pytest.mark.parametrize("name", NULLS)
def test_healthy_logs_and_panels_are_seldom_rejected(name):
    rng = np.random.default_rng(3)
    logs = [NULLS[name](rng, 60) for _ in range(20)]
    assert sum(stability_test(g.y, g.X, periods=g.periods).rejected for g in logs) <= 4


def test_a_level_shift_falls_between_periods_and_is_counted_in_rows():
    log = draw().moved(70, 0, 2.0)
    found = segment(log.y, log.X, periods=log.periods)
    [only] = found.breaks
    assert (only.index, found.test.n, found.test.periods) == (2800, 4800, 120)
    assert [row % 40 for row in only.interval] == [0, 0]
    assert [change.name for change in only.changed] == ["x0"]
    assert np.nanargmax(found.test.path) == found.test.break_index == 2800


def test_a_slope_that_averages_hide_is_found():
    log = draw()
    X = log.X.copy()
    X[:, 1] -= np.repeat(log.averages()[1][:, 1], 40)
    y = log.y + 0.4 * X[:, 1] * (log.periods >= 50)
    [only] = segment(y, X, periods=log.periods).breaks
    assert abs(only.index - 2000) <= 80
    assert [change.name for change in only.changed] == ["x1"]


def test_a_change_in_level_and_slope_is_one_break_and_two_dates_are_two():
    log = draw().moved(40, 0, 2.0).moved(40, 1, 1.0).moved(90, 1, -2.0)
    assert [b.index for b in segment(log.y, log.X, periods=log.periods).breaks] == [1600, 3600]


def test_the_order_within_periods_changes_nothing():
    log = draw().moved(70, 1, 0.3)
    order = np.lexsort([log.y, log.periods])
    first, second = (
        segment(log.y[rows], log.X[rows], periods=log.periods) for rows in (slice(None), order)
    )
    assert second.test.p_value == pytest.approx(first.test.p_value, rel=1e-6)
    assert [b.interval for b in second.breaks] == [b.interval for b in first.breaks] != []
    assert second.regimes[1].standard_errors == pytest.approx(first.regimes[1].standard_errors)


def test_standard_errors_are_those_clustered_by_period():
    log = draw(length=400)
    [regime] = segment(log.y, log.X, periods=log.periods).regimes
    plain = sm.OLS(log.y, log.X).fit(cov_type="cluster", cov_kwds={"groups": log.periods})
    assert regime.coefficients == pytest.approx(plain.params)
    assert regime.standard_errors == pytest.approx(plain.bse, rel=0.12)


@pytest.mark.parametrize(("moved", "spared"), [(0, 1), (1, 0)])
def test_a_subset_ignores_the_other_coefficient(moved, spared):
    log = draw()
    log.X[:, 1] += 3
    log = log.moved(60, moved, 1.5)
    assert stability_test(log.y, log.X, periods=log.periods, subset=moved).p_value < 1e-3
    assert not stability_test(log.y, log.X, periods=log.periods, subset=spared).rejected


def test_a_last_period_that_is_still_filling_is_no_break():
    log = draw()
    y = log.y[:-37] + 6.0 * (log.periods[:-37] == 119)
    assert not stability_test(y, log.X[:-37], periods=log.periods[:-37]).rejected


@pytest.mark.parametrize("count", [1, 4, 20])
def test_few_periods_are_unsure_however_many_rows(count):
    y = np.random.default_rng(0).normal(size=20_000)
    found = segment(y, np.ones(20_000), periods=np.arange(20_000) * count // 20_000)
    assert not found.test.reliable
    assert f"{count} period" in found.notes[0]


def test_distinct_labels_change_nothing():
    y = np.random.default_rng(0).normal(size=100)
    days = pd.date_range("2020-01-01", periods=100, tz="UTC")
    assert (
        stability_test(y, np.ones(100), periods=days).to_dict()
        == stability_test(y, np.ones(100)).to_dict()
    )


def test_min_size_still_counts_rows():
    log = draw().moved(112, 0, 4.0)
    assert segment(log.y, log.X, periods=log.periods).breaks[0].index == 4480
    assert segment(log.y, log.X, periods=log.periods, min_size=801).regimes[-1].start <= 3960


def test_the_papers_method_takes_the_averages():
    log = draw(length=300).moved(150, 0, 0.6)
    found = segment(log.y, log.X, method="V", periods=log.periods)
    averaged = segment(*log.averages(), method="V")
    assert found.test.statistic == pytest.approx(averaged.test.statistic)
    assert [b.index for b in found.breaks] == [40 * b.index for b in averaged.breaks] != []


@pytest.mark.parametrize(
    ("labels", "cure"),
    [
        (["a", "b"] * 20, "Sort y, X and periods by time"),
        ([1] * 39, "one label for each of 40 rows"),
        ([1.0] * 39 + [np.nan], "no label at row 39"),
        (pd.to_datetime(["2020-01-01"] * 39 + [None], utc=True), "no label at row 39"),
    ],
)
def test_bad_labels_are_refused(labels, cure):
    with pytest.raises(InputError, match=cure):
        stability_test(np.arange(40.0) % 7, np.ones(40), periods=labels)


@pytest.mark.parametrize("seed", range(5))
def test_a_rise_in_rare_events_is_one_break_and_quiet_runs_are_nothing(seed):
    rates = np.where(np.arange(3000) < 2000, 0.01, 0.1)
    found = segment(np.random.default_rng(seed).random(3000) < rates, np.ones(3000), alpha=0.01)
    assert [abs(b.index - 2000) < 120 for b in found.breaks] == [True]
    assert not found.notes
