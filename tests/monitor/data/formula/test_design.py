import json

import numpy as np
import pandas as pd
import pytest
from formulaic import model_matrix
from numpy.testing import assert_allclose, assert_array_equal

from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")
nan = float("nan")


def rows_of(**columns):
    def column(cells):
        if any(cell is None or isinstance(cell, str) for cell in cells):
            return np.array([float(c) if isinstance(c, int) else c for c in cells], dtype=object)
        return np.array(cells, dtype=float)

    n = len(next(iter(columns.values())))
    keys = np.full(n, "", dtype=object)
    return Rows(np.arange(n), keys, {name: column(list(c)) for name, c in columns.items()})


def design_of(text, rows):
    formula = Formula.parse(text)
    return formula.design(rows, json.loads(json.dumps(formula.levels(rows))))


def random_columns(n=200):
    rng = np.random.default_rng(0)
    columns = dict(zip("yabc", rng.lognormal(size=(4, n)), strict=True))
    words = {"g": rng.choice(["n", "s", "w"], n).tolist(), "h": rng.choice(["p", "q"], n).tolist()}
    return columns | words | {"k": rng.choice([1, 2, 10], n).astype(float)}


@pytest.mark.parametrize(
    "text",
    [
        "y ~ 1",
        "y ~ a + b - 1",
        "y ~ 0 + a",
        "log(y) ~ sqrt(a) + abs(b - 1) + log(a / b + 1)",
        "y ~ I(a**2) + I(-a**2 - (b - c) / 2 * a) + I(a ** -0.5) + I(a ** (1/3))",
        "y ~ lag(a) + lag(y, 3) + lag(log(b), 2)",
        "y ~ a * b * c - a:b:c",
        "y ~ (a + b):c + a + a",
        "y ~ g + a",
        "y ~ g + h - 1",
        "y ~ C(k) * a",
        "y ~ a:g",
        "y ~ g * h",
        "y ~ g + g:h",
        "y ~ g:h",
        "y ~ g:h - 1",
        "y ~ g:a + a + h:a:b",
        "y ~ g * h * C(k)",
    ],
)
def test_the_columns_are_those_of_formulaic(text):
    columns = random_columns()
    y, X = model_matrix(text, pd.DataFrame(columns), context={"sqrt": np.sqrt})
    design = design_of(text, rows_of(**columns))

    def in_any_order(matrix):
        matrix = np.asarray(matrix, dtype=float)
        return matrix[:, np.argsort(np.sqrt(np.arange(len(matrix))) @ matrix)]

    assert_array_equal(design.kept, X.index)
    assert_allclose(design.y, y.iloc[:, 0])
    assert_allclose(in_any_order(design.X), in_any_order(X), rtol=1e-12)
    assert design.X.flags.c_contiguous and design.X.flags.writeable


def test_names_follow_the_order_written_and_fit_their_columns():
    columns = random_columns() | {"Mkt-RF": np.arange(200.0)}
    design = design_of("y ~ a:b + `Mkt-RF` + lag( a,1 ) + g + C(k):c + I(a^2)", rows_of(**columns))
    assert design.names == (
        *("Intercept", "a:b", "Mkt-RF", "lag(a)", "g[s]", "g[w]"),
        *("k[1]:c", "k[2]:c", "k[10]:c", "I(a ** 2)"),
    )
    assert_array_equal(design.X[:, 5], np.array(columns["g"][1:]) == "w")
    assert_array_equal(design.X[:, 8], ((columns["k"] == 10) * columns["c"])[1:])


def test_differences_and_lagged_categories():
    rows = rows_of(y=[1, 2, 8, 16, 64], x=[1, 4, 9, 16, 25], g="abbab")
    design = design_of("diff(log(y)) ~ diff(x, 2) + diff(diff(x)) + lag(g)", rows)
    assert_allclose(design.y, np.log([4, 2, 4]))
    assert design.X.tolist() == [[1, 8, 2, 1], [1, 12, 2, 1], [1, 16, 2, 0]]


@pytest.mark.parametrize(
    ("text", "x", "reasons"),
    [
        ("y ~ x", [1, None, "oops", 4], {1: "x is missing", 2: "x is not a number"}),
        ("y ~ log(x)", [1, 0, 3, 4], {1: "log(x) takes the log of a value that is not positive"}),
        ("y ~ sqrt(x)", [1, 0, -3, 4], {2: "sqrt(x) takes the root of a negative value"}),
        ("y ~ I(1 / (1 / x))", [1, 0, 3, 4], {1: "1 / x divides by zero"}),
        ("y ~ x:abs(x)", [1, 1e200, 3, 4], {1: "x * abs(x) is too large"}),
        ("y ~ C(x)", [1, nan, 3, 1], {1: "x is missing"}),
        (
            "y ~ diff(x)",
            [1, nan, 3, 4],
            {
                0: "no earlier row for diff(x)",
                1: "x is missing",
                2: "x is missing in an earlier row",
            },
        ),
        ("y ~ lag(x, 9)", [1, 2, 3, 4], dict.fromkeys(range(4), "no earlier row for lag(x, 9)")),
        ("y ~ absent", [1, 2, 3, 4], dict.fromkeys(range(4), "absent is missing")),
    ],
)
def test_each_skipped_row_has_its_reason(text, x, reasons):
    design = design_of(text, rows_of(y=[1, 2, 3, 4], x=x))
    assert dict(zip(design.skipped.tolist(), design.reasons, strict=True)) == reasons
    assert sorted([*design.kept, *design.skipped]) == [0, 1, 2, 3]


def test_names_match_whatever_their_case_and_spacing():
    design = design_of("sales ~ `unit price`", rows_of(**{"SALES": [1], " Unit  Price": [2]}))
    assert design.X.tolist() == [[1, 2]]


def test_levels_come_from_usable_rows_and_new_ones_are_reported():
    formula = Formula.parse("y ~ g + x")
    rows = rows_of(y=[1, 2, nan, 4, nan], g="abcde", x=[1, 2, "oops", 4, 5])
    assert formula.levels(rows) == {"g": ["a", "b", "d"]}
    design = formula.design(rows, {"g": ["a", "b"]})
    assert design.unseen == {"g": ["d"]}
    assert design.reasons == ("y is missing", "g has a new category", "y is missing")


def test_a_column_with_no_value_yet_may_turn_out_to_be_either_kind():
    formula = Formula.parse("y ~ x + g")
    levels = formula.levels(rows_of(y=[1], x=[nan], g=[nan]))
    assert formula.design(rows_of(y=[1], x=[2], g=[3]), levels).X.tolist() == [[1, 2, 3]]
    assert formula.design(rows_of(y=[1], x=[2], g="a"), levels).unseen == {"g": ["a"]}


def test_no_rows():
    assert design_of("y ~ lag(x) + C(g)", rows_of(y=[], x=[], g=[])).X.shape == (0, 2)


def test_too_many_categories_names_the_column():
    rows = rows_of(y=range(500), g="ab" * 250, customer=[f"c{i}" for i in range(500)])
    with pytest.raises(UserError, match=r"'customer' has 500 categories.*limit is 100"):
        Formula.parse("y ~ g + customer").levels(rows)


def test_two_coefficients_cannot_share_a_name():
    with pytest.raises(UserError, match="both be called 'Intercept'"):
        design_of("y ~ Intercept", rows_of(y=[1], Intercept=[2]))


@pytest.mark.parametrize("size", [1, 7, 64])
def test_a_row_does_not_depend_on_its_batch(size):
    columns = random_columns()
    columns["a"] = [
        ("?" if i % 50 == 9 else None if i % 31 == 0 else v) for i, v in enumerate(columns["a"])
    ]
    columns["k"] = [None if i == 100 else v for i, v in enumerate(columns["k"])]
    formula = Formula.parse(
        "diff(log(y)) ~ lag(diff(a), 2) + I(b ** 1.7):lag(g) + log(c - 0.3) + C(k)"
    )
    levels = formula.levels(rows_of(**columns))
    whole = formula.design(rows_of(**columns), levels)
    matrices, reasons = [], []
    for start in range(0, 200, size):
        first = max(start - formula.memory, 0)
        batch = rows_of(**{name: cells[first : start + size] for name, cells in columns.items()})
        part = formula.design(batch, levels)
        matrices.append(np.column_stack([part.y, part.X])[part.kept + first >= start])
        reasons += [
            r for at, r in zip(part.skipped, part.reasons, strict=True) if at + first >= start
        ]
    assert np.vstack(matrices).tobytes() == np.column_stack([whole.y, whole.X]).tobytes()
    assert tuple(reasons) == whole.reasons
