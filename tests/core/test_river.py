"""The river adapter, under river's own checks and on streams with known breaks."""

import doctest
import pickle

import numpy as np
import pytest
from river import checks, evaluate, linear_model, metrics, optim, stats
from river.dummy import StatisticRegressor

from betawatch.core import InputError, OnlineDetector
from betawatch.core import river as module
from betawatch.core.river import CoefficientDrift, RetrainingRegressor


def rows(n=1200, flips=(400, 800)):
    rng = np.random.default_rng(0)
    slope = 3.0 * (-1) ** np.searchsorted(flips, np.arange(n), side="right")
    x, errors = rng.standard_normal((2, n))
    return [({"price": a}, b) for a, b in zip(x, slope * x + errors, strict=True)]


def drifts(detector, stream):
    found = []
    for x, y in stream:
        detector.update(x, y)
        if detector.drift_detected:
            found.append(detector.alarm)
    return found


def test_the_example_runs():
    assert doctest.testmod(module) == (0, 3)


def test_rivers_checks_pass():
    checks.check_estimator(RetrainingRegressor(**next(RetrainingRegressor._unit_test_params())))
    for check in checks.yield_checks(CoefficientDrift()):
        # These two are for estimators, which river's drift detectors are not.
        if check.__name__ not in ("check_tags", "check_init_has_default_params_for_tests"):
            check(CoefficientDrift())


def test_each_break_is_reported_once_in_the_streams_own_rows():
    found = drifts(CoefficientDrift(), rows())
    assert [alarm.break_index for alarm in found] == pytest.approx([400, 800], abs=2)
    y, X = zip(*((y, [1, x["price"]]) for x, y in rows()), strict=True)
    assert found[0] == OnlineDetector(2, names=["Intercept", "price"]).update_many(y, X)


def test_one_number_is_watched_for_its_mean():
    values = np.random.default_rng(0).standard_normal(500) + 5 * (np.arange(500) >= 300)
    (alarm,) = drifts(CoefficientDrift(), [(value, None) for value in values])
    assert alarm.break_index == 300


def test_a_category_first_seen_late_is_not_a_drift_and_hides_none():
    stream = [
        ({**x, "shop": "new"}, y + 9) if i > 700 and i % 3 == 0 else ({**x, "shop": "old"}, y)
        for i, (x, y) in enumerate(rows(flips=(1000,)))
    ]
    (alarm,) = drifts(CoefficientDrift(), stream)
    assert alarm.break_index == pytest.approx(1000, abs=2)
    assert [change.name for change in alarm.changed] == ["price"]


@pytest.mark.parametrize(
    ("x", "y", "message"),
    [
        ({"price": float("nan")}, 1.0, "Feature 'price' is nan at row 150"),
        ({"price": None}, 1.0, "leave it out of `features`"),
        ({"price": 1.0}, None, "The target is None"),
        ([1.0], 1.0, "pass a dict"),
        (dict.fromkeys(range(100), 1.0), 1.0, "more than 100 coefficients"),
    ],
)
def test_a_bad_row_is_refused_and_changes_nothing(x, y, message):
    detector = CoefficientDrift()
    drifts(detector, rows(150))
    before = pickle.dumps(detector)
    with pytest.raises(InputError, match=message):
        detector.update(x, y)
    assert pickle.dumps(detector) == before


def test_only_the_chosen_features_are_read():
    stream = [({**x, "id": object()}, y) for x, y in rows()]
    assert len(drifts(CoefficientDrift(features=["price"]), stream)) == 2


def test_the_new_model_learns_exactly_the_rows_since_the_break():
    model = RetrainingRegressor(StatisticRegressor(stats.Count()))
    for x, y in rows():
        model.learn_one(x, y)
    assert model.predict_one({}) == 1200 - model.drift_detector.alarm.break_index


def test_retraining_beats_the_bare_model_in_progressive_validation():
    def error(model):
        return evaluate.progressive_val_score(rows(), model, metrics.MAE()).get()

    bare = linear_model.LinearRegression(optim.SGD(optim.schedulers.InverseScaling(0.1)))
    assert error(RetrainingRegressor(bare.clone())) < 0.8 * error(bare)
