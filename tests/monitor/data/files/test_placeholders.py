import zipfile

import pytest
import xlsxwriter

from betawatch.monitor.data.files import read_file
from betawatch.monitor.support.errors import UserError
from tests.monitor.data.files.samples import LAYOUT, values


def workbook(folder, fill):
    """Three rows, whose y in column B is left to `fill`."""
    with xlsxwriter.Workbook(folder / "a.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["date", "y", "x"])
        for row in (1, 2, 3):
            sheet.write_row(row, 0, [f"2024-01-0{row}", None, row])
        fill(sheet)
    return folder / "a.xlsx"


def formulas(sheet):
    sheet.write_column("B2", ["=C2*2", "=C3*2", "=C4*2"])


@pytest.mark.parametrize(
    "fill", [formulas, lambda sheet: sheet.write_array_formula("B2:B4", "{=C2:C4*2}")]
)
def test_a_needed_column_that_was_never_calculated_is_refused(tmp_path, fill):
    with pytest.raises(UserError, match=r"formulas in 'y' were never calculated\. Open"):
        read_file(workbook(tmp_path, fill), LAYOUT)


def test_one_among_values_is_missing_and_a_typed_zero_stays(tmp_path):
    batch = read_file(workbook(tmp_path, lambda s: s.write_column("B2", [0, "=C3", 7])), LAYOUT)
    first, second, third = batch.rows.columns["y"]
    assert (first, str(second), third) == (0, "nan", 7)
    assert "count as missing" in batch.notices[0]


def test_results_that_the_writer_stored_are_kept(tmp_path):
    def fill(sheet):
        for row in (1, 2, 3):
            sheet.write_formula(row, 1, f"=C{row + 1}-1", None, row - 1)

    batch = read_file(workbook(tmp_path, fill), LAYOUT)
    assert (values(batch), batch.notices) == ([0, 1, 2], ())


def test_zeros_are_kept_once_the_workbook_no_longer_asks_to_be_calculated(tmp_path):
    saved = tmp_path / "saved.xlsx"
    with zipfile.ZipFile(workbook(tmp_path, formulas)) as old, zipfile.ZipFile(saved, "w") as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(b' fullCalcOnLoad="1"', b""))
    assert values(read_file(saved, LAYOUT)) == [0, 0, 0]
