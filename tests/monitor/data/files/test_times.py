from dataclasses import replace
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo

import numpy as np
import pytest

from betawatch.monitor.data.files import parse_time
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.timeaxis import TimeAxis, to_stamp
from tests.monitor.data.files.samples import LAYOUT, Pusher, labels, values

BERLIN = replace(LAYOUT, timezone="Europe/Berlin")


def table(times, name="date"):
    return f"{name},y,x\n" + "".join(f'"{time}",{row},1\n' for row, time in enumerate(times))


@pytest.mark.parametrize(
    ("written", "label"),
    [
        ("2024-03-15", "2024-03-15"),
        ("2024/3/15", "2024-03-15"),
        ("2024年3月15日", "2024-03-15"),
        ("2024-03-15 00:00:00", "2024-03-15"),
        ("2024-03-15T09:30:05Z", "2024-03-15 09:30:05 UTC"),
        ("2024-03-15 09:30+05:30", "2024-03-15 04:00 UTC"),
        ("2024-03-15T09:30:00.000-0800", "2024-03-15 17:30 UTC"),
        ("2024-03-15 09:30:00+01", "2024-03-15 08:30 UTC"),
        ("2024-03-15 09:30 CET", "2024-03-15 08:30 UTC"),
        ("2024-03-15 24:00", "2024-03-16"),
        ("20240315T093000", "2024-03-15 09:30 UTC"),
        ("3/15/2024 12:05 AM", "2024-03-15 00:05 UTC"),
        ("15.03.2024 1:05:00 pm", "2024-03-15 13:05 UTC"),
        ("15.03.2024 01:00 - 15.03.2024 02:00", "2024-03-15 01:00 UTC"),
        ("Fri, 15 Mar 2024 09:30:00 GMT", "2024-03-15 09:30 UTC"),
        ("March 15th, 2024", "2024-03-15"),
        ("15-Mar-24", "2024-03-15"),
        ("15MAR2024:09:30:00", "2024-03-15 09:30 UTC"),
        ("15. März 2024", "2024-03-15"),
        ("15 de marzo de 2024", "2024-03-15"),
        ("Sept 2024", "2024-09"),
        ("Mar-59", "1959-03"),
        ("2024 Feb", "2024-02"),
        ("2024-03", "2024-03"),
        ("2024M03", "2024-03"),
        ("03/2024", "2024-03"),
        ("2020Q2", "2020Q2"),
        ("2020-q3", "2020Q3"),
        ("Q4 2020", "2020Q4"),
        ("2020-W05", "2020-01-27"),
        ("1871", "1871"),
        ("1871.0", "1871"),
        ("1990.25", "1990Q2"),
        ("1990.083", "1990-02"),
        ("1958.2027", "1958-03-16"),
        ("1871.11", "1871-11"),
        ("192608", "1926-08"),
        ("20240315", "2024-03-15"),
        ("2024031509", "2024-03-15 09:00 UTC"),
        ("45366", "2024-03-15"),
        ("45366.395833333", "2024-03-15 09:30 UTC"),
        ("1710495000", "2024-03-15 09:30 UTC"),
        ("1710495000000", "2024-03-15 09:30 UTC"),
        ("1710495000000000000", "2024-03-15 09:30 UTC"),
        ("-315619200000", "1960"),
        ("-3", "-3"),
        ("1,000", "1000"),
    ],
)
def test_ways_to_write_a_time(read, written, label):
    assert labels(read(table([written]))) == [label]


@pytest.mark.parametrize(
    "written",
    [
        "2023-02-29",
        "2024-13-01",
        "2024-03-15 25:00",
        "9999-12-31",
        "2024Q5",
        "now",
        "17",
        "2024",
        "",
    ],
)
def test_an_unreadable_time_sets_its_row_aside(read, written):
    batch = read(table(["2024-01-02", written, "2024-01-03"]))
    assert values(batch) == [0, 2]
    assert [row.where for row in batch.unusable] == ["data.csv, line 3"]


@pytest.mark.parametrize("zone", ["UTC", "America/New_York", "Australia/Lord_Howe"])
def test_stamps_agree_with_the_standard_library(read, zone):
    micros = np.random.default_rng(0).integers(-2e15, 4e15, 2000)
    moments = [datetime(1970, 1, 1, tzinfo=UTC) + timedelta(microseconds=int(m)) for m in micros]
    local = [moment.astimezone(ZoneInfo(zone)) for moment in sorted(moments)]
    written = [m.isoformat() if row % 2 else m.replace(tzinfo=None) for row, m in enumerate(local)]
    batch = read(table(written), replace(LAYOUT, timezone=zone))
    assert batch.rows.times.tolist() == sorted(micros.tolist())


def test_one_date_settles_the_order_for_the_whole_column(read):
    assert labels(read(table(["01/02/2024", "13/02/2024"])))[0] == "2024-02-01"
    assert labels(read(table(["01/02/2024", "01/13/2024"])))[0] == "2024-01-02"


def test_ambiguous_dates_name_the_option(read):
    ambiguous = table(["01/02/2024", "01/03/2024"])
    with pytest.raises(UserError, match=r"'01/02/2024'.*`date_format` \(--date-format\)"):
        read(ambiguous)
    assert labels(read(ambiguous, replace(LAYOUT, date_format="dmy"))) == ["2024-02", "2024-03"]
    assert labels(read(ambiguous, replace(LAYOUT, date_format="%m/%d/%Y")))[0] == "2024-01-02"
    with pytest.raises(UserError, match="mix day first"):
        read(table(["13/01/2024", "01/14/2024"]))


@pytest.mark.parametrize("pattern", ["{m}/1/{y}", "01/{m:02}/{y}"])
def test_a_monthly_series_is_not_ambiguous(read, pattern):
    written = [pattern.format(m=month % 12 + 1, y=1959 + month // 12) for month in range(13)]
    assert labels(read(table(written)))[-3:] == ["1959-11", "1959-12", "1960-01"]


@pytest.mark.parametrize("date_format", ["DD/MM/YYYY", "%Q", "%d%d"])
def test_a_bad_date_format_is_named(read, date_format):
    with pytest.raises(UserError, match="--date-format"):
        read(table(["2024-01-02"]), replace(LAYOUT, date_format=date_format))


def test_a_column_without_any_time_is_refused(read):
    with pytest.raises(UserError, match=r"line 2: 'a1' in 'date'.*--date-format"):
        read(table(["a1", "a2"]))


def test_counters_are_not_taken_for_calendars(read):
    assert read(table(range(1, 2100))).axis.grain == "counter"
    assert read(table([1990, 1991], "step"), replace(LAYOUT, time="step")).axis.grain == "counter"
    assert labels(read(table([45366]), replace(LAYOUT, date_format="counter"))) == ["45366"]
    assert "excel" in read(table([45366], "t"), replace(LAYOUT, time="t")).notices[0]


def test_later_rows_are_read_as_the_first_were():
    push = Pusher()
    push(table([1, 2]))
    assert push(table([1999])).axis.grain == "counter"
    assert push(table(["2024-01-02"])).unusable
    push = Pusher()
    push(table(["13/01/2024"]))
    assert labels(push(table(["01/02/2024"]))) == ["2024-02-01"]
    assert push(table(["02/13/2024"])).unusable
    with pytest.raises(UserError, match="dmy order so far"):
        push(table(["02/13/2024", "02/14/2024", "02/15/2024", "03/01/2024"]))


def test_a_date_is_midnight_in_the_zone(read):
    batch = read(table(["2024-07-01", "2024-07-02T22:00Z"]), BERLIN)
    assert batch.rows.times[0] == to_stamp(datetime(2024, 6, 30, 22, tzinfo=UTC))
    assert labels(batch) == ["2024-07-01", "2024-07-03"]
    skipped_midnight = read(table(["2017-10-15"]), replace(LAYOUT, timezone="America/Sao_Paulo"))
    assert labels(skipped_midnight) == ["2017-10-15"]


def autumn(minutes):
    start = datetime(2023, 10, 28, 22, tzinfo=UTC)
    moments = [start + timedelta(minutes=step) for step in range(0, 300, minutes)]
    walls = [f"{m.astimezone(ZoneInfo('Europe/Berlin')):%Y-%m-%d %H:%M}" for m in moments]
    return walls, list(map(to_stamp, moments))


@pytest.mark.parametrize("minutes", [60, 15])
@pytest.mark.parametrize("arrange", [list, reversed, sorted])
def test_the_repeated_hour_keeps_both_rows(read, minutes, arrange):
    walls, stamps = autumn(minutes)
    batch = read(table(arrange(walls)), BERLIN)
    assert batch.rows.times.tolist() == stamps
    if arrange is reversed:
        assert values(batch) == sorted(values(batch), reverse=True)


@pytest.mark.parametrize("minutes", [60, 15])
def test_the_repeated_hour_across_pushes_groups_and_retries(minutes):
    push = Pusher(replace(BERLIN, group_by="site"))
    for row, (wall, stamp) in enumerate(zip(*autumn(minutes), strict=True)):
        for site in "aabb":
            batch = push([{"date": wall, "site": site, "y": row}])
            assert batch.rows.times.tolist() == [stamp]
    assert push([{"date": "2023-11-01 00:00", "site": "a", "y": 1}]).cursor["repeated_hour"] == {}


def test_the_skipped_hour_is_set_aside(read):
    batch = read(table(["2024-03-31 01:30", "2024-03-31 02:30", "2024-03-31 03:30"]), BERLIN)
    assert values(batch) == [0, 2]
    assert "`timezone` (--timezone)" in batch.unusable[0].reason
    with pytest.raises(UserError, match="--timezone"):
        read(table([1]), replace(LAYOUT, timezone="Berlin"))


def test_the_time_column_is_found(read):
    layout = Layout(needed=("y",))
    assert read("y,x,when\n1,2,2024-01-02\n3,4,2024-01-03\n", layout).cursor["time"] == "when"
    assert read(",y\n192607,1\n192608,2\n", layout).cursor["time"] == "column1"
    assert labels(read(",y\n192607,1\n192608,2\n", Layout("column1"))) == ["1926-07", "1926-08"]
    assert "unnamed" in read(",y\n192607,1\n192608,2\n", Layout("date")).notices[0]
    numbered = read("y,sales\n5,2001\n4,2002\n6,2003\nTotal,6006\n", layout)
    assert (numbered.cursor["time"], labels(numbered)) == (None, ["1", "2", "3"])
    assert "numbered" in numbered.notices[0]
    assert len(read("y,kind\n" + "1,Total\n" * 20, layout).rows) == 20


def test_the_time_stays_a_column_for_a_formula_that_uses_it(read):
    assert "date" not in read(table([1, 2])).rows.columns
    assert values(read(table([1, 2]), Layout("date", needed=("y", "date"))), "date") == [1, 2]


def test_parse_time():
    months = TimeAxis("month", "Europe/Berlin")
    expected = to_stamp(datetime(2002, 5, 1, tzinfo=ZoneInfo("Europe/Berlin")))
    for text in ("2002-05", "200205", "May 2002", "2002-05-01 00:00 CEST"):
        assert parse_time(text, months) == parse_time(text, months, "%d/%m/%Y") == expected
    assert parse_time("01/05/2002", months, "dmy") == expected
    assert parse_time("2002", months, "epoch") == parse_time("2002-01-01", months)
    assert parse_time("2002", TimeAxis("counter")) == 2002
    for text, axis in (("soon", months), ("17", months), ("2002-05", TimeAxis("counter"))):
        with pytest.raises(UserError, match="Write it as"):
            parse_time(text, axis)
