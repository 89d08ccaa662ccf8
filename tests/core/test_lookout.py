"""The lookout's sums against plain versions, and its state under any batching."""

import numpy as np
import pytest

from betawatch.core import InputError, OnlineDetector
from betawatch.core.lookout import Lookout, Settings, saving, usual
from betawatch.core.lookout.harm import harm_of
from betawatch.core.lookout.lookout import DAY
from betawatch.core.lookout.periods import INNER_VARIANCE, MEANS, RESPONSE, Filling
from betawatch.core.lookout.scanning import LENGTHS
from betawatch.core.lookout.shifts import SIZE, SPREAD, STEP, measure, ranked


def drawn(seed, n, per_day=1, p=2):
    rng = np.random.default_rng(seed)
    X = rng.normal(size=(n, p))
    return X.sum(axis=1) + rng.normal(size=n), X, np.arange(n) * (DAY // per_day)


def follow(lookout, y, X, times):
    """The rows that brought news, after each of which the lookout is told of its turn."""
    rows, at = [], 0
    while at < len(y):
        ratios, news = lookout.scan(y[at:], X[at:], times[at:])
        at += len(ratios)
        if news:
            lookout.turn("back" if news.back else "away", news.start)
            rows.append((lookout.rows - 1, news.back))
    return rows


def test_ranks_match_a_sort():
    rng = np.random.default_rng(0)
    for count in range(1, 60):
        values, rank = rng.integers(0, 9, count).astype(float), rng.integers(count)
        assert ranked(values.copy(), count, rank) == np.sort(values)[rank]


def test_without_a_clip_a_shift_is_least_squares():
    levers, errors = np.random.default_rng(0).normal(size=(2, 30))
    out = np.empty(4)
    measure(levers, errors, 30, np.inf, np.empty(30), out)
    (step,), (squares,), *_ = np.linalg.lstsq(levers[:, None], errors)
    expected = [step * np.sqrt(np.mean(levers**2)), step, np.sqrt(squares / 29)]
    np.testing.assert_allclose(out[[SIZE, STEP, SPREAD]], expected)


def test_a_period_is_its_means_and_its_own_regression():
    y, X, _ = drawn(0, 31)
    X += 1e6
    times = (np.arange(31) >= 30).astype(np.int64)
    _, closed = Filling.empty(2).take(np.column_stack([X, y]), times, times, False)
    centred = X[:30] - X[:30].mean(axis=0)
    slopes, (squares,), *_ = np.linalg.lstsq(centred, y[:30] - y[:30].mean())
    variances = 1 / np.linalg.inv(centred.T @ centred).diagonal() / 30
    (period,) = closed.table
    np.testing.assert_allclose(period[[RESPONSE, INNER_VARIANCE]], [y[:30].mean(), squares / 30])
    np.testing.assert_allclose(period[MEANS:], [*X[:30].mean(axis=0), *slopes, *variances], 1e-6)


def test_it_learns_the_spread_of_an_autoregression():
    from scipy.signal import lfilter

    learnt = []
    for seed in range(8):
        y = lfilter([0.8], [1, -0.6], np.random.default_rng(seed).normal(size=800))
        lookout = Lookout(0, Settings(alpha=1e-6))
        follow(lookout, y, np.empty((800, 0)), np.arange(800))
        learnt.append(lookout.fine.track.lessons[LENGTHS.index(20), 0, [usual.NOISE, usual.SHORT]])
    lags = np.abs(np.arange(20) - np.arange(20)[:, None])
    np.testing.assert_allclose(np.mean(learnt, axis=0), [1, np.sqrt(np.mean(0.6**lags))], rtol=0.08)


@pytest.mark.parametrize("per_day", [1, 12])
@pytest.mark.parametrize("repeats", [1, 5])
def test_batching_and_saving_change_nothing(per_day, repeats):
    y, X, times = drawn(1, 1800, per_day)
    times = times[np.arange(1800) // repeats]
    y[1200:1400] += 12
    whole, pieces = (Lookout(2, Settings(midnight=0)) for _ in range(2))
    expected, found = follow(whole, y, X, times), []
    cuts = np.sort(np.random.default_rng(2).integers(0, 1800, 70))
    for part in np.split(np.arange(1800), cuts):
        found += follow(pieces, y[part], X[part], times[part])
        pieces = saving.from_bytes(saving.to_bytes(pieces))
    assert found == expected
    assert (expected[0][1], expected[-1][1]) == (False, True)
    assert saving.to_bytes(pieces) == saving.to_bytes(whole)


def test_its_state_is_bounded_and_old_rows_need_no_scan():
    y, X, times = drawn(3, 6000)
    short, long, skipping = (Lookout(2, Settings(alpha=1e-6)) for _ in range(3))
    follow(short, y[:1500], X[:1500], times[:1500])
    follow(long, y, X, times)
    skipping.scan(y, X, times, old=6000)
    assert len(saving.to_bytes(long)) == len(saving.to_bytes(short)) < 70_000
    assert saving.to_bytes(skipping) == saving.to_bytes(long)


def test_units_and_offsets_do_not_matter():
    y, X, times = drawn(4, 400)
    plain = Lookout(2, Settings()).scan(y, X, times)[0]
    other = Lookout(2, Settings()).scan(1e6 + 1e3 * y, 1e5 - X * [1e-2, 40], times)[0]
    np.testing.assert_allclose(other, plain, rtol=0.05, atol=0.02)


def test_other_bytes_are_refused():
    with pytest.raises(InputError, match="not a lookout"):
        saving.from_bytes(OnlineDetector(1).to_bytes())


def test_harm_is_least_squares_on_plain_rows_and_ignores_glitches():
    y, X, _ = drawn(5, 900)
    y[600:] += 2 + X[600:, 0]
    design = np.column_stack([np.ones(900), X])
    old, new = (np.linalg.lstsq(design[s], y[s])[0] for s in (slice(600), slice(600, None)))
    moved = design[600:] @ (new - old)
    ratio = np.linalg.norm(y[600:] - design[600:] @ old) / np.linalg.norm(
        y[600:] - design[600:] @ new
    )
    y[[50, 700]] = 1e6
    harm = harm_of(y, X, 600)
    expected = [moved.mean(), np.sqrt(np.mean(moved**2)), ratio]
    np.testing.assert_allclose([harm.shift, harm.size, harm.error_ratio], expected, rtol=0.02)
    assert np.flatnonzero(~harm.sound).tolist() == [50, 700]


def test_a_run_of_glitches_in_a_regressor_does_not_hold_the_fit():
    y, X, _ = drawn(6, 500, p=1)
    y, X = y + 9 * X[:, 0], X.copy()
    X[:25], y[:25] = -4 + 0.2 * X[:25], 5.0
    harm = harm_of(y, X, 450)
    assert harm.noise == pytest.approx(1, abs=0.15)
    assert not harm.sound[:25].any()
