"""What callers rely on: latching, the warm-up, names and refusals."""

import doctest

import numpy as np
import pandas as pd
import pytest

from betawatch.core import InputError, OnlineDetector
from betawatch.core.online import detector as module
from tests.core.online.streams import stream


def test_the_example_runs():
    assert doctest.testmod(module) == (0, 5)


def test_the_alarm_is_returned_once_and_rows_keep_coming():
    y, X = stream(500, at=300, by=3)
    detector, returned, ratios = OnlineDetector(2), [], []
    for target, row in zip(y, X, strict=True):
        returned.append(detector.update(target, row))
        ratios.append(detector.statistic / detector.threshold)
    assert [row for row, alarm in enumerate(returned) if alarm] == [detector.alarm.index]
    assert np.argmax(np.array(ratios) >= 1) == detector.alarm.index
    assert detector.n == 500
    assert detector.update_many(y, X) is None
    assert OnlineDetector(2).trace(y, X) == pytest.approx(ratios)


@pytest.mark.parametrize("warmup", [60, 400])
def test_nothing_is_raised_during_the_warmup(warmup):
    y, X = stream(600, at=warmup - 20, by=50)
    detector = OnlineDetector(2, warmup=warmup)
    assert not detector.trace(y[: warmup - 1], X[: warmup - 1]).any()
    assert detector.warming_up
    assert detector.update(y[warmup - 1], X[warmup - 1]) is None
    assert (detector.warming_up, detector.statistic) == (False, 0.0)
    assert 0 < detector.threshold < np.inf


def test_the_warmup_follows_the_number_of_features():
    assert [OnlineDetector(d).warmup for d in (1, 10, 30)] == [100, 100, 200]
    assert OnlineDetector(5, warmup=0).warmup == 15


def test_pandas_names_carry_over_and_columns_are_matched_by_name():
    y, X = stream(500, 3, at=300, column=2, by=4)
    target, frame = pd.Series(y), pd.DataFrame(X, columns=["one", "price", "promo"])
    detector = OnlineDetector(3)
    detector.update_many(target[:200], frame[:200])
    detector.update(target[200], frame.iloc[200, ::-1])
    alarm = detector.update_many(target[201:], frame.iloc[201:, ::-1])
    assert [change.name for change in alarm.changed] == ["promo"]
    assert alarm == OnlineDetector(3, names=list(frame)).update_many(y, X)
    with pytest.raises(InputError, match="pass the detector's"):
        detector.update_many(target, frame.rename(columns={"promo": "rain"}))


def test_rows_with_different_labels_are_refused():
    y, X = stream(20)
    with pytest.raises(InputError, match="different indexes"):
        OnlineDetector(2).update_many(pd.Series(y)[::-1], pd.DataFrame(X))


@pytest.mark.parametrize(
    ("y", "X", "message"),
    [
        ([1, np.nan], [[1, 2], [1, 3]], "y is NaN at row 151"),
        ([1, 2], [[1, 2], [1, np.inf]], "'price' of X is infinite at row 151"),
        ([1, 2], [[1, -1e300], [1, 3]], "'price' of X is -1e.300 at row 150"),
        ([1, 2], [[1, 2, 3], [1, 2, 3]], "3 columns and the detector was built for 2"),
        ([1, 2, 3], [[1, 2], [1, 3]], "y has 3 rows and X has 2"),
        (["a"], [[1, 2]], "not numeric"),
    ],
)
def test_bad_rows_are_refused_and_change_nothing(y, X, message):
    detector = OnlineDetector(2, names=["one", "price"])
    detector.update_many(*stream(150))
    before = detector.to_bytes()
    with pytest.raises(InputError, match=message):
        detector.update_many(y, X)
    assert detector.update_many([], []) is None
    assert detector.to_bytes() == before


@pytest.mark.parametrize(
    "setting",
    [
        {"n_features": 0},
        {"n_features": 101},
        {"n_features": 2.5},
        {"alpha": 5},
        {"horizon": 0},
        {"warmup": -1},
        {"min_effect": np.nan},
        {"names": ["a"]},
        {"names": "ab"},
    ],
)
def test_bad_settings_are_named(setting):
    with pytest.raises(InputError, match=f"^{next(iter(setting))} is"):
        OnlineDetector(**{"n_features": 2, **setting})
