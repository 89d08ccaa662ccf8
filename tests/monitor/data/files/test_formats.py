import gzip
import io
import json
import random
import sys
import zipfile
from contextlib import suppress
from dataclasses import replace
from datetime import UTC, date, datetime, timedelta

import numpy as np
import openpyxl
import pyarrow as pa
import pyarrow.parquet
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from betawatch.monitor.data.files import MAX_COLUMNS, MAX_UPLOAD_BYTES
from betawatch.monitor.support.errors import UserError
from tests.monitor.data.files.samples import LAYOUT, Pusher, contents, labels, values

KEYED = replace(LAYOUT, key=("id",))
ROWS = [
    {"date": date(2024, 1, 1) + timedelta(row), "y": y, "x": row or None, "id": 7.0, "ok": row > 4}
    for row, y in enumerate(np.random.default_rng(0).normal(size=20).round(14).tolist())
]
GRID = [list(ROWS[0]), *(list(row.values()) for row in ROWS)]
CSV = "".join(",".join(map(str, row)) + "\n" for row in GRID).replace(",7.0,", ",7,").encode()


def workbook(epoch=None, **sheets):
    book, file = openpyxl.Workbook(), io.BytesIO()
    book.remove(book.active)
    book.epoch = epoch or book.epoch
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    book.save(file)
    return file.getvalue()


def parquet(table):
    file = io.BytesIO()
    pyarrow.parquet.write_table(table, file)
    return file.getvalue()


def zipped(**members):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return file.getvalue()


JSON_LINES = "".join(json.dumps(row, default=str) + "\n" for row in ROWS).encode()
FORMATS = {
    "csv": CSV,
    "gzip": gzip.compress(CSV),
    "zip": zipped(data=CSV),
    "json lines": JSON_LINES,
    "json lines as typed": b"// rows\n"
    + JSON_LINES.replace(b"}\n", b",},\n\n").replace(b"null", b"NaN"),
    "json lines in gzip": gzip.compress(JSON_LINES),
    "json list": json.dumps(ROWS, default=str, indent=1).encode(),
    "json answer": json.dumps({"errors": [], "data": ROWS}, default=str).encode(),
    "xlsx": workbook(data=GRID),
    "xlsx from a mac": workbook(CALENDAR_MAC_1904, data=GRID),
    "xlsx as typed": workbook(
        notes=[["Read me"]],
        data=[["Sales"], [], *([None, *row] for row in GRID), [], [None, "Total", 3, 4]],
    ),
    "parquet": parquet(pa.Table.from_pylist(ROWS)),
}


@pytest.mark.parametrize("form", FORMATS)
def test_every_format_gives_the_same_rows(read, form):
    batch = read(FORMATS[form], KEYED)
    assert contents(batch) == {
        "date": [str(row["date"]) for row in ROWS],
        **{name: [row[name] for row in ROWS] for name in ("y", "x", "id", "ok")},
    }
    assert set(batch.rows.keys) == {"7"}
    assert not batch.unusable


@pytest.mark.parametrize("form", FORMATS)
def test_damage_gives_a_message_and_never_a_traceback(read, form):
    rng, refused = random.Random(0), 0
    for _ in range(40):
        data = bytearray(FORMATS[form])
        for _ in range(3):
            data[rng.randrange(len(data))] = rng.choice(b'\0\n\r",;{}[]\\\xff\xc3 9e')
        try:
            batch = read(bytes(data[: rng.choice([None, rng.randrange(len(data))])]), KEYED)
        except UserError:
            refused += 1
        else:
            stored = [batch.cursor, batch.notices, contents(batch), list(map(vars, batch.unusable))]
            assert b"\\u0000" not in json.dumps(stored, ensure_ascii=False).encode()
    assert refused


def test_choosing_a_sheet(read):
    book = workbook(first=GRID[:3], Second=GRID)
    assert "`sheet` (--sheet)" in read(book).notices[0]
    assert [len(read(book, sheet=name).rows) for name in (None, "second", "2")] == [2, 20, 20]
    with pytest.raises(UserError, match="Did you mean 'first'"):
        read(book, sheet="frist")


def test_a_note_beside_a_sheets_table_spoils_no_row(read):
    batch = read(workbook(data=[["date", "y", "x"], [1, 2, "#N/A", None, "check this"]]))
    assert contents(batch) == {"date": ["1"], "y": [2], "x": [None], "column5": ["check this"]}


def test_parquet_types(read):
    noon = datetime(2024, 1, 1, 12, tzinfo=UTC)
    columns = {
        "date": pa.array([noon], pa.timestamp("ns", "Asia/Tokyo")),
        "y": pa.array([0.1], pa.float32()),
        "x": pa.array(["a"]).dictionary_encode(),
    }
    batch = read(parquet(pa.table(columns)), replace(LAYOUT, timezone="Europe/Berlin"))
    assert contents(batch) == {"date": ["2024-01-01 13:00 CET"], "y": [0.1], "x": ["a"]}


def test_parquet_names_its_extra(read, monkeypatch):
    monkeypatch.setitem(sys.modules, "pyarrow.parquet", None)
    with pytest.raises(UserError, match="`parquet` extra"):
        read(FORMATS["parquet"])


def test_json_keys_and_text_as_programs_write_them(read):
    lines = [
        '{"date": 1, "y": "1.5", "x": {"a": 1}, "note": "a\\u0000b\\ud800"}',
        "not json",
        '{"Date": 2, "Y ": Infinity, "x": {"a": 2}}',
    ]
    batch = read("\n".join(lines), replace(LAYOUT, needed=("y", "x.a")))
    assert contents(batch) == {
        "date": ["1", "2"],
        "y": [1.5, "inf"],
        "x.a": [1, 2],
        "note": ["ab\ufffd", None],
    }
    assert [(row.where, row.content) for row in batch.unusable] == [
        ("data.csv, line 2", "not json")
    ]


def test_a_push_may_leave_columns_for_later():
    push = Pusher()
    first = push([{"date": "2024-01-02", "x": 1}], "application/json")
    later = push("DATE,Y, X\n2024-01-02,5,\n")
    assert first.partial and later.partial
    assert (values(later, "Y"), values(later, "x")) == ([5], [None])
    assert labels(push({"date": "2024-01-03", "y": 1})) == ["2024-01-03"]
    assert len(push([]).rows) == 0
    assert push([{"date": "soon", "y": 1}]).unusable[0].where == "the upload, record 1"


def test_a_push_in_a_declared_charset():
    body = "date,y,town\n1,2,Łódź\n".encode("cp1250")
    assert values(Pusher()(body, "text/csv; charset=windows-1250"), "town") == ["Łódź"]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        (b"", "empty"),
        ([{"date": 1, "z": 2}], "no column 'y'"),
        ([{"y": 2}], "no column 'date'"),
        ([[1, 2, 3]], "must be a JSON object"),
        (b'[{"date": 1, "y": }]', "line 1, column 19"),
        (b'[{"date": 1, "y": 2', "breaks off"),
        (b"[" * 100_000, "nested too deeply"),
        ([{f"c{n}": 1 for n in range(MAX_COLUMNS + 1)}], "2,000 columns"),
    ],
    ids=range(8),
)
def test_pushes_that_are_refused(body, message):
    with pytest.raises(UserError, match=message):
        Pusher()(body, "application/json")


def test_size_limits_hold_after_unpacking():
    large = b" " * (MAX_UPLOAD_BYTES + 1)
    sheet = zipped(**{"[Content_Types].xml": b"", "xl/worksheets/sheet1.xml": large})
    for body in (b"x" + large, gzip.compress(large, 1), sheet):
        with pytest.raises(UserError, match="over the limit of 64 MB"):
            Pusher()(body)


def test_a_refused_push_settles_nothing():
    push = Pusher()
    push([{"date": 1, "y": 1}])
    before = json.dumps(push.cursor)
    with suppress(UserError):
        push([{"date": 2, "junk": "1,5"}])
    assert json.dumps(push.cursor) == before
