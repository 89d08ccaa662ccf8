import numpy as np
import pytest

from betawatch.core import segment, stability_test

N = 900
ROWS = np.arange(N)


def segmented(change, seed=1, *, slope=False):
    rng = np.random.default_rng(seed)
    x = rng.normal(size=N)
    return segment(x + change * (x if slope else 1) + rng.normal(size=N), np.c_[np.ones(N), x])


@pytest.mark.parametrize("slope", [False, True])
@pytest.mark.parametrize(
    ("kind", "change"),
    [
        ("step", 2.0 * (ROWS >= 500)),
        ("episode", 2.0 * ((ROWS >= 300) & (ROWS < 400))),
        ("drift", 3.0 * ROWS / N),
        ("season", 2.0 * (ROWS % 225 < 80)),
    ],
)
def test_one_change_is_one_finding_of_its_kind(kind, change, slope):
    assert {(b.kind, b.part_of) for b in segmented(change, slope=slope).breaks} == {(kind, 0)}


def test_an_even_staircase_is_neither_a_season_nor_a_drift():
    assert [b.kind for b in segmented(3.0 * (ROWS // 225)).breaks] == ["step"] * 3


def test_a_step_among_seasons_stays_a_step():
    found = segmented(2.5 * (ROWS % 150 < 50) + 3.0 * (ROWS >= 550))
    assert [abs(b.index - 550) < 5 for b in found.breaks if b.kind != "season"] == [True]
    assert found.cycle == pytest.approx(150, abs=6)


def test_a_smooth_season_is_named_though_it_makes_no_break():
    found = segmented(4 * np.sin(2 * np.pi * ROWS / 100))
    assert not found.breaks
    assert found.cycle == pytest.approx(100, abs=2)
    assert segmented(0.0).cycle is None


def test_shift_and_error_ratio_match_two_plain_fits():
    rng = np.random.default_rng(1)
    X = np.c_[np.ones(N), rng.normal(50, 5, N)]
    y = X @ [3, 1] - (ROWS >= 600) * 0.1 * X[:, 1] + rng.normal(size=N)
    [found] = segment(y, X).breaks
    old, new = (np.linalg.lstsq(X[part], y[part])[0] for part in (slice(600), slice(600, N)))
    rmse = [np.sqrt(np.mean((y[600:] - X[600:] @ fit) ** 2)) for fit in (old, new)]
    assert found.shift == pytest.approx(np.mean(X[600:] @ (new - old)))
    assert found.error_ratio == pytest.approx(rmse[0] / rmse[1])


@pytest.mark.parametrize("by_period", [False, True])
def test_short_outages_are_episodes_and_hide_no_other_break(by_period):
    each = 1 + 4 * by_period
    days = np.repeat(ROWS, each)
    y = np.random.default_rng(2).normal(1000, 30, len(days)) + 40 * (days >= 500)
    y[np.isin(days, np.r_[200:206, 700:706])] = 0
    found = segment(y, np.ones(len(y)), periods=days)
    assert [b.kind for b in found.breaks] == ["episode", "episode", "step", "episode", "episode"]
    assert [b.index // each for b in found.breaks if b.kind == "episode"] == [200, 206, 700, 706]


def test_a_burst_of_noise_is_no_episode():
    rng = np.random.default_rng(3)
    bursts = [rng.normal(size=300) * np.where(np.arange(300) // 6 == 20, 30, 1) for _ in range(60)]
    assert sum(stability_test(y, np.ones(300)).rejected for y in bursts) <= 5


def test_a_run_too_short_to_prove_takes_back_the_comfort():
    y = np.random.default_rng(4).normal(size=400)
    assert stability_test(y, np.ones(400)).detectable_effect
    y[200:204] += 30
    test = stability_test(y, np.ones(400))
    assert (test.rejected, test.detectable_effect) == (False, None)
    assert "The 4 rows from row 200 lie far to one side" in test.notes[0]


def test_without_noise_no_rounding_error_is_a_result():
    x = np.arange(60) % 7 * 0.1
    found = segment(np.where(np.arange(60) < 30, 0.3 * x, 5 + 0.3 * x), np.c_[np.ones(60), x])
    assert (found.breaks[0].effect, found.breaks[0].error_ratio) == (np.inf, None)
    assert (found.regimes[0].coefficients[0], found.regimes[0].noise) == (0, 0)
    assert "e-1" not in "".join(map(str, found.regimes))
