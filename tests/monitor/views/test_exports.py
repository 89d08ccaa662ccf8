import csv
import io
import json

import numpy as np
import pytest

from betawatch.monitor.views import exports
from tests.monitor.alerts.channels import rig


def read(text, **dialect):
    return list(csv.reader(io.StringIO(text, newline=""), **dialect))


@pytest.mark.parametrize(
    "text", ["=1+1", "+1", "-1+A1", "@SUM(A1)", "\tx", "\rx", "  =1", "\uff1d1", '"=1', "\n=1"]
)
def test_what_a_spreadsheet_would_compute_becomes_text(text):
    header, row = read(exports.to_csv([text], [[text]]))
    assert header == row
    assert row[0].startswith("'")
    assert row[0].replace("'", "") == text


@pytest.mark.parametrize("separator", [";", "\t"])
def test_no_formula_appears_under_another_separator(separator):
    text = exports.to_csv(["a", "b"], [[1, f"x{separator}=1+1{separator}y\n=2+2"]])
    cells = [cell for row in read(text, delimiter=separator) for cell in row]
    assert sum("=" in cell for cell in cells) == 2
    assert not any(cell.startswith("=") for cell in cells)


def test_numbers_and_plain_text_are_left_alone():
    row = [-1.5, -2, np.float64(-0.25), None, 'a-b, "c"\nd = é', "2020-01-01"]
    assert read(exports.to_csv("abcdef", [row]))[1] == ["-1.5", "-2", "-0.25", "", *row[4:]]


def test_the_journal_is_exported_whole_in_pages(any_bench, monkeypatch):
    monkeypatch.setattr(exports, "_PAGE", 2)
    name, comment = rig.HOSTILE, f"{rig.HOSTILE}\u2028"
    rig.start(any_bench, {}, name)
    for episode in range(2):
        rig.resolve(any_bench, rig.fire(any_bench, name, episode), comment)
    service = any_bench.service

    pages = list(exports.journal_jsonl(service))
    entries = [json.loads(line) for line in "".join(pages).splitlines()]
    assert len(pages) == 3
    assert [entry["action"] for entry in entries] == any_bench.actions()
    assert (entries[-1]["monitor"], entries[-1]["comment"]) == (name, comment)

    header, *rows = read("".join(exports.journal_csv(service, name)))
    assert header == list(entries[0])
    assert [int(row[0]) for row in rows] == [entry["id"] for entry in entries]
    assert (rows[-1][2], rows[-1][6]) == (f"'{name}", f"'{comment}")
    assert json.loads(rows[-1][7]) == entries[-1]["details"]
    assert read("".join(exports.journal_csv(service, "other"))) == [header]
