import numpy as np
import pandas as pd
import pytest

from betawatch.core import InputError
from betawatch.core.estimates.attribution import attribute
from betawatch.core.offline.segmentation import locate_break


def alarmed(new_rows, column, size, seed):
    rng = np.random.default_rng(seed)
    X = np.c_[np.ones(300 + new_rows), rng.normal(size=(300 + new_rows, 4))]
    y = X.sum(axis=1) + rng.normal(size=len(X))
    y[300:] += size * X[300:, column]
    return y, X


@pytest.mark.parametrize(("new_rows", "size"), [(1, 10), (3, 8), (6, 5), (15, 3), (80, 1.5)])
@pytest.mark.parametrize("column", [0, 2])
def test_a_young_regime_is_dated_and_blamed(new_rows, size, column):
    found = [locate_break(*alarmed(new_rows, column, size, s), near=296) for s in range(20)]
    assert np.mean([b.interval[0] <= 300 <= b.interval[1] for b in found]) >= 0.85
    assert np.median([abs(b.index - 300) for b in found]) <= 1
    moves = [c.after - c.before for b in found for c in b.changed if c.column == column]
    assert len(moves) >= 16
    assert np.median(moves) == pytest.approx(size, rel=0.25)


def test_a_guess_that_is_far_off_is_corrected():
    assert locate_break(*alarmed(120, 0, 4, 0), near=415).index == 300
    assert locate_break(*alarmed(8, 0, 9, 0), near=285).index == 300


def test_a_column_not_yet_seen_is_left_out_and_names_are_kept():
    y, X = alarmed(40, 3, 3, 0)
    X[:, 1] = 0
    table = pd.DataFrame(X, columns=list("abcde"), index=range(1000, 1340))
    found = locate_break(pd.Series(y, table.index), table, near=300)
    assert [(c.name, c.column) for c in found.changed] == [("d", 3)]
    assert found.label == 1000 + found.index
    assert locate_break(y, X, near=300).changed[0].name == "x3"


def test_a_handful_of_rows_is_refused():
    y, X = alarmed(1, 0, 1, 0)
    assert locate_break(y[:8], X[:8], near=7).index == 7
    with pytest.raises(InputError, match="Too few rows"):
        locate_break(y[:7], X[:7], near=6)


@pytest.mark.parametrize(
    ("after", "correlation", "names", "ambiguous"),
    [
        ([0, 9, 1], 0.0, "b", False),
        ([6, 9, 1], 0.0, "ab", False),
        ([0, 1, 0.5], -0.999, "bc", True),
        ([0.1, 0.5, 0.2], 0.0, "abc", True),
    ],
)
def test_attribution(after, correlation, names, ambiguous):
    covariance = np.array([[1, 0, 0], [0, 1, correlation], [0, correlation, 1]])
    changed, doubt = attribute("abc", np.zeros(3), np.array(after), covariance)
    assert ("".join(c.name for c in changed), doubt) == (names, ambiguous)
    assert changed[0].interval == pytest.approx(
        changed[0].after + np.array([-1.96, 1.96]), abs=1e-3
    )
