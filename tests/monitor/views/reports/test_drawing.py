from datetime import UTC, datetime

import numpy as np
import pytest
from hypothesis import example, given
from hypothesis import strategies as st

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.support.timeaxis import TimeAxis, to_stamp
from betawatch.monitor.views.reports.charts import sparkline
from betawatch.monitor.views.reports.drawing import HEIGHT, Scale
from betawatch.monitor.views.reports.ticks import time_ticks


def stamp(text):
    return to_stamp(datetime.fromisoformat(text).replace(tzinfo=UTC))


@pytest.mark.parametrize(
    ("axis", "first", "last", "expected"),
    [
        (TimeAxis("year"), "1871-01-01", "1970-01-01", "1880 1900 1920 1940 1960"),
        (TimeAxis("quarter"), "2020-01-01", "2020-10-01", "2020Q1 2020Q2 2020Q3 2020Q4"),
        (TimeAxis("day"), "2020-01-15", "2020-05-20", "2020-02 2020-03 2020-04 2020-05"),
        (TimeAxis("day"), "2020-02-28", "2020-03-01", "2020-02-28 2020-02-29 2020-03-01"),
        (
            TimeAxis("instant", "Asia/Kolkata"),
            "2020-01-01 04:00",
            "2020-01-01 09:00",
            "10:00 11:00 12:00 13:00 14:00",
        ),
    ],
)
def test_ticks_fall_on_round_local_times(axis, first, last, expected):
    ticks = time_ticks(axis, stamp(first), stamp(last))
    assert [text for _, text in ticks] == expected.split()


@given(
    st.sampled_from(["counter", "year", "quarter", "month", "day", "instant"]),
    st.sampled_from(["UTC", "Europe/Helsinki", "America/Sao_Paulo"]),
    st.integers(stamp("1600-01-01"), stamp("2100-01-01")),
    st.floats(0, 16),
)
def test_any_span_gets_a_few_ticks_inside_it(grain, zone, first, magnitude):
    last = first + int(10**magnitude) - 1
    times = [time for time, _ in time_ticks(TimeAxis(grain, zone), first, last)]
    assert 1 <= len(times) <= 10
    assert all(first <= time <= last for time in times)


@given(st.lists(st.floats(-1e100, 1e100), min_size=1, max_size=4))
@example([2.225073858507e-311])
def test_any_values_fit_their_scale_under_distinct_labels(values):
    scale = Scale.around(values)
    assert all(0 <= scale.level(value) <= HEIGHT for value in values)
    labels = [text for _, text in scale.ticks(5)]
    assert 0 < len(labels) == len(set(labels))


def test_a_missing_value_is_a_gap_and_not_a_zero():
    path = Scale(0, 10).line(np.arange(5), [10, 5, None, 0, 10])
    assert path == "M0 0 1 5000M3 10000 4 0"


def test_a_sparkline_keeps_a_single_crossing():
    ratios = np.zeros(10_000)
    ratios[4321] = 1.2
    spark = sparkline(Trace().extended(np.arange(10_000), ratios))
    assert min(map(int, spark.path[1:].split()[1::2])) < spark.threshold
    assert spark.peak == 1.2
