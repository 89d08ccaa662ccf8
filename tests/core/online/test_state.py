"""The saved state: the same for any batching, small, checked, and readable for ever."""

from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest

from betawatch.core import InputError, OnlineDetector
from tests.core.online.streams import stream

FORMAT_1 = Path(__file__).with_name("format_1.bin")


def awkward_stream(rng):
    """Odd columns and odd errors, mostly with a break."""
    n, d = rng.integers(150, 700), rng.choice([1, 2, 3, 8])
    row, z = np.arange(n), rng.standard_normal((d + 1, n))
    late = row > rng.integers(n)
    kinds = [(v, v + 1e9, v * 1e-20, v.cumsum(), v * late, 0 * v, late, v > 2, row) for v in z]
    X = np.column_stack([np.ones(n), *(kind[rng.integers(9)] for kind in kinds[2:])])
    errors = (z[0], 0 * z[0], z[0] * late, z[0] * ~late, z[0] / z[1], z[0] > 2, z[0].cumsum())
    jump = (row > rng.integers(n)) * rng.choice([0, 1, 5, 1e9])
    return X @ rng.standard_normal(d) + errors[rng.integers(7)] + jump, X


@pytest.mark.parametrize("seed", range(60))
def test_any_batching_with_restarts_gives_the_same_bytes(seed):
    rng = np.random.default_rng(seed)
    y, X = awkward_stream(rng)
    settings = {"warmup": [None, 20, 150][seed % 3], "min_effect": 2.0 * (seed % 5 == 0)}
    whole, pieces = (OnlineDetector(X.shape[1], **settings) for _ in range(2))
    assert np.isfinite(whole.trace(y, X)).all()
    for start, stop in pairwise([0, *np.sort(rng.integers(len(y), size=25)), len(y)]):
        pieces.update_many(y[start:stop], X[start:stop])
        pieces = OnlineDetector.from_bytes(pieces.to_bytes())
    assert pieces.to_bytes() == whole.to_bytes()
    assert (pieces.alarm, pieces.minor_alarm) == (whole.alarm, whole.minor_alarm)


def test_state_after_a_million_rows_is_small_and_exact():
    y, X = stream(10**6, 5)
    detector = OnlineDetector(5)
    assert detector.update_many(y, X) is None
    assert len(detector.to_bytes()) < 40_000
    assert detector.coefficients == pytest.approx(np.linalg.lstsq(X, y)[0], rel=1e-9)


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not a saved detector"),
        (lambda data: b"\x80\x04" + data, "not a saved detector"),
        (lambda data: data.hex(), "not str"),
        (lambda data: data[:4] + b"\x02" + data[5:], "format 2.*upgrade"),
        (lambda data: data[:12] + bytes([data[12] ^ 8]) + data[13:], "damaged"),
        (lambda data: data[:-8], "damaged"),
        (lambda data: data[:900] + bytes([data[900] ^ 1]) + data[901:], "damaged"),
    ],
)
def test_bad_bytes_are_refused(spoil, message):
    with pytest.raises(InputError, match=message):
        OnlineDetector.from_bytes(spoil(FORMAT_1.read_bytes()))


def formula_stream():
    """Rows that depend on no random generator; the slope moves at rows 150 and 330."""
    row = np.arange(420)
    x, errors = (np.sqrt(12) * (row**3 * k % 10007 / 10007 - 0.5) for k in (4001, 7919))
    slope = 1 + 2.0 * (row >= 150) + 12 * (row >= 330)
    return 1 + slope * x + errors, np.column_stack([np.ones(420), x])


def test_format_1_still_loads_and_carries_on():
    """The file holds the first 300 rows of `formula_stream`. It must never be rewritten."""
    y, X = formula_stream()
    saved = OnlineDetector.from_bytes(FORMAT_1.read_bytes())
    assert saved.to_bytes() == FORMAT_1.read_bytes()
    assert (saved.n, saved.alarm, saved.minor_alarm.changed[0].name) == (300, None, "price")
    fresh = OnlineDetector(2, alpha=0.02, horizon=500, min_effect=4.0, names=["one", "price"])
    assert saved.trace(y[300:], X[300:]) == pytest.approx(fresh.trace(y, X)[300:], rel=1e-6)
    assert saved.covariance == pytest.approx(fresh.covariance)
    assert saved.alarm.break_index == fresh.alarm.break_index == 330
    assert saved.alarm.effect == pytest.approx(fresh.alarm.effect)
