import gzip
import json
import os
import random
import shutil
import time

import pytest

from betawatch.monitor.data.sources import bookmarks, files, following
from betawatch.monitor.support.errors import SourceError
from tests.monitor.data.files.test_formats import FORMATS
from tests.monitor.data.files.test_times import autumn
from tests.monitor.data.sources.polling import HEADER, Poller, expected, lines, source

LARGE = 20_000  # rows: more than is checked in full at every poll


@pytest.fixture(autouse=True)
def brief_waits(monkeypatch):
    monkeypatch.setattr(following, "BRIEF_QUIET_SECONDS", 0.02)


@pytest.fixture
def path(tmp_path):
    return tmp_path / "data.csv"


@pytest.fixture
def poll(path):
    return Poller(source(file=path))


def append(path, text):
    with path.open("ab") as file:
        file.write(text.encode() if isinstance(text, str) else text)


def skip_ahead(monkeypatch, seconds):
    now = time.time
    monkeypatch.setattr(time, "time", lambda: now() + seconds)


@pytest.mark.parametrize("size", [5, LARGE])
def test_only_appended_rows_are_read(path, poll, size):
    path.write_text(HEADER + lines(0, size))
    assert poll() == size and not poll.batches[0].partial
    assert poll.is_idle()
    append(path, lines(size, size + 3))
    assert poll() == 3 and poll.batches[0].partial
    assert poll.is_idle()
    assert poll.stored == expected(0, size + 3)
    assert len(json.dumps(poll.cursor)) < 700


def test_an_unchanged_file_is_not_opened(path, poll, monkeypatch):
    path.write_text(HEADER + lines(0, 5))
    skip_ahead(monkeypatch, 5)
    poll()
    monkeypatch.setattr(type(path), "open", None)
    assert poll.is_idle()


def test_a_touched_file_gives_no_rows(path, poll):
    path.write_text(HEADER + lines(0, 5))
    poll()
    os.utime(path, (1, 1))
    assert poll() == 0
    assert poll.is_idle()


@pytest.mark.parametrize(("size", "appended"), [(5, 0), (5, 2), (LARGE, 0)])
def test_a_value_revised_in_place_is_seen_at_once(path, poll, size, appended):
    path.write_text(HEADER + lines(0, size))
    poll()
    row = size // 2
    path.write_text(HEADER + lines(0, size + appended).replace(f",{row}.25,", f",{row}.75,"))
    poll()
    assert poll.stored == expected(0, size + appended) | {str(row): row + 0.75}


@pytest.mark.parametrize("cause", ["time", "restart"])
def test_a_revision_hidden_by_an_append_to_a_large_file_is_seen_later(
    path, poll, monkeypatch, cause
):
    path.write_text(HEADER + lines(0, LARGE))
    poll()
    path.write_text(HEADER + lines(0, LARGE + 1).replace(",9000.25,", ",9000.75,"))
    assert poll() == 1
    if cause == "time":
        skip_ahead(monkeypatch, bookmarks.CHECK_SECONDS)
    else:
        monkeypatch.setattr(bookmarks, "_STARTED", time.time())
    poll()
    assert poll.stored["9000"] == 9000.75
    assert poll.is_idle()


@pytest.mark.parametrize("encoding", ["utf-8", "utf-16"])
@pytest.mark.parametrize("form", ["csv", "json"])
def test_a_file_that_grows_by_any_bytes_never_gives_a_wrong_value(path, poll, encoding, form):
    notes = ["é", '"a\r\nb"', '"c,d"']
    rows = [f"{row},{notes[row % 3]},1,{row}.25\r\n" for row in range(40)]
    if form == "json":
        rows = [json.dumps({"date": row, "x": 1, "y": row + 0.25}) + "\n" for row in range(40)]
    header = "date,note,x,y\r\n" * (form == "csv")
    data = (header + "".join(rows)).encode(encoding)
    written, rng = len((header + rows[0]).encode(encoding)), random.Random(0)
    path.write_bytes(data[:written])
    while written < len(data):
        poll()
        assert not any(batch.unusable for batch in poll.batches)
        step = rng.randint(1, 7)
        append(path, data[written : written + step])
        written += step
    poll()
    assert poll.ever == set(expected(0, 40).items())


def test_a_finished_file_needs_no_last_line_end(path, poll):
    path.write_text(HEADER + lines(0, 5).rstrip())
    assert poll() == 5
    assert poll.is_idle()
    append(path, "\n" + lines(5, 7).rstrip())
    poll()
    assert poll.ever == set(expected(0, 7).items())


def test_a_last_line_that_looks_cut_waits_but_is_not_lost(path, poll, monkeypatch):
    path.write_text(HEADER + lines(0, 50) + "50,50.25,1.1")
    assert poll() == 50
    assert "held back" in poll.batches[0].notices[0]
    assert poll.is_idle()
    skip_ahead(monkeypatch, following.LONG_QUIET_SECONDS)
    assert poll() == 1
    assert poll.is_idle()


def test_a_last_line_with_all_its_decimals_is_taken_at_once(path, poll):
    path.write_text(HEADER + lines(0, 50))
    poll()
    append(path, lines(50, 51).rstrip())
    assert poll() == 1


def test_a_last_line_that_lacks_cells_waits_for_them(path, poll):
    path.write_text(HEADER + lines(0, 5) + "5,5.2")
    os.utime(path, (1, 1))
    assert poll() == 5
    append(path, "5,1\n")
    poll()
    assert poll.ever == set(expected(0, 6).items())


def rename(path):
    path.rename(path.with_name("archive"))


def copy_and_truncate(path):
    shutil.copy(path, path.with_name("data-20240102.csv"))


def compress(path):
    path.with_name("data.csv.1.gz").write_bytes(gzip.compress(path.read_bytes()))
    path.unlink()


@pytest.mark.parametrize("rotate", [rename, copy_and_truncate, compress])
@pytest.mark.parametrize("header", [HEADER, ""])
def test_rotation_loses_and_doubles_nothing(path, poll, rotate, header):
    path.write_text(HEADER + lines(0, 5))
    poll()
    append(path, lines(5, 8))
    rotate(path)
    path.write_text("")
    assert poll() == 3
    assert poll.is_idle()
    append(path, header + lines(8, 20))
    assert poll() == 12
    assert poll.stored == expected(0, 20)


def test_two_rotations_between_polls(path, poll):
    path.write_text(HEADER + lines(0, 5))
    poll()
    append(path, lines(5, 8))
    path.rename(f"{path}.2")
    path.with_name("data.csv.1").write_text("date,z\n1,2\n")
    path.write_text(HEADER + lines(10, 12))
    with pytest.raises(SourceError, match=r"rotated copy data\.csv\.1"):
        poll()
    path.with_name("data.csv.1").write_text(HEADER + lines(8, 10))
    assert poll() == 4
    assert poll.stored == expected(0, 12)


def test_someones_edited_copy_is_no_rotation(path, poll):
    path.write_text(HEADER + lines(0, 5))
    poll()
    path.with_name("data-scenario.csv").write_text(HEADER + lines(0, 5) + "99,1,1\n")
    path.write_text(HEADER + lines(3, 6))
    poll()
    assert poll.stored == expected(0, 6)


def test_a_replacement_in_another_style(path, poll):
    path.write_text(HEADER + lines(0, 5))
    poll()
    path.write_text("X;Y;Date\n0,5;1,234;7\n", "utf-16")
    assert poll() == 1
    assert poll.stored["7"] == 1.234


def test_appended_lines_that_change_the_reading_of_earlier_ones(path, poll):
    path.write_text("date\ty\tx\n1\t1.234\t1\n")
    poll()
    append(path, "2\t2,5\t1\n")
    poll()
    assert poll.stored == {"1": 1234, "2": 2.5}
    append(path, "date\tx\ty\n3\t1\t2\n")
    with pytest.raises(SourceError, match="header changes on line 4"):
        poll()


def test_a_bad_row_keeps_its_place(path, poll):
    path.write_text(HEADER + lines(0, 2))
    poll()
    append(path, "oops,1,2\n")
    poll()
    (in_tail,) = poll.batches[0].unusable
    poll.cursor = {}
    poll()
    assert poll.batches[0].unusable == (in_tail,)
    places = set()
    for top in ("", "4,1,1\n"):
        path.write_text(HEADER + top + "3,1,1\noops,1,1\n1,1,1\n")
        poll()
        places.add(poll.batches[0].unusable[0].where)
    assert places == {"data.csv, line 2 from the end"}


@pytest.mark.parametrize("style", ["appended", "unended", "a file each"])
def test_the_repeated_hour_across_polls(tmp_path, style):
    poll = Poller(source(tmp_path, file="*.csv"), timezone="Europe/Berlin")
    (tmp_path / "0.csv").write_text(HEADER.rstrip() if style == "unended" else HEADER)
    walls, stamps = autumn(30)
    for row, wall in enumerate(walls):
        if style == "a file each":
            (tmp_path / f"{row}.csv").write_text(f"{HEADER}{wall},{row},1\n")
        else:
            line = f"{wall},{row},1"
            append(tmp_path / "0.csv", f"\n{line}" if style == "unended" else f"{line}\n")
        poll()
        assert poll.batches[-1].rows.times[-1] == stamps[row]
        assert set(poll.batches[-1].rows.times) <= set(stamps[: row + 1])


@pytest.mark.parametrize("form", ["gzip", "xlsx", "parquet", "json list"])
def test_a_half_written_binary_file_is_tried_again(path, poll, form):
    whole = FORMATS[form]
    path.write_bytes(whole[:-30])
    with pytest.raises(SourceError, match="breaks off"):
        poll()
    path.write_bytes(whole)
    assert poll() == 20
    path.write_bytes(whole[:-30])
    assert poll.is_idle()
    os.utime(path, (1, 1))
    with pytest.raises(SourceError, match="breaks off"):
        poll()


def test_a_glob_reads_each_file_once_in_natural_order(tmp_path, monkeypatch):
    monkeypatch.setattr(files, "_MOST_BOOKMARKS", 8)
    folder = tmp_path / "in [2024]"
    folder.mkdir()
    poll = Poller(source(folder, file="part*"))
    for part in range(40):
        (folder / f"part{part}.csv").write_text(f"{HEADER}{lines(part, part + 1)}99,{part},1\n")
    (folder / "part40.csv.tmp").write_text("half")
    assert poll() == 80
    assert poll.stored == expected(0, 40) | {"99": 39}
    assert poll.is_idle()
    append(folder / "part0.csv", lines(50, 51))
    append(folder / "part39.csv", lines(51, 52))
    assert poll() == 3 + 1
    assert poll.is_idle()


def test_a_bad_file_of_a_glob_holds_up_no_other(tmp_path):
    poll = Poller(source(tmp_path, file="*.csv"))
    (tmp_path / "a.csv").write_text("date,z\n1,2\n")
    (tmp_path / "b.csv").write_text(HEADER + lines(0, 3))
    for delivered in (1, 0):
        with pytest.raises(SourceError, match=r"a\.csv.*no column 'y'"):
            poll()
        assert len(poll.batches) == delivered
    (tmp_path / "a.csv").write_text(HEADER + lines(3, 4))
    assert poll() == 1


def test_a_later_file_settles_an_earlier_ones_dates(tmp_path):
    poll = Poller(source(tmp_path, file="*.csv"))
    (tmp_path / "a.csv").write_text(HEADER + "02/03/2024,1,1\n")
    (tmp_path / "b.csv").write_text(HEADER + "13/03/2024,2,1\n")
    poll()
    assert poll.stored == {"2024-03-02": 1, "2024-03-13": 2}


@pytest.mark.parametrize(
    ("name", "message"),
    [("gone.csv", "no such file"), ("*.tsv", "No file matches"), (".", "not a file")],
)
def test_nothing_to_read(tmp_path, name, message):
    with pytest.raises(SourceError, match=message):
        Poller(source(tmp_path, file=name))()


def test_a_new_formula_is_checked_against_the_file(path, poll):
    path.write_text(HEADER + lines(0, 5))
    poll()
    edited = Poller(poll.spec, needed=("y", "z"))
    edited.cursor = poll.cursor
    with pytest.raises(SourceError, match="no column 'z'"):
        edited()
