import csv
import io
import random
import subprocess
import sys
from dataclasses import replace

import pytest

from betawatch.monitor.data.files import MAX_COLUMNS, find_column, read_file
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.support.errors import UserError
from tests.monitor.data.files.samples import LAYOUT, contents, labels, values

HEADER = "date,y,x,town\n"
ROWS = ["2024-01-13,1.5,-2,Zürich\n", "2024-01-14,2.25,3,Bern\n", "2024-01-15,3,4.5,Genève\n"]
CLEAN = HEADER + "".join(ROWS)
EXPECTED = {
    "date": ["2024-01-13", "2024-01-14", "2024-01-15"],
    "y": [1.5, 2.25, 3],
    "x": [-2, 3, 4.5],
    "town": ["Zürich", "Bern", "Genève"],
}
QUIET = {
    "clean": CLEAN,
    "utf-8 mark": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "old mac": CLEAN.replace("\n", "\r"),
    "doubled returns": CLEAN.replace("\n", "\r\r\n"),
    "no last line end": CLEAN.rstrip(),
    "decimal commas": CLEAN.replace(",", ";").replace(".", ","),
    "pipes": CLEAN.replace(",", "|"),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "spaces": CLEAN.replace(",", " , "),
    "all quoted": "".join('"' + line.replace(",", '","') + '"\n' for line in CLEAN.split()),
    "capitals": HEADER.upper() + "".join(ROWS),
    "blank rows": "\n" + HEADER + ROWS[0] + "  \n,,,\n" + ROWS[1] + "\n" + ROWS[2] + ",,,\n\n",
    "trailing delimiters": CLEAN.replace("\n", ",\n"),
    "trailing delimiters below the header": HEADER + "".join(ROWS).replace("\n", ",\n"),
    "newest first": HEADER + "".join(reversed(ROWS)),
    "joined files": HEADER + ROWS[0] + "\ufeff" + HEADER + ROWS[1] + ROWS[2],
    "decomposed accents": CLEAN.replace("ü", "u\u0308"),
    "nul padding": CLEAN.replace("Bern", "Bern\0\0"),
    "header as a comment": "# " + CLEAN,
}
NOTICED = {
    "cp1252": CLEAN.encode("cp1252"),
    "one stray byte": CLEAN.encode().replace("ü".encode(), b"\xfc"),
    "title": "Sales, by town\nDate,2024-02-01\n\n" + CLEAN,
    "separator hint": "sep=;\n" + CLEAN.replace(",", ";"),
    "units": HEADER + ",EUR,%,\n" + "".join(ROWS),
    "codes": HEADER + "Transform:,5,2,1\n" + "".join(ROWS),
    "totals": CLEAN + "Total,6.75,5.5,\n",
    "totals in another column": CLEAN + ",6.75,5.5,Total\n",
    "footer": CLEAN + "\nSource: our books, 2024\n(3 rows affected)\n",
    "comment": HEADER + ROWS[0] + "# sensor 2 replaced\n" + ROWS[1] + ROWS[2],
    "second table": CLEAN + "\nWeighted\n" + HEADER + "2024-01-13,9,9,Bern\n",
    "another table": CLEAN + "\nday,a,b,c\n2024-02-13,9,9,9\n",
    "reordered table": CLEAN + "\ndate,x,y,town\n2024-02-13,9,8,Bern\n",
}


@pytest.mark.parametrize("form", QUIET | NOTICED)
def test_a_file_as_saved_reads_like_a_clean_one(read, form):
    batch = read((QUIET | NOTICED)[form])
    assert contents(batch) == EXPECTED
    assert not batch.unusable
    assert bool(batch.notices) == (form in NOTICED)


def test_pages_of_one_table_are_joined(read):
    assert contents(read(HEADER + ROWS[0] + "\n" + HEADER + ROWS[1] + ROWS[2])) == EXPECTED


def test_a_table_of_years_below_one_of_months_is_left_out(read):
    text = (
        "About\n\n,y,x\n192611, 1, 2\n192612, 3, 4\n\n Annual \n,y,x\n  1927, 5, 6\n\nCopyright\n"
    )
    batch = read(text)
    assert (labels(batch), batch.unusable) == (["1926-11", "1926-12"], ())
    assert "line 8" in batch.notices[-1]


@pytest.mark.parametrize(
    ("encoding", "name"), [("cp1251", "выручка"), ("cp932", "売上高"), ("cp1250", "sprzedaż")]
)
def test_the_formulas_names_settle_the_code_page(read, encoding, name):
    batch = read(f"date,{name}\n1,2\n".encode(encoding), Layout("date", needed=(name,)))
    assert values(batch, name) == [2]
    assert "`encoding` (--encoding)" in batch.notices[0]


def test_a_named_encoding(read):
    data = "date,y,x,town\n1,2,3,Αθήνα\n".encode("cp1253")
    assert values(read(data, encoding="windows-1253"), "town") == ["Αθήνα"]
    for wrong in ("utf-8", "klingon", "hex"):
        with pytest.raises(UserError, match="--encoding"):
            read(data, encoding=wrong)


def test_lines_that_do_not_fit_cost_only_themselves(read):
    bad = ["2024-01-01,1,5,2,Bern\n", "2024-01-02,7\n", '2024-01-03,1,2,"Bern\n', "oops,1,2,Bern\n"]
    batch = read(HEADER + ROWS[0] + "".join(bad) + ROWS[1] + ROWS[2])
    assert contents(batch) == EXPECTED
    assert [row.where for row in batch.unusable] == [f"data.csv, line {n}" for n in (3, 4, 5, 6)]
    assert batch.unusable[0].reason.startswith("it has 5 cells where the header has 4")
    assert batch.unusable[3].content == "date = oops, y = 1, x = 2, town = Bern"


def test_a_last_row_with_a_bad_time_is_no_footer(read):
    assert len(read(CLEAN + "soon,1,2,Bern\n,1,2,Bern\n2024-01-16\n").unusable) == 3


def test_a_row_may_omit_last_columns_that_are_not_used(read):
    batch = read(HEADER + "2024-01-13,1,2\n")
    assert (values(batch), values(batch, "town")) == ([1], [None])
    assert "fewer cells" in batch.notices[0]


def test_a_header_that_changes_is_refused(read):
    with pytest.raises(UserError, match="header changes on line 5"):
        read(CLEAN + "date,x,y,town\n2024-02-13,9,8,Bern\n")


def test_quoted_cells_agree_with_the_csv_module_across_blocks(read):
    pick = random.Random(0).choice
    notes = [pick(["a", "a", "a,b", 'a "b" c', "a\nb", "a\n\n1,2,3,b"]) for _ in range(40_000)]
    text = io.StringIO()
    csv.writer(text).writerows(
        [["date", "y", "x", "note"], *([n, n, 1, v] for n, v in enumerate(notes))]
    )
    batch = read(text.getvalue())
    assert values(batch, "note") == notes
    assert values(batch) == list(range(len(notes)))


def test_keys_and_groups_are_the_raw_text(read):
    layout = replace(LAYOUT, key=("id", "part"), group_by="Region")
    batch = read(
        "date,y,x,id,part,region\n2,1,1, 007 ,a|b,NA\n1,1,1,7,a,EU\n3,1,1,,a,EU\n4,1,1,7,a,NULL\n",
        layout,
    )
    assert batch.rows.keys.tolist() == ["7|a", "007|a\\|b"]
    assert batch.groups.tolist() == ["EU", "NA"]
    assert list(batch.rows.columns) == ["y", "x", "id", "part", "region"]
    assert [row.reason for row in batch.unusable] == ["'id' is missing", "'Region' is missing"]


def test_rows_of_one_time_keep_their_order(read):
    assert values(read("date,y,x\n2,1,0\n1,2,0\n2,3,0\n3,4,0\n")) == [2, 1, 3, 4]
    assert values(read("date,y,x\n3,1,0\n2,2,0\n2,3,0\n1,4,0\n")) == [4, 3, 2, 1]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("", "no rows"),
        (HEADER, "no rows"),
        ("date,yy,x\n1,2,3\n", "no column 'y'. Did you mean 'yy'"),
        ("Title\n\nday;y;x\n1;2;3\n", "no column 'date'"),
        ("date,y,y,x\n1,2,3,4\n", "Two columns are named 'y'"),
        ("1,2,3\n4,5,6\n", "no header"),
        ("<!DOCTYPE html>\n<p>Sign in</p>", "web page"),
        (bytes(range(256)) * 9, "not text"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as plain xlsx"),
        ("date,y,x," + ",".join(f"c{n}" for n in range(MAX_COLUMNS)), "more than 2,000 columns"),
        ("date,y,x\n" + "1" * 5_000_000, "line of over 4 MB"),
    ],
    ids=range(11),
)
def test_what_is_refused(read, content, message):
    with pytest.raises(UserError, match=f"Cannot read .*data.csv.*{message}"):
        read(content)


def test_a_path_that_is_no_file(tmp_path):
    for path, message in ((tmp_path / "gone.csv", "no such file"), (tmp_path, "Check the path")):
        with pytest.raises(UserError, match=message):
            read_file(path, LAYOUT)


def test_progress_rises_to_one(read):
    seen = []
    read("date,y,x\n" + "".join(f"{n},1.5,2\n" for n in range(100_000)), progress=seen.append)
    assert len(seen) > 3 and seen == sorted(seen) and seen[-1] == 1


def test_find_column():
    assert find_column(["Net  Sales ", "x"], "net sales") == "Net  Sales "
    assert find_column(["x", "X"], "X") == "X"
    assert find_column(["ab", "AB"], "Ab") is None


def test_reading_needs_neither_pandas_nor_pyarrow(tmp_path):
    (tmp_path / "data.csv").write_text(CLEAN, "utf-8")
    script = (
        "import sys; from betawatch.monitor.data import files, layout, sources;"
        "files.read_file('data.csv', layout.Layout());"
        "assert not {'pandas', 'pyarrow', 'openpyxl', 'httpx', 'sqlalchemy'} & set(sys.modules)"
    )
    subprocess.run([sys.executable, "-c", script], cwd=tmp_path, check=True)
