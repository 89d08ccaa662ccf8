import numpy as np
import pytest

from betawatch.core import TooFewRowsError, cusum_test
from betawatch.core.paper import binary_segmentation
from betawatch.core.paper.options import Options
from betawatch.core.regression.sample import as_sample

rng = np.random.default_rng(0)
rows = np.arange(1500)
x, noise = rng.standard_normal((2, 1500))
X = np.column_stack([np.ones(1500), x])
y = noise + 0.8 * (rows >= 400) + x * (rows >= 1000)


@pytest.mark.parametrize("statistic", ["V", "Q"])
def test_breaks_are_found_in_order_with_their_p_values(statistic):
    full, breaks = binary_segmentation(as_sample(y, X), Options(statistic), 0.01)
    assert [index for index, _ in breaks] == pytest.approx([400, 1000], abs=25)
    assert all(p <= 0.01 for _, p in breaks)
    assert (full.break_index, full.p_value) in breaks
    assert full.statistic == cusum_test(y, X, statistic=statistic).statistic


def test_a_stable_sample_is_left_whole():
    full, breaks = binary_segmentation(as_sample(noise, X), Options("V"), 0.05)
    assert not full.rejected and breaks == []


def test_no_regime_is_shorter_than_min_size():
    _, breaks = binary_segmentation(as_sample(y, X), Options("V"), 0.05, 550)
    assert breaks and np.diff([0, *dict(breaks), 1500]).min() >= 550
    with pytest.raises(TooFewRowsError, match="at least 1600"):
        binary_segmentation(as_sample(y, X), Options("V"), 0.05, 800)


def test_a_side_is_tested_without_a_dummy_that_it_never_sees():
    late = (rows > 1200) & (rows % 2 == 0)
    _, breaks = binary_segmentation(as_sample(y, np.column_stack([X, late])), Options("V"), 0.01)
    assert min(abs(index - 400) for index, _ in breaks) < 25
