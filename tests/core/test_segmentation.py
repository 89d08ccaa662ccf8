import json

import numpy as np
import pandas as pd
import pytest
import statsmodels.api as sm

from benchmarks.designs import NULLS, STICKY, Design, linear, normal
from betawatch.core import InputError, segment, stability_test

PLAIN = Design(linear(normal, normal, normal), 600)
pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")


def draw(design, seed=0):
    return design.draw(np.random.default_rng(seed))


def columns(found):
    return [change.column for change in found.changed]


@pytest.mark.parametrize("errors", [normal, STICKY])
def test_counts_dates_and_culprits_over_many_samples(errors):
    design = Design(linear(errors, normal, normal), 900)
    design = design.moved((0.25, 0, 1.5), (0.5, 1, 1), (0.8, 2, -1))
    results = [segment(*draw(design, seed)).breaks for seed in range(40)]
    right = [breaks for breaks in results if len(breaks) == 3]
    assert len(right) >= 35
    pairs = [pair for breaks in right for pair in zip(breaks, (225, 450, 720), strict=True)]
    assert np.mean([b.interval[0] <= row <= b.interval[1] for b, row in pairs]) > 0.92
    assert np.median([b.interval[1] - b.interval[0] for b, _ in pairs]) < 25
    assert np.mean([columns(b) == [j] for breaks in right for j, b in enumerate(breaks)]) > 0.9


@pytest.mark.parametrize("second", [4, -4])
def test_close_and_offsetting_breaks(second):
    found = segment(*draw(PLAIN.moved((0.5, 0, 4), (0.53, 0, second)))).breaks
    assert [b.index for b in found] == pytest.approx([300, 318], abs=1)


def test_many_breaks_are_not_taken_for_autocorrelation():
    shares = np.cumsum(np.random.default_rng(1).uniform(0.02, 0.055, 22))
    design = Design(linear(normal, normal), 3000)
    design = design.moved(*((share, 0, 3 * (-1) ** i) for i, share in enumerate(shares)))
    assert [b.index for b in segment(*draw(design)).breaks] == pytest.approx(3000 * shares, abs=4)


def test_there_are_breaks_exactly_when_the_test_rejects():
    for seed in range(40):
        y, X = draw(PLAIN.moved((0.5, 1, 0.25)), seed)
        result = segment(y, X)
        assert bool(result.breaks) == result.test.rejected == stability_test(y, X).rejected
        assert len(result.regimes) == len(result.breaks) + 1
        assert all(b.changed and b.p_value <= 0.05 for b in result.breaks)


def test_the_interval_reaches_further_into_the_louder_side():
    design = NULLS["noise triples"].moved((0.6, 1, 2))
    found = [b for seed in range(30) for b in segment(*draw(design, seed)).breaks]
    early, late = np.mean([(180 - b.interval[0], b.interval[1] - 180) for b in found], axis=0)
    assert late > 1.5 * early


def test_regimes_are_plain_least_squares_and_the_change_repeats_them():
    y, X = draw(PLAIN.moved((0.5, 1, 2)))
    result = segment(y, X)
    (found,) = result.breaks
    for regime in result.regimes:
        fit = sm.OLS(y[regime.start : regime.stop], X[regime.start : regime.stop]).fit(
            "pinv", "HC1"
        )
        np.testing.assert_allclose(regime.coefficients, fit.params)
        np.testing.assert_allclose(regime.standard_errors, fit.bse, rtol=0.2)
        assert regime.noise == pytest.approx(np.sqrt(fit.scale))
    (change,) = found.changed
    assert [change.before, change.after] == pytest.approx(
        [r.coefficients[1] for r in result.regimes]
    )
    margin = 1.96 * np.hypot(*(r.standard_errors[1] for r in result.regimes))
    assert change.interval == pytest.approx(
        change.after - change.before + margin * np.r_[-1, 1], 1e-4
    )
    old, new = result.regimes
    shift = X[new.start :] @ (new.coefficients - old.coefficients)
    noise = np.hypot(old.noise, new.noise) / np.sqrt(2)
    assert found.effect == pytest.approx(np.sqrt(np.mean(shift**2)) / noise, rel=0.005)


def test_standard_errors_allow_for_autocorrelation():
    regime = segment(*draw(Design(linear(STICKY), 5000)), alpha=1e-6).regimes[0]
    assert regime.standard_errors[0] == pytest.approx(np.sqrt(1.6 / 0.4 / 5000), rel=0.15)


def test_correlated_regressors_are_both_named():
    y, X = draw(PLAIN.moved((0.5, 1, 1)))
    X[:, 2] = X[:, 1] + 0.02 * X[:, 2]
    result = segment(y, X)
    assert (columns(result.breaks[0]), result.breaks[0].ambiguous) == ([1, 2], True)
    assert "cannot tell which of x1, x2 moved" in result.notes[-1]


@pytest.mark.parametrize(
    ("column", "words"),
    [(0, ("values rose by", "slope did not")), (1, ("values did not", "slope changed"))],
)
def test_a_note_tells_level_from_slope_far_from_the_origin(column, words):
    y, X = draw(Design(linear(normal, normal), 600).moved((0.5, column, 1.5)))
    (note,) = segment(y, X + np.array([0, 1e4])).notes
    assert all(word in note for word in words)


def test_a_dummy_that_a_regime_lacks_is_nan_and_never_blamed():
    result = segment(*draw(NULLS["late and one-off dummies"].moved((0.5, 1, 2))))
    assert columns(result.breaks[0]) == [1]
    assert [np.isnan(r.coefficients).tolist() for r in result.regimes] == [
        [False, False, True, False],
        [False, False, False, True],
    ]


def test_a_step_without_noise():
    _, X = draw(PLAIN)
    result = segment((np.arange(600) >= 200) * 1.0, X)
    assert [(b.interval, columns(b)) for b in result.breaks] == [((200, 200), [0])]
    json.dumps(result.to_dict(), allow_nan=False)


def test_extreme_units_leave_the_break_alone():
    y, X = draw(PLAIN.moved((0.5, 1, 1)))
    (plain,), (scaled,) = segment(y, X).breaks, segment(1e-150 * y, X * [1, 1e100, 1e-100]).breaks
    assert (scaled.interval, columns(scaled)) == (plain.interval, [1])
    assert scaled.changed[0].interval[0] * 1e250 == pytest.approx(plain.changed[0].interval[0])


def test_a_subset_reports_only_its_own_breaks():
    (found,) = segment(*draw(PLAIN.moved((0.3, 0, 20), (0.7, 1, 1))), subset=[1, 2]).breaks
    assert found.interval[0] <= 420 <= found.interval[1]
    assert columns(found) == [1]


@pytest.mark.parametrize("method", ["V", "Q"])
def test_the_papers_breaks_are_described_like_any_other(method):
    y, X = draw(PLAIN.moved((0.5, 1, 1)))
    result = segment(y, X, method=method)
    (found,) = result.breaks
    assert result.test.method == method
    assert found.interval[0] <= 300 <= found.interval[1]
    assert columns(found) == [1]
    with pytest.raises(InputError, match="subset"):
        segment(y, X, method=method, subset=[1])


def test_the_nile_falls_in_1899():
    nile = sm.datasets.nile.load_pandas().data.astype({"year": int}).set_index("year")
    result = segment(nile.volume, pd.DataFrame({"mean": 1.0}, nile.index))
    (found,) = result.breaks
    assert (found.index, found.label, found.changed[0].name) == (28, 1899, "mean")
    assert result.regimes[1].labels == (1899, 1970)
    assert result.regimes[0].coefficients["mean"] == pytest.approx(1097.75)


def test_min_size_is_kept():
    result = segment(*draw(PLAIN.moved((0.05, 0, 3), (0.5, 0, 4), (0.53, 0, 4))), min_size=50)
    assert len(result.breaks) == 2
    assert min(regime.stop - regime.start for regime in result.regimes) >= 50


@pytest.mark.parametrize(
    "options",
    [{"method": "W"}, {"min_size": 3}, {"min_size": 301}, {"min_size": 0.15}, {"alpha": 0}],
)
def test_bad_options_are_named(options):
    with pytest.raises(InputError, match=next(iter(options))):
        segment(*draw(PLAIN), **options)


def test_short_and_awkward_samples_give_a_result_or_a_clear_error():
    rng = np.random.default_rng(0)
    answered = 0
    for _ in range(300):
        n, d = rng.integers(10, 70), rng.integers(1, 5)
        X = np.where(rng.random(d) < 0.5, rng.random((n, d)) < 0.15, rng.normal(size=(n, d)))
        X[:, 0] = 1 if rng.random() < 0.7 else X[:, 0]
        y = rng.standard_cauchy(n) if rng.random() < 0.5 else (rng.random(n) < 0.2) * 1.0
        y[rng.integers(n) :] += rng.choice([0, 1, 100])
        try:
            result = segment(y, X, alpha=0.3, subset=[d - 1] if rng.random() < 0.3 else None)
        except InputError:
            continue
        answered += 1
        assert 0 < result.test.p_value <= 1
        assert np.isfinite([result.test.statistic, result.test.critical_value]).all()
        for found in result.breaks:
            assert found.interval[0] <= found.index <= found.interval[1]
            assert np.isfinite([c.after for c in found.changed]).all()
            assert np.isfinite(found.effect) or found.error_ratio is None
    assert answered > 200


@pytest.mark.parametrize("seed", range(3))
def test_a_gross_early_step_under_a_trend_is_one_break(seed):
    t = np.arange(1000)
    y = np.random.default_rng(seed).normal(size=len(t)) + 20 * (t >= 100)
    assert [found.index for found in segment(y, np.c_[np.ones(len(t)), t]).breaks] == [100]


def test_a_real_turn_of_a_trend_is_measured_by_the_old_line_however_far_it_runs():
    t = np.arange(1000.0)
    y = np.random.default_rng(0).normal(size=len(t)) + np.maximum(t - 40, 0)
    (found,) = segment(y, np.c_[np.ones(len(t)), t]).breaks
    old, new = slice(found.index), slice(found.index, None)
    foretold = np.polyval(np.polyfit(t[old], y[old], 1), t[new])
    assert found.shift == pytest.approx((y[new] - foretold).mean())
