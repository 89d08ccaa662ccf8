"""`update` has a short cut of its own, which must change nothing but the time."""

import copy
import pickle
from decimal import Decimal
from pathlib import Path

import numba
import numpy as np
import pytest

from betawatch.core import InputError, OnlineDetector
from betawatch.core.online import stretch
from tests.core.online.streams import stream
from tests.core.online.test_state import FORMAT_1, awkward_stream, formula_stream


def feed(detector, y, X):
    return [alarm for alarm in map(detector.update, y, X) if alarm]


def started(d=2):
    detector = OnlineDetector(d)
    feed(detector, *stream(150, d))
    return detector


@pytest.mark.parametrize("seed", range(30))
def test_single_rows_among_batches_give_the_same_bytes(seed):
    rng = np.random.default_rng(seed)
    y, X = awkward_stream(rng)
    settings = {"warmup": [None, 20, 150][seed % 3], "min_effect": 2.0 * (seed % 5 == 0)}
    whole, mixed = (OnlineDetector(X.shape[1], **settings) for _ in range(2))
    alarm = whole.update_many(y, X)
    a, b = np.sort(rng.integers(len(y), size=2))
    raised = feed(mixed, y[:a], X[:a])
    raised += filter(None, [mixed.update_many(y[a:b], X[a:b])])
    raised += feed(mixed, y[b:].tolist(), X[b:].tolist())
    assert raised == ([alarm] if alarm else [])
    assert mixed.to_bytes() == whole.to_bytes()


def test_stretches_that_end_between_refits_change_nothing(monkeypatch):
    y, X = stream(9000, 3, at=8500, by=1)
    whole, singly = OnlineDetector(3), OnlineDetector(3)
    alarm = whole.update_many(y, X)
    monkeypatch.setattr("betawatch.core.online.detector.LONGEST", 7)
    assert feed(singly, y, np.asfortranarray(X)) == [alarm]
    assert singly.to_bytes() == whole.to_bytes()


@pytest.mark.parametrize(
    ("y", "x"),
    [
        (3, (True, 2**60 + 1)),
        (np.float32(0.1), np.array([1, 0.1], dtype=np.float32)),
        (np.True_, np.array([1, 7])),
        (0.5, np.array([1, 7], dtype=">f8")),
        (0.5, [np.float32(0.1), 0.1]),
        (Decimal("0.1"), [1, "2"]),
        (1e60, [-1e60, 1e60]),
        (np.array([2.0]), np.array([[1.0, 2.0]])),
    ],
)
def test_any_kind_of_number_is_read_as_in_a_batch(y, x):
    singly, batched = started(), started()
    singly.update(y, x)
    batched.update_many(np.array(y, dtype=float).reshape(1), np.array(x, dtype=float).reshape(1, 2))
    assert singly.to_bytes() == batched.to_bytes()


@pytest.mark.parametrize(
    ("y", "x", "message"),
    [
        (np.nan, [1.0, 2.0], "y is NaN at row 150"),
        (None, [1.0, 2.0], "y is NaN at row 150"),
        (1.0, np.array([1, -np.inf]), "'x1' of X is infinite at row 150"),
        (1.0, np.ma.array([1.0, 2.0], mask=[0, 1]), "'x1' of X is NaN at row 150"),
        (1.0, [1.0, 2e60], "'x1' of X is 2e.60 at row 150"),
        (1.0, [1.0, 10**400], "x is not numeric"),
        (1.0, np.array([1, 2j]), "x is not numeric"),
        (1.0, np.array([1, 2], dtype="M8[ns]"), "x is not numeric"),
        (1.0, np.ones(1), "1 columns and the detector was built for 2"),
        (1.0, [1.0, 2.0, 3.0], "3 columns and the detector was built for 2"),
        ([1.0, 2.0], [1.0, 2.0], "y has 2 rows and X has 1"),
    ],
)
def test_a_bad_row_is_refused_and_changes_nothing(y, x, message):
    detector = started()
    before = detector.to_bytes()
    with pytest.raises(InputError, match=message):
        detector.update(y, x)
    assert detector.to_bytes() == before


def test_a_changed_setting_holds_from_the_next_row():
    live = started()
    live.alpha = 1e-6
    restarted = OnlineDetector.from_bytes(live.to_bytes())
    for detector in live, restarted:
        feed(detector, *stream(10, seed=1, at=0, by=2))
    assert live.to_bytes() == restarted.to_bytes()


@pytest.mark.parametrize("at", [0, 50, 150])
@pytest.mark.parametrize(
    "duplicate", [copy.copy, copy.deepcopy, lambda detector: pickle.loads(pickle.dumps(detector))]
)
def test_a_copy_carries_on_by_itself(duplicate, at):
    y, X = stream(400, at=300, by=3)
    first, whole = OnlineDetector(2), OnlineDetector(2)
    alarm = whole.update_many(y, X)
    feed(first, y[:at], X[:at])
    for detector in duplicate(first), first:
        assert feed(detector, y[at:], X[at:]) == [alarm]
        assert detector.to_bytes() == whole.to_bytes()


def test_a_released_pickle_still_loads_and_carries_on():
    """The file holds the detector of format_1.bin, as 0.1 pickled it. Never rewrite it."""
    saved = pickle.loads(Path(__file__).with_name("format_1.pickle").read_bytes())
    assert saved.to_bytes() == FORMAT_1.read_bytes()
    y, X = formula_stream()
    assert [alarm.break_index for alarm in feed(saved, y[300:], X[300:])] == [330]


@pytest.mark.parametrize("d", [1, 4])
def test_the_kernels_get_the_types_that_they_were_compiled_for(monkeypatch, d):
    called = set()

    def checking(kernel, *examples):
        def call(*arguments):
            assert list(map(numba.typeof, arguments)) == list(map(numba.typeof, examples))
            called.add(kernel)
            return kernel(*arguments)

        return call

    monkeypatch.setattr(stretch, "_direct", checking)
    monkeypatch.setattr(stretch, "_kernels", stretch._kernels.__wrapped__)
    y, X = stream(400, d, at=300, by=5)
    detector = OnlineDetector(d)
    feed(detector, y[:140], X[:140])
    detector = OnlineDetector.from_bytes(detector.to_bytes())
    assert detector.update_many(y[140:], np.asfortranarray(X[140:], dtype=np.float32))
    assert len(called) == 4
