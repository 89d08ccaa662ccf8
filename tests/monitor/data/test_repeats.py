"""Which tables are logs, and that an audit accounts for every row of either kind."""

import numpy as np
import pandas as pd
import pytest

from betawatch.monitor import audit, replay
from betawatch.monitor.data import repeats
from betawatch.monitor.data.files.frames import read_frame
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Rows, rank

DAYS = pd.date_range("2023-01-01", periods=200)


def table(times, rate=None, seed=0):
    rng = np.random.default_rng(seed)
    y = rng.normal(size=len(times)) if rate is None else 1.0 * (rng.random(len(times)) < rate)
    return pd.DataFrame({"date": times, "y": y})


def events(count):
    minutes = np.sort(np.random.default_rng(1).integers(0, 15 * count, count))
    return DAYS[0] + pd.to_timedelta(minutes, unit="min")


def settled(frame, **layout):
    return repeats.settle(read_frame(frame, Layout("date", **layout)))


SERIES = table(DAYS)
LOGS = {
    "many a day": table(DAYS.repeat(20)),
    "two a day": table(DAYS.repeat(2)),
    "rare events": table(DAYS.repeat(40), 0.02),
    "rare events, two a day": table(DAYS.repeat(2), 0.02),
    "nothing but zeros": table(DAYS.repeat(5), 0),
    "one day": table(DAYS[:1].repeat(4)),
    "not every day": table(DAYS.repeat(np.random.default_rng(0).poisson(0.7, 200))),
    "events that seldom coincide": table(events(1000)),
    "a series at first": table(DAYS.repeat([1] * 199 + [30])),
    "one unit after another": pd.concat([table(DAYS, seed=seed) for seed in range(3)]),
}
RESTATED = {
    "pasted twice": pd.concat([SERIES, SERIES]),
    "pasted seven times": pd.concat([SERIES] * 7),
    "last rows pasted": pd.concat([SERIES, SERIES[-30:]]),
    "pasted with corrections": pd.concat([SERIES, SERIES[10:], table(DAYS[:10], seed=1)]),
    "one restated": pd.concat([SERIES, table(DAYS[7:8], seed=1)]),
    "often restated": pd.concat([SERIES, table(DAYS[:80], seed=1)]),
    "outcomes follow": pd.concat([SERIES.assign(y=np.nan), SERIES]),
}


@pytest.mark.parametrize("name", LOGS)
def test_a_log_keeps_every_row_in_the_order_of_its_source(name):
    batch = settled(LOGS[name])
    expected = LOGS[name].sort_values("date", kind="stable")["y"]
    assert (batch.log, batch.rows.columns["y"].tolist()) == (True, expected.tolist())


@pytest.mark.parametrize("name", RESTATED)
def test_a_series_keeps_the_last_word_on_each_time_and_counts_the_rest(name):
    frame = RESTATED[name]
    batch = settled(frame)
    assert batch.rows.columns["y"].tolist() == frame.groupby("date")["y"].last().tolist()
    assert batch.left_out().total() == len(frame) - 200


def test_an_audit_accounts_for_exact_repeats():
    found = audit(RESTATED["pasted with corrections"], "y ~ 1", time="date").to_dict()
    assert (found["n"], found["dropped_rows"]) == (200, 200)
    assert "190 rows set aside" in found["notices"][0]


def test_each_group_accounts_for_its_own_rows():
    parts = {"a": SERIES, "b": RESTATED["last rows pasted"], "c": RESTATED["one restated"]}
    frame = pd.concat(part.assign(shop=name) for name, part in parts.items())
    audits = audit(frame, "y ~ 1", time="date", group_by="shop").to_dict()
    assert [(each["n"], each["dropped_rows"]) for each in audits] == [(200, 0), (200, 30), (200, 1)]


def test_a_log_is_split_into_groups_whole():
    frame = LOGS["rare events"].assign(shop=["b", "a"] * 4000)
    batch = settled(frame, group_by="shop")
    groups = {name: at.tolist() for name, at in batch.by_group().items()}
    assert list(groups.items()) == [("a", [*range(1, 8000, 2)]), ("b", [*range(0, 8000, 2)])]


def test_a_log_replays_as_it_would_with_an_id():
    frame = table(DAYS.repeat(5))
    frame.loc[750:, "y"] += 3
    with_id = replay(frame.assign(id=range(1000)), "y ~ 1", time="date", key="id")
    without = replay(frame, "y ~ 1", time="date")
    assert [a["detected_time"] for a in without] == [a["detected_time"] for a in with_id] != []
    assert "\\x1e" not in repr(without)


def test_a_key_that_does_not_tell_rows_apart_is_refused():
    with pytest.raises(ValueError, match="leave `key` out"):
        settled(LOGS["many a day"].assign(shop="a"), key=("shop",))


def test_rows_are_ordered_by_their_rank():
    rng = np.random.default_rng(0)
    keys = np.array([str(key) for key in rng.integers(0, 300, 900)], dtype=object)
    rows = Rows(rng.integers(0, 5, 900), keys, {})
    assert rows.order().tolist() == sorted(range(900), key=lambda row: rank(rows.place(row)))
