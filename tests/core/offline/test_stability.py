import os
import subprocess
import sys

import numpy as np
import pandas as pd
import pytest

from benchmarks.calibration import calibrated, comparison, p_values
from benchmarks.designs import BREAKS, NULLS, Design, linear, normal, walk
from betawatch.core import InputError, TooFewRowsError, stability_test

PLAIN = Design(linear(normal, normal, normal), 300)


def draw(design, seed=0):
    return design.draw(np.random.default_rng(seed))


def test_size_holds_on_every_null_design():
    found = np.array([p_values(k, d, [calibrated], 50, 0)[0] for k, d in NULLS.items()])
    assert (found <= 0.05).sum(axis=1).max() <= 8
    assert 0.015 < (found <= 0.05).mean() < 0.06
    assert (found <= 0.1).mean() < 0.11
    assert (found <= 0.01).mean() < 0.016


@pytest.mark.parametrize("name", BREAKS)
def test_power_on_every_break_design(name):
    assert (p_values(name, BREAKS[name], [calibrated], 20, 0) <= 0.05).mean() >= 0.65


def test_the_comparison_table_sets_the_peers_beside_it():
    name = "level +10σ"
    *_, row = comparison({name: BREAKS[name]}, 5, 0)
    assert row.startswith(f"| {name} | 300 | 100.0 | **100.0** | 100.0 |")
    assert row.count("|") == 11


@pytest.mark.parametrize("column", [0, 1])
@pytest.mark.parametrize("share", [0.5, 0.9])
def test_a_larger_break_is_still_found(column, share):
    for size in (2, 3, 5, 20, 1e3, 1e6, 1e12):
        result = stability_test(*draw(PLAIN.moved((share, column, size))))
        assert result.p_value < (1e-3 if size < 20 else 1e-5 if share > 0.5 else 1e-8)
        assert abs(result.break_index - 300 * share) <= 4


@pytest.mark.parametrize("alpha", [0.999, 0.5, 0.05, 1e-3, 1e-7, 1e-30])
def test_verdict_p_value_statistic_and_path_agree(alpha):
    designs = [PLAIN.moved((0.4, 0, size)) for size in (0, 0.4, 1, 30)]
    for design in [*designs, PLAIN.moved((0.4, 0, 3), (0.5, 0, -3))]:
        result = stability_test(*draw(design), alpha=alpha)
        assert result.rejected == (result.p_value <= alpha)
        assert result.rejected == (result.statistic >= result.critical_value)
        assert len(result.path) == 300
        assert np.nanargmax(result.path) == result.break_index
        assert np.nanmax(result.path) == result.statistic


def test_the_critical_value_at_the_p_value_is_the_statistic():
    y, X = draw(PLAIN.moved((0.5, 1, 0.6)))
    result = stability_test(y, X)
    again = stability_test(y, X, alpha=result.p_value)
    assert again.rejected
    assert again.critical_value == pytest.approx(result.statistic)


@pytest.mark.parametrize("name", ["noise triples", "weekly errors", "counts", "gross typos"])
def test_units_offsets_and_column_order_do_not_matter(name):
    y, X = draw(NULLS[name].moved((0.5, 1, 0.5)))
    expected = stability_test(y, X).statistic
    for other in ((1e-120 * y, X * [3, 1e90]), (y + 1e6, X + np.array([0, 1e7])), (-y, X[:, ::-1])):
        assert stability_test(*other).statistic == pytest.approx(expected, rel=1e-5)


@pytest.mark.parametrize("shape", [(40_000, 6), (6007, 45)])
def test_the_result_is_the_same_whatever_the_thread_count(shape):
    script = (
        "import numpy as np; from betawatch.core import segment;"
        f"r = np.random.default_rng(0); X = r.normal(size={shape}); n = len(X);"
        "y = r.normal(size=n) + 0.1 * X[:, 1] * (np.arange(n) > 0.225 * n);"
        "print(segment(y, X).to_dict())"
    )
    outputs = {
        subprocess.check_output(
            [sys.executable, "-c", script], env=os.environ | {"OPENBLAS_NUM_THREADS": threads}
        )
        for threads in ("1", "4")
    }
    assert len(outputs) == 1


def test_a_change_in_noise_alone_is_a_note():
    y, X = draw(NULLS["noise triples"])
    index = pd.RangeIndex(1000, 1300)
    result = stability_test(pd.Series(y, index), pd.DataFrame(X, index))
    assert not result.rejected
    (note,) = result.notes
    _, _, _, ratio, _, label, *ending = note.split()
    assert note.startswith("The noise rose")
    assert float(ratio[:-1]) == pytest.approx(3, rel=0.2)
    assert int(label[:-1]) == pytest.approx(1180, abs=5)
    assert " ".join(ending) == "no coefficient change found."


@pytest.mark.parametrize(
    ("design", "words", "reliable"),
    [
        (Design(linear(normal, normal), 20), "too short", False),
        (Design(linear(walk, normal), 300), "too persistent", False),
        (NULLS["noise vanishes"], "exactly zero from row 211 to row 299", True),
        (NULLS["weekly errors"], "repeat every 7 rows", True),
        (NULLS["AR(0.9) errors"], "autocorrelated", True),
    ],
)
def test_notes_say_what_is_unusual(design, words, reliable):
    result = stability_test(*draw(design))
    assert any(words in note for note in result.notes)
    assert result.reliable == reliable


def test_a_stray_row_does_not_hide_an_exact_stretch():
    y, X = draw(PLAIN)
    y[100:201] = X[100:201, 1]
    y[150] += 0.01
    assert "exactly zero from row 100 to row 200" in str(stability_test(y, X))


def test_a_wandering_level_is_a_change_however_long_the_sample():
    rng = np.random.default_rng(0)
    y = normal(rng, 30_000) + 0.02 * walk(rng, 30_000)
    assert stability_test(y, np.ones(30_000)).p_value < 1e-20


def test_ordinary_samples_have_no_notes():
    assert stability_test(*draw(PLAIN)).notes == ()
    for seed in range(20):
        assert "zero" not in str(stability_test(*draw(NULLS["rare events (3%)"], seed)))


def test_one_wild_row_neither_causes_nor_hides_a_break():
    for design in (PLAIN, PLAIN.moved((0.6, 0, 1))):
        y, X = draw(design)
        y[50] = 1e8
        result = stability_test(y, X)
        assert result.rejected == bool(design.moves)
        assert "An isolated outlier at row 50 was capped for the test." in result.notes


def test_the_detectable_effect_is_found_about_four_times_in_five():
    effect = np.median([stability_test(*draw(PLAIN, s)).detectable_effect for s in range(9)])
    found = p_values("", PLAIN.moved((0.5, 0, effect)), [calibrated], 150, 0)
    assert 0.7 < (found <= 0.05).mean() < 0.92


def test_a_subset_ignores_changes_in_the_other_coefficients():
    y, X = draw(PLAIN.moved((0.3, 0, 20), (0.7, 1, 1)))
    table = pd.DataFrame(X, columns=["const", "price", "rain"])
    assert stability_test(y, table, subset="price").break_index == pytest.approx(210, abs=12)
    assert stability_test(y, table, subset=["price"]).p_value < 1e-4
    assert stability_test(y, table, subset=[0]).break_index == 90
    assert not stability_test(y, table, subset=["rain"]).rejected
    assert stability_test(y, X, subset=[2, 0, 1]).p_value == stability_test(y, X).p_value


@pytest.mark.parametrize("subset", [["nope"], [3], [-1], [True], [], 1.5])
def test_a_bad_subset_is_refused(subset):
    with pytest.raises(InputError, match="subset"):
        stability_test(*draw(PLAIN), subset=subset)


def test_too_few_rows_are_refused():
    y, X = draw(PLAIN)
    assert stability_test(y[:10], X[:10]).n == 10
    with pytest.raises(TooFewRowsError, match="at least 10"):
        stability_test(y[:9], X[:9])
