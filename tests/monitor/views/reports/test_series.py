import numpy as np
import orjson
import pytest
from hypothesis import given
from hypothesis import strategies as st

from betawatch.core import Break, TestResult
from betawatch.monitor.audits.series import bare_series, rounded


def series_of(residuals, path=None, breaks=()):
    n = len(residuals)
    path = np.ones(n) if path is None else path
    test = TestResult("V", n, 0.05, 1.0, 3.0, 0.5, False, 0, path)
    found = [Break(row, (row - 2, row + 3), 0.01, (), 1.0) for row in breaks]
    return bare_series(np.arange(n) * 10, test, found, residuals)


def test_thinning_a_million_rows_keeps_every_spike_and_the_peak_of_the_test():
    rng = np.random.default_rng(0)
    residuals, path = rng.normal(size=1_000_000), rng.random(1_000_000)
    spikes = {1: 40.0, 123_456: -25.0, 123_457: 31.0, 700_001: 9.0, 999_998: -12.0}
    residuals[list(spikes)] = list(spikes.values())
    path[:5000], path[5001] = np.nan, 17.0

    series = series_of(residuals, path, breaks=[400_000])

    drawn = dict(zip(series["times"], series["residuals"], strict=True))
    assert {row: drawn[10 * row] for row in spikes} == spikes
    assert series["path"][series["times"].index(50_010)] == 17.0
    assert {0, 4_000_000, 9_999_990} <= drawn.keys()
    assert series["breaks"] == [[3_999_980, 4_000_000, 4_000_030]]
    assert len(orjson.dumps(series)) < 80_000


def test_a_short_series_is_kept_whole():
    residuals = np.random.default_rng(1).normal(size=300)
    assert series_of(residuals)["residuals"] == pytest.approx(residuals, rel=1e-3)


@pytest.mark.parametrize("unit", [1e-200, 1.0, 1e200])
def test_the_band_is_a_rolling_mean_and_deviation_that_stops_at_a_break(unit):
    values = np.random.default_rng(2).normal(size=200) + 5 * (np.arange(200) >= 120)
    series = series_of(values * unit, breaks=[120])
    reach = series["window"] // 2
    for row, (low, high) in enumerate(zip(*series["band"], strict=True)):
        start, stop = (0, 120) if row < 120 else (120, 200)
        near = values[max(start, row - reach) : min(stop, row + reach + 1)]
        expected = near.mean() - 2 * near.std(), near.mean() + 2 * near.std()
        assert (low / unit, high / unit) == pytest.approx(expected, rel=1e-3)


@given(st.floats(-1e300, 1e300))
def test_rounding_keeps_four_digits(value):
    assert rounded(np.array([value])) == [pytest.approx(value, rel=1e-3, abs=1e-290)]


def test_what_is_not_finite_is_stored_as_missing():
    assert rounded(np.array([np.nan, np.inf, 0.0, 1.23456])) == [None, None, 0.0, 1.235]
