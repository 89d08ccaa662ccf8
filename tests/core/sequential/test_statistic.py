"""The live statistic against a plain version of its page in the docs, and its seeded rates."""

import re
from dataclasses import asdict
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from benchmarks import designs
from betawatch.core.sequential.budget import RATE, thresholds
from betawatch.core.sequential.looks import Series
from betawatch.core.sequential.rule import FITTED
from betawatch.core.sequential.scan import Threshold, scan
from betawatch.core.sequential.sums import Periods
from betawatch.monitor import replay
from tests.core.sequential import plain

THRESHOLD = Threshold(0.045, origin=25)


def drawn(design, rng, rows):
    y, X = designs.NULLS[design].draw(rng, rows)
    return y, X[:, np.ptp(X, axis=0) > 0]


def first_page(y, X, first=0):
    series = Series.of(Periods.of_rows(y, X, np.arange(len(y))), year=365)
    found = scan(series, first, len(y), THRESHOLD)[1]
    return found.stop if found else np.inf


@pytest.mark.parametrize(
    ("design", "at", "level", "slope"),
    [
        ("independent normal errors", 60, 4, 0),
        ("independent normal errors", 450, 1.3, 0),
        ("t(2.5) errors", 200, 0, 4),
        ("AR(0.9) errors", 300, 6, 0),
        ("lognormal regressor", 150, 0, 6),
        ("GARCH with t(5) shocks", 800, -2, 0),
        ("10 coefficients", 100, 4, 0),
    ],
)
def test_the_plain_version_gives_the_products_page(design, at, level, slope):
    y, X = drawn(design, np.random.default_rng(at), at + 80)
    y[at:] += level + slope * X[at:, 0]
    table = pd.DataFrame(X).add_prefix("x")
    days = pd.date_range("2001-01-01", periods=len(y))
    alert = replay(table.assign(y=y, day=days), f"y ~ {' + '.join(table)}", time="day")[0]
    looks = range(at, len(y))
    stop = next(stop for stop in looks if plain.highest_ratio(y, X, stop, 0.045, 25) >= 1)
    assert alert["raised_at"] == days[stop - 1].date().isoformat()


def test_the_plain_version_gives_the_ratios_of_a_season():
    y, X = drawn("AR(0.2) errors", np.random.default_rng(0), 720)
    y += 4 * (np.arange(720) % 365 >= 330)
    series = Series.of(Periods.of_rows(y, X, 4 * np.arange(720)), year=1461)
    ratios, found = scan(series, 699, 720, THRESHOLD)
    expected = [plain.highest_ratio(y, X, stop, 0.045, 25) for stop in range(700, 721, 4)]
    assert found is None
    np.testing.assert_allclose(
        ratios[::4][np.nonzero(expected)], np.extract(expected, expected), atol=0.01
    )
    assert np.count_nonzero(expected) > 1


def test_the_docs_give_every_fitted_constant():
    page = (Path(__file__).parents[3] / "docs/paging.md").read_text("utf-8")
    given = {name: float(value) for name, value in re.findall(r"`(\w+)` = ([\d.]*\d)", page)}
    assert asdict(FITTED).items() <= given.items()


def test_the_looks_of_a_whole_life_spend_alpha():
    chances = RATE * np.exp(-thresholds(0.05, None, np.arange(2_000_000) + 0.5))
    unspent = (1 + 2_000_000 / 250) ** -0.25
    assert 1 - np.exp(-chances.sum() / (1 - unspent)) == pytest.approx(0.05, rel=1e-3)


def test_at_most_one_healthy_stream_in_twenty_ever_pages():
    rng, names = np.random.default_rng(7), [n for n in designs.NULLS if "a day" not in n]
    paged = [first_page(*drawn(name, rng, 1000)) < np.inf for name in names * 24]
    assert np.mean(paged) <= 0.05


def test_noise_that_jumps_seldom_pages():
    rng, paged = np.random.default_rng(8), []
    for _ in range(200):
        y, X = drawn("independent normal errors", rng, 400)
        paged.append(first_page(y + 5 * rng.normal(size=400) * (np.arange(400) >= 300), X) < np.inf)
    assert np.mean(paged) <= 0.04


@pytest.mark.parametrize(
    ("level", "slope", "most"), [(1, 0, 50), (0, 1, 70), (3, 0, 10), (0, 3, 20), (10, 0, 5)]
)
def test_median_delays_on_independent_noise(level, slope, most):
    rng, delays = np.random.default_rng(9), []
    for _ in range(60):
        y, X = drawn("independent normal errors", rng, 600)
        y[500:] += level + slope * X[500:, 0]
        delays.append(first_page(y, X, 500) - 500)
    assert 5 <= np.median(delays) <= most


@pytest.mark.parametrize("seed", range(5))
def test_units_and_offsets_do_not_matter(seed):
    rng = np.random.default_rng(seed)
    y, X = drawn("GARCH with t(5) shocks", rng, 300)
    y[200:] += 2
    scale, offset = 10.0 ** rng.integers(-8, 9, 2), rng.normal(0, 1e3, 2)
    moved = first_page(scale[0] * (y + offset[0]), scale[1] * (X + offset[1]))
    assert moved == first_page(y, X) < np.inf


@pytest.mark.parametrize("seed", range(5))
def test_periods_are_those_of_their_rows_however_they_are_merged_and_stored(seed):
    rng = np.random.default_rng(seed)
    times, rows = np.sort(rng.integers(0, 40, 150)), rng.normal(1e6, 1, (150, 3))
    pieces = [
        Periods.of_rows(rows[at, 2], rows[at, :2], times[at])
        for at in np.split(np.arange(150), [7, 90])
    ]
    stored = Periods.from_bytes([piece.to_bytes() for piece in pieces], 2)
    periods = stored.merged(stored.times // 4)
    for at, label in enumerate(np.unique(times // 4)):
        own = rows[times // 4 == label]
        assert periods.counts[at] == len(own)
        np.testing.assert_allclose(periods.means[at], own.mean(axis=0), rtol=1e-14)
        np.testing.assert_allclose(periods.products[at], np.cov(own.T, bias=True), atol=1e-8)
