import math
from decimal import Decimal

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betawatch.monitor.data.files.numbers import as_objects, read_cell, to_column
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.support.errors import UserError
from tests.monitor.data.files.samples import Pusher, values


def table(cells, delimiter=";", x="1"):
    lines = [delimiter.join((str(row), f'"{cell}"', x)) for row, cell in enumerate(cells)]
    return "\n".join([delimiter.join(("date", "y", "x")), *lines]) + "\n"


@pytest.mark.parametrize(
    ("cell", "number"),
    [
        ("1,234.5", 1234.5),
        ("1.234,5", 1234.5),
        ("1\u00a0234,5", 1234.5),
        ("1'234.50", 1234.5),
        ("12,34,567.5", 1234567.5),
        ("1.234.567", 1234567),
        ("12,5", 12.5),
        ("0,125", 0.125),
        ("7.1%", 0.071),
        ("-2,5 %", -0.025),
        ("(1,200.50)", -1200.5),
        ("12.5-", -12.5),
        ("−3", -3),
        ("-$1,200.00", -1200),
        ("3,50 €", 3.5),
        ("\uff11\uff12\uff0e\uff15", 12.5),
        (" +.5E1 ", 5),
        ("007", 7),
        ("TRUE", 1),
        ("false", 0),
    ],
)
def test_a_dressed_number_is_read_whatever_the_tables_mark(cell, number):
    assert read_cell(cell, ".") == read_cell(cell, ",") == number


@pytest.mark.parametrize("cell", ["", " ", "NA", "n/a", "NaN", "NULL", "#DIV/0!", "-", ".", "\\N"])
def test_missing_is_never_zero(cell):
    assert np.isnan(to_column([cell, "1"], ".")[0])


@pytest.mark.parametrize(
    "cell",
    [
        "inf",
        "-Infinity",
        "1e999",
        "12 kg",
        "1_000",
        "10²",
        "1,2,3",
        "1 2",
        "--5",
        "(5",
        "[1]",
        "1-2",
    ],
)
def test_what_is_no_finite_number_stays_text(cell):
    assert to_column([cell, "1"], ".").tolist() == [cell, 1.0]


@settings(max_examples=150, deadline=None, derandomize=True)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.booleans())
def test_floats_come_back_exactly_on_every_path(numbers, with_text):
    extra = ["text"] * with_text
    for form in (repr, "{:.17e}".format, "{:.30g}".format):
        assert to_column([*map(form, numbers), *extra], ".").tolist() == numbers + extra
        commas = [form(number).replace(".", ",") for number in numbers]
        assert to_column(commas + extra, ",").tolist() == numbers + extra
    for mark in ".,":
        assert to_column(numbers + extra, mark).tolist() == numbers + extra


@settings(max_examples=400, deadline=None, derandomize=True)
@given(st.lists(st.text('0123456789.,-+eE "[]ntrul\n', max_size=6), min_size=1, max_size=4))
def test_a_cell_means_the_same_beside_any_others(cells):
    for mark in ".,":
        assert as_objects(to_column(cells, mark)).tolist() == [read_cell(c, mark) for c in cells]


def test_typed_cells():
    cells = [Decimal("1.234"), True, None, math.nan, math.inf, 7, b"\x01\xff", 10**400]
    assert to_column(cells, ",").tolist()[:7] == [1.234, 1.0, None, None, "inf", 7.0, "01ff"]


def test_other_cells_settle_the_mark(read):
    assert values(read(table(["1.234", "2,5"]))) == [1234, 2.5]
    assert values(read(table(["1,234", "2.5"]))) == [1234, 2.5]
    assert values(read(table(["1,234", "12"], x="0,5"))) == [1.234, 12]
    assert values(read(table(["1,234", "1,234,567"], "\t"))) == [1234, 1234567]


def test_a_column_may_use_the_other_mark(read):
    batch = read("date;y;x\n1;1,234;1.234\n2;2,5;2.5\n3;3,5;3.125\n")
    assert (values(batch)[0], values(batch, "x")[0]) == (1.234, 1.234)


@pytest.mark.parametrize(("delimiter", "number"), [(",", 1234), (";", 1.234)])
def test_the_delimiter_is_the_last_clue_and_says_so(read, delimiter, number):
    batch = read(table(["1,234"], delimiter))
    assert values(batch) == [number]
    assert "`decimal` (--decimal)" in batch.notices[0]


def test_without_a_clue_the_option_is_asked_for(read):
    with pytest.raises(UserError, match=r"'1,234' in 'y'.*`decimal` \(--decimal\)"):
        read(table(["1,234"], "\t"))
    with pytest.raises(UserError, match="--decimal"):
        read(table(["1.234", "987"]))
    assert values(read(table(["1,234"], "\t"), decimal=",")) == [1.234]
    assert values(read(table(["1.234"], "\t"), decimal=",")) == [1234]


def test_proof_that_comes_after_a_guess_is_not_ignored(read):
    with pytest.raises(UserError, match="--decimal"):
        read(table(["1.234"] * 30_000 + ["2,5"], "\t"))


def test_a_later_row_keeps_the_mark():
    push = Pusher(Layout("date", needed=("y",)))
    push(table(["2,5"]))
    assert values(push(table(["1.234"]))) == [1234]
