import numpy as np
import pytest

from betawatch.core import OnlineDetector


@pytest.mark.parametrize(("seed", "row", "jump"), [(384, 400, 6), (112, 110, 20)])
def test_a_jump_is_found_where_chance_made_independent_errors_look_persistent(seed, row, jump):
    x, errors = np.random.default_rng(seed).normal(size=(2, row + 180))
    y = 1 + x + errors + jump * (np.arange(len(x)) >= row)
    alarm = OnlineDetector(2, alpha=8e-5).update_many(y, np.column_stack([np.ones(len(x)), x]))
    assert alarm.break_index == row
