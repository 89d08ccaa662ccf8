"""Parquet as pandas and Spark write it."""

from dataclasses import replace
from datetime import datetime

import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from betawatch.monitor.data.files import read_file
from betawatch.monitor.data.layout import Layout
from betawatch.storage import monitors
from tests.monitor.bench import stream
from tests.monitor.data.files.samples import labels

LAYOUT = Layout("date", needed=("y",))
NOON = datetime(2024, 1, 1, 12)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.parquet"


@pytest.mark.parametrize(
    ("table", "utc"),
    [
        (pa.table({"date": [NOON], "y": [1]}), "12:00"),
        (pa.table(pd.DataFrame({"date": [pd.Timestamp(NOON, tz="UTC")], "y": [1]})), "12:00"),
        (pa.table(pd.DataFrame({"date": [NOON], "y": [1]})), "03:00"),
    ],
)
def test_int96_is_utc_unless_pandas_wrote_a_wall_time(path, table, utc):
    pq.write_table(table, path, use_deprecated_int96_timestamps=True)
    batch = read_file(path, replace(LAYOUT, timezone="Asia/Tokyo"))
    assert str(batch.rows.times.astype("datetime64[us]")[0])[11:16] == utc


@pytest.mark.parametrize("as_index", [False, True])
@pytest.mark.parametrize("frequency", ["Y", "Q", "Q-MAR", "M", "W", "D", "h"])
def test_periods_are_the_times_at_which_they_start(path, frequency, as_index):
    periods = pd.period_range("2021-05-05", periods=3, freq=frequency)
    frame = pd.DataFrame({"date": periods.insert(1, pd.NaT), "y": [1, 2, 3, 4]})
    (frame.set_index("date") if as_index else frame).to_parquet(path)
    batch = read_file(path, LAYOUT)
    assert batch.rows.times.astype("datetime64[us]").tolist() == list(periods.start_time)
    assert len(batch.unusable) == 1


@pytest.mark.parametrize("time", ["step", None])
def test_a_named_range_index_is_a_column(path, time):
    pd.DataFrame({"y": [1, 5, 2]}, pd.RangeIndex(10, 16, 2, name="step")).to_parquet(path)
    assert labels(read_file(path, replace(LAYOUT, time=time))) == ["10", "12", "14"]


@pytest.mark.parametrize(
    ("settings", "counts"),
    [
        ({"group_by": "Region"}, {None: 0, "north": 30, "süd/ost": 30}),
        ({"key": "region"}, {None: 60}),
        ({}, {None: 60}),
    ],
)
def test_partitions_keep_all_their_committed_rows(bench, settings, counts):
    rows = stream(30, 0, region="north") + stream(30, 1, region="süd/ost")
    pq.write_to_dataset(pa.Table.from_pylist(rows), bench.folder / "out", ["region"])
    pending = pa.Table.from_pylist(stream(40, 2, region="west"))
    pq.write_to_dataset(pending, bench.folder / "out/_temporary/0", ["region"])
    (bench.folder / "out/_SUCCESS").write_text('{"committer": "magic"}')
    assert not bench.start(source={"file": "out/**/*"}, **settings).cycle(audits="none").failing
    members = bench.query(monitors.of_definition, "m")
    assert {member.group_value: member.observations for member in members} == counts


def test_a_partition_may_hold_the_time(bench):
    pq.write_to_dataset(pa.Table.from_pylist(stream(12)), bench.folder / "out", ["date"])
    bench.start(source={"file": "out/*/*.parquet"}).cycle(audits="none")
    assert bench.monitor().observations == 12


def test_dated_snapshots_of_a_series_stay_one_series(bench):
    rows = [row for size in (20, 25, 30) for row in stream(30, taken=size)[:size]]
    pq.write_to_dataset(pa.Table.from_pylist(rows), bench.folder / "out", ["taken"])
    bench.start(source={"file": "out/*/*.parquet"}).cycle(audits="none")
    assert (bench.monitor().observations, bench.monitor().revised) == (30, 0)
