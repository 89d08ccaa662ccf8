import pytest

from betawatch.monitor.data.files import parse_time
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.support.errors import UserError
from tests.monitor.data.files.samples import Pusher, labels


def layout_of(header, **options):
    time, *parts = header.split(",")
    return Layout(time, needed=("y",), time_parts=tuple(parts), **options)


def table(header, rows):
    return f"{header},y\n" + "".join(f"{row},1\n" for row in rows)


@pytest.mark.parametrize(
    ("header", "row", "time"),
    [
        ("Date,Time", "2024-03-15,2:30 PM", "2024-03-15T14:30"),
        ("Date,Time", "3/15/2024,12:05 am", "2024-03-15T00:05"),
        ("Time,Date", "14:30:00,15.03.2024", "2024-03-15T14:30"),
        ("Date,Time", "15/03/2024,14.30.00", "2024-03-15T14:30"),
        ("Date,Time", "2024-03-15 00:00:00,1899-12-30T14:30:00", "2024-03-15T14:30"),
        ("Date,Time", "20240315,930", "2024-03-15T09:30"),
        ("Date,Time", "2024-03-15,0.75", "2024-03-15T18:00"),
        ("Date,Time", "45366,2 PM", "2024-03-15T14:00"),
        ("Day,Hour", "2024-03-15,24", "2024-03-16"),
        ("Date,Time,Half", "2024-03-15,2:30,PM", "2024-03-15T14:30"),
        ("Year,Month", "2024,March", "2024-03-01"),
        ("Monat,Jahr", "Mär,2024", "2024-03-01"),
        ("Year,Period", "2024,M03", "2024-03-01"),
        ("Year,Quarter", "2024,2", "2024-04-01"),
        ("Year,Week", "2024,11", "2024-03-11"),
        ("a,b", "2024,W9", "2024-02-26"),
        ("a,b,c,d", "2024,3,15,14", "2024-03-15T14:00"),
        ("year,doy", "2024,75", "2024-03-15"),
        ("week", "2024-11", "2024-03-11"),
        ("YearWeek", "202411", "2024-03-11"),
        ("when", "KW 11 2024", "2024-03-11"),
        ("month", "2024-11", "2024-11-01"),
    ],
)
def test_a_time_as_kept(read, header, row, time):
    text, layout = table(header, [row]), layout_of(header)
    for batch in read(text, layout), Pusher(layout)(text):
        assert batch.axis.iso(batch.rows.times[0]).startswith(time)


def test_a_row_with_a_bad_or_missing_part_is_set_aside(read):
    rows = ["2024,1", "2024,54", "2024,", "2024,2"]
    batch = read(table("Year,Week", rows), layout_of("Year,Week"))
    assert labels(batch) == ["2024-01-01", "2024-01-08"]
    assert ["missing" in row.reason for row in batch.unusable] == [False, True]


@pytest.mark.parametrize("dash", ["-", ""])
def test_weeks_show_themselves_by_running_past_12(read, dash):
    weeks = [f"{year}{dash}{week:02}" for year in (2021, 2022) for week in range(1, 53)]
    batch = read(table("period", weeks), layout_of("period"))
    assert (len(batch.rows), labels(batch)[0], labels(batch)[-1]) == (
        104,
        "2021-01-04",
        "2022-12-26",
    )


def test_later_pushes_keep_the_reading_and_a_pattern_can_hold_a_week():
    push = Pusher(layout_of("period"))
    push(table("period", [f"2021-{week}" for week in range(40, 53)]))
    assert labels(push(table("period", ["2022-02"]))) == ["2022-01-10"]
    push = Pusher(layout_of("week", date_format="%Y-%U"))
    assert labels(push(table("week", ["2022-02"]))) == ["2022-01-09"]


def test_fractional_times_keep_their_values(read):
    batch = read(table("t", [-0.25, 0, 0.1, 10]), layout_of("t"))
    assert labels(batch) == ["-0.25", "0", "0.1", "10"]
    assert batch.axis.iso(parse_time("0.1", batch.axis)) == 0.1


def test_a_reading_that_fails_for_many_rows_is_an_error(read):
    text = table("period", [f"2021-{week:02}" for week in range(1, 17)])
    with pytest.raises(UserError, match=r'4 of its 16 times fail.*"yyyyww"'):
        read(text, layout_of("period"))
    assert len(read(text, layout_of("period", date_format="yyyyww")).rows) == 16
    assert len(read(table("period", ["2021-01", *[""] * 9]), layout_of("period")).rows) == 1


@pytest.mark.parametrize(
    ("header", "offset"),
    [("Time (CET/CEST)", "+02:00"), ("t UTC-5", "-05:00"), ("Time [Asia/Tokyo]", "+09:00")],
)
def test_a_zone_in_the_header_is_heeded(read, header, offset):
    text = table(header, ["2024-07-01 12:00"])
    batch = read(text, layout_of(header))
    assert batch.axis.iso(batch.rows.times[0]) == f"2024-07-01T12:00:00{offset}"
    assert "--timezone" in batch.notices[0]
    pushed = Pusher(layout_of(header))(text)
    assert labels(pushed) == ["2024-07-01 12:00 UTC"]
    assert "names a zone" in pushed.notices[0]
    assert not read(text, layout_of(header, timezone="Etc/UTC")).notices


def test_a_zone_that_could_be_two_gets_a_notice_and_utc_gets_none(read):
    for header, notices in ("Time (EST)", 1), ("Time (UTC)", 0):
        batch = read(table(header, ["2024-07-01 12:00"]), layout_of(header))
        assert (batch.axis.zone, len(batch.notices)) == ("UTC", notices)
