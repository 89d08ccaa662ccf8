"""The size and cost of a change, against plain least squares and against what was planted."""

import numpy as np
import pytest

from betawatch.core.estimates.size import fit_either, size_of, spread_rows


def planted(seed, old, new, p=2, level=3.0, slope=0.0, loudness=1.0):
    rng = np.random.default_rng(seed)
    X, late = rng.normal(size=(old + new, p)), np.arange(old + new) >= old
    y = 50 + X.sum(axis=1) + rng.normal(0, np.where(late, loudness, 1)) + late * level
    return y + late * slope * X[:, :1].sum(axis=1), X


@pytest.mark.parametrize("p", [0, 1, 4])
@pytest.mark.parametrize("loudness", [0.3, 3])
def test_without_glitches_it_is_least_squares(p, loudness):
    y, X = planted(p, 300, 80, p, level=1.0, slope=2.0, loudness=loudness)
    Z = np.c_[np.ones(380), X]
    old, (before,), *_ = np.linalg.lstsq(Z[:300], y[:300])
    new, (after,), *_ = np.linalg.lstsq(Z[300:], y[300:])
    moves, noise, left = Z[300:] @ (new - old), before / (299 - p), after / (79 - p)
    squares = np.mean(moves**2) - p * left / 80
    found = size_of(y, X, 300)
    assert (found.shift, found.size**2) == pytest.approx((moves.mean(), squares))
    assert found.expected == pytest.approx((Z[300:] @ old).mean())
    assert found.effect**2 == pytest.approx(squares / noise)
    assert found.error_ratio**2 == pytest.approx(1 + squares / left)
    assert found.error_growth**2 == pytest.approx((left + squares) / noise)


@pytest.mark.parametrize("new", [3, 5, 9, 17, 25, 200])
@pytest.mark.parametrize("glitch", [-40, 1e4, 1e300])
def test_glitches_count_as_if_their_rows_were_missing(new, glitch):
    for seed in range(20):
        y, X = planted(seed, 200, new, level=5.0)
        wild = [7, 90, 91, 92, 200 + seed % new]
        without = size_of(np.delete(y, [*wild, 30]), np.delete(X, [*wild, 30], axis=0), 195)
        y[wild], X[30, 0] = glitch, glitch
        found = size_of(y, X, 200)
        assert found.glitches == 6 + without.glitches
        assert (found.shift, found.noise) == pytest.approx((without.shift, without.noise))


@pytest.mark.parametrize("p", [0, 2, 6])
def test_a_short_regime_inflates_neither_the_effect_nor_the_cost(p):
    found = [size_of(*planted(seed, 150, 5 + seed % 13, p), 150) for seed in range(400)]
    effects, ratios = np.array([(each.effect, each.error_ratio) for each in found]).T
    assert np.median(effects) == pytest.approx(3, abs=0.1)
    assert np.median(ratios) == pytest.approx(10**0.5, abs=0.1)
    assert np.mean(effects >= 4) <= 0.02  # the mean of five rows is that far off once in 80
    assert np.std([each.noise for each in found]) < 0.07  # as on 150 rows, and not on a few
    assert ratios.max() < 5


def test_a_glitch_is_left_out_of_a_few_rows_whose_slope_moved():
    for seed in range(20):
        y, X = planted(seed, 200, 12, level=0, slope=6.0)
        without = size_of(np.delete(y, 205), np.delete(X, 205, axis=0), 200)
        y[205] = 1e4
        assert size_of(y, X, 200).size == pytest.approx(without.size)
        assert without.glitches == 0


def test_one_wild_regressor_among_a_few_calm_rows_is_no_change():
    y, X = planted(0, 200, 6, level=0)
    X[-1, 0] += 40
    found = size_of(y, X, 200)
    assert (found.glitches, found.size) == (1, pytest.approx(0, abs=1))


def test_louder_noise_on_a_few_rows_is_not_cured_by_a_refit():
    found = [size_of(*planted(seed, 200, 12, level=0, loudness=20), 200) for seed in range(50)]
    assert np.median([each.error_growth for each in found]) == pytest.approx(20, rel=0.15)
    assert np.median([each.error_ratio for each in found]) < 1.15


@pytest.mark.parametrize("new", [7, 14, 70])
def test_a_change_on_one_day_of_the_week_is_no_glitch(new):
    day = np.arange(210 + new) % 7
    X = 1.0 * (day[:, None] == np.arange(1, 7))
    y = np.random.default_rng(0).normal(size=len(day)) + 70 * (day == 3) * (
        np.arange(len(day)) > 209
    )
    assert size_of(y, X, 210).shift == pytest.approx(10, abs=1)


@pytest.mark.parametrize("n", [3000, 100_000])
def test_rare_events_are_no_glitches(n):
    y = 1.0 * (np.random.default_rng(0).random(2 * n) < np.repeat([3, 30], n) / n)
    found = size_of(y, np.empty((2 * n, 0)), n)
    assert (found.shift, found.glitches) == (pytest.approx(y[n:].mean() - y[:n].mean()), 0)


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_units_do_not_matter(unit):
    y, X = planted(0, 100, 40, slope=1.0)
    plain, scaled = size_of(y, X, 100), size_of(y * unit, (X + 1e6) / unit, 100)
    assert (scaled.shift / unit, scaled.effect) == pytest.approx((plain.shift, plain.effect))


def test_rounding_is_neither_noise_nor_change():
    x = np.random.default_rng(0).uniform(1, 2, (100, 1))
    same, moved = (size_of(1.95583 * x[:, 0] + s * (np.arange(100) >= 60), x, 60) for s in (0, 2))
    assert (same.shift, same.size, same.noise) == (0, 0, 0)
    assert (moved.size, moved.effect, moved.error_ratio) == (pytest.approx(2), None, None)


@pytest.mark.parametrize("cycle", [2, 7, 24])
def test_sampled_rows_keep_to_no_cycle(cycle):
    some = spread_rows(range(5, 5 + 168 * 10_000), 10_000)
    assert (np.diff([4, *some, 5 + 168 * 10_000]) > 0).all()
    assert np.bincount(some % cycle) == pytest.approx(10_000 / cycle, rel=0.05)


@pytest.mark.parametrize("near", [97, 103])
def test_rows_on_the_wrong_side_of_a_rough_date_are_kept_for_dating(near):
    y, X = planted(0, 100, 40, level=30.0)
    y[[50, 120]] = 900
    assert np.flatnonzero(~fit_either(y, X, near)).tolist() == [50, 120]
