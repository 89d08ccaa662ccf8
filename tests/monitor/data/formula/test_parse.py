import re
from contextlib import suppress

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.errors import UserError


@pytest.mark.parametrize(
    ("text", "response", "columns", "memory"),
    [
        ("smb ~ lag(senti) + rmrf", "smb", ("smb", "senti", "rmrf"), 1),
        ("diff(log(y),12)~lag(diff(y), 12)", "diff(log(y), 12)", ("y",), 13),
        ("`net sales` ~ `Mkt-RF` + `a~b`", "net sales", ("net sales", "Mkt-RF", "a~b"), 0),
        ("売上 ~ मूल्य + log(цена)", "売上", ("売上", "मूल्य", "цена"), 0),
        ("C ~ I + log + lambda\n + C(lag)", "C", ("C", "I", "log", "lambda", "lag"), 0),
        ("I(a-(b-c)) ~ x + z - z", "I(a - (b - c))", ("a", "b", "c", "x"), 0),
    ],
)
def test_what_a_formula_needs(text, response, columns, memory):
    formula = Formula.parse(text)
    assert (formula.response, formula.columns, formula.memory) == (response, columns, memory)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "~ is missing"),
        ("y = x", "with ~"),
        ("~ x", "no response"),
        ("y ~", "it ends where a column"),
        ("y ~ x ~ z", "not '~'"),
        ("y - z ~ x", "I(y - z)"),
        ("y ~ 0", "no term is left"),
        ("y ~ x + y", "both sides"),
        ("y ~ Mkt-RF", "backticks"),
        ("y ~ unit price", "backticks"),
        ("y ~ `unit price", "encloses no name"),
        ("y ~ x^2", "I(x ^ 2)"),
        ("y ~ 2*x", "cannot be a term"),
        ("y ~ I(2)", "uses no column"),
        ("y ~ log(x", "')'"),
        ("y ~ log(x, 2)", "')'"),
        ("y ~ logg(x)", "Did you mean 'log'?"),
        ("y ~ np.log(x)", "log(x)"),
        ("y ~ print(x)", "not a function"),
        ("y ~ I(x[0])", "'[' at character 8"),
        ("y ~ log('x')", "backticks"),
        ("y ~ lag(x, -1)", "later rows"),
        ("y ~ lag(x, 0)", "1 or more"),
        ("y ~ lag(x, 1.5)", "whole number"),
        ("y ~ lag(x, 1e999)", "whole number"),
        ("y ~ lag(lag(x, 9000), 9000)", "10,000 rows"),
        ("y ~ I(x ** 999)", "power"),
        ("y ~ I(x ** 9 ** 9)", "power"),
        ("y ~ I(x ** z)", "power"),
        ("y ~ I(x * 1e999)", "too large"),
        ("y ~ log(C(x))", "C() cannot stand there"),
        ("y ~ C(x + 1)", "C(lag(x))"),
        ("y ~ " + "(" * 2000 + "x" + ")" * 2000, "nest"),
        ("y ~ I(" + "x+" * 2000 + "x)", "too much arithmetic"),
        ("y ~ " + "*".join("abcdefghijklmnop"), "more than 6"),
        ("y ~ " + "+".join(f"x{i}" for i in range(100)), "more than 100"),
        ("y ~ x" + " + x" * 5000, "longer than"),
    ],
    ids=lambda value: value[:30],
)
def test_a_refusal_names_the_cause_and_the_cure(text, message):
    with pytest.raises(UserError, match=re.escape(message)):
        Formula.parse(text)


PIECES = [*"xg01+-*:/^(),`", "2", " ", "log(", "lag(", "diff(", "I(", "C(", "x)", "+x", ":g"]


@settings(max_examples=500, derandomize=True, deadline=None)
@given(st.lists(st.sampled_from(PIECES), max_size=8))
def test_any_text_gives_a_finite_design_or_a_user_error(pieces):
    words = np.array(["a", None, "b", "a"], dtype=object)
    columns = {"y": np.arange(4.0), "x": np.array([0, -1, np.nan, 2]), "g": words}
    rows = Rows(np.arange(4), np.full(4, "", dtype=object), columns)
    with suppress(UserError):
        formula = Formula.parse("y ~ " + "".join(pieces))
        design = formula.design(rows, formula.levels(rows))
        assert np.isfinite(design.X).all()
        assert len(design.kept) + len(design.reasons) == 4
