"""Alarms come for breaks, describe them, and stay away from healthy streams."""

import numpy as np
import pytest

from benchmarks.designs import NULLS, autoregression
from betawatch.core import OnlineDetector
from betawatch.core.sequential.budget import RATE, thresholds
from tests.core.online.streams import stream


def alarm_of(y, X, **settings):
    return OnlineDetector(X.shape[1], **settings).update_many(y, X)


def alarms(count, settings=None, **design):
    return [alarm_of(*stream(seed=seed, **design), **(settings or {})) for seed in range(count)]


# A slope that really differs from day to day is beyond the promise.
@pytest.mark.parametrize("name", [name for name in NULLS if "share a slope" not in name])
def test_healthy_streams_rarely_alarm(name):
    rng = np.random.default_rng(0)
    raised = [alarm_of(*NULLS[name].draw(rng, 1000)) is not None for _ in range(30)]
    assert sum(raised) <= 3


def test_a_small_budget_holds_on_hard_streams():
    rng = np.random.default_rng(0)
    for name in "GARCH with leverage and skew", "gross typos", "AR(0.9) errors":
        assert not any(alarm_of(*NULLS[name].draw(rng, 500), alpha=4e-5) for _ in range(150))


@pytest.mark.parametrize("curve", [np.square, np.tanh])
def test_a_stable_curve_is_not_a_change(curve):
    y, X = stream(50_000)
    assert alarm_of(0.3 * y + curve(2 * X[:, 1]), X) is None


def test_a_dummy_first_seen_late_raises_no_false_alarms():
    def raised(seed):
        y, X = stream(1000, seed=seed)
        switched_on = np.arange(1000) >= 500
        return alarm_of(y + 5 * switched_on, np.column_stack([X, switched_on]), horizon=1000)

    assert sum(raised(seed) is not None for seed in range(200)) <= 10


def test_a_slow_regressor_that_the_errors_drive_raises_no_false_alarms():
    rng, design = np.random.default_rng(0), NULLS["lagged response, root 0.95"]
    found = [alarm_of(*design.draw(rng, 1200), warmup=200, horizon=1000) for _ in range(200)]
    assert sum(alarm is not None for alarm in found) <= 12


def test_the_budget_sums_to_alpha():
    spent = RATE * np.exp(-thresholds(0.001, None, np.arange(10.0**6))).sum()
    assert spent == pytest.approx(0.001 * (1 - 4001**-0.25), rel=0.01)
    spent = RATE * np.exp(-thresholds(0.001, 1000, np.arange(1000.0))).sum()
    assert 0.0009 < spent < 0.001


@pytest.mark.parametrize(
    ("d", "column", "by", "longest"),
    [
        (1, 0, 1, 40),
        (2, 0, 1, 40),
        (2, 1, 1, 60),
        (2, 0, 10, 14),
        (2, 0, -1e6, 14),
        (2, 1, 3, 30),
        (2, 1, 1e6, 30),
        (10, 4, 2, 50),
        (30, 0, 10, 30),
    ],
)
def test_breaks_are_found_dated_and_measured(d, column, by, longest):
    found = [a for a in alarms(21, n=800, d=d, at=603, column=column, by=by) if a and a.index > 602]
    assert len(found) >= 19
    assert np.median([a.index - 602 for a in found]) <= longest
    assert np.median([abs(a.break_index - 603) for a in found]) <= (4 if by == 1 else 1)
    assert np.median([a.effect for a in found]) == pytest.approx(abs(by), rel=0.2)
    right = [a.changed[0] for a in found if [c.column for c in a.changed] == [column]]
    assert len(right) >= 17
    assert sum(change.interval[0] < by < change.interval[1] for change in right) >= 15


def test_a_leap_in_sticky_errors_is_not_learnt_as_correlation():
    found = alarms(20, n=400, at=200, by=10, errors=autoregression(lag1=0.8))
    assert sum(alarm is not None and alarm.break_index == 200 for alarm in found) >= 18


def test_a_small_old_change_is_dated_among_merged_rows():
    alarm = alarm_of(*stream(20_000, at=10_000, by=0.2))
    assert alarm.index - 10_000 > 128
    assert abs(alarm.break_index - 10_000) < 400
    assert alarm.effect == pytest.approx(0.2, abs=0.08)


ROW = np.arange(1200)
PASTS = {
    "exact fit throughout": lambda z: 0 * z,
    "exact fit, then noise": lambda z: z * (ROW > 300),
    "a stretch of zero residuals": lambda z: z * (abs(ROW - 400) > 200),
    "a huge typo": lambda z: z + 1e9 * (ROW == 900),
    "a huge typo in the first row": lambda z: z + 1e9 * (ROW == 0),
    "far louder at first": lambda z: z * np.where(ROW < 300, 30, 1),
}


@pytest.mark.parametrize("past", PASTS)
def test_a_break_is_found_after_an_awkward_past(past):
    y, X = stream(1200, at=1000, by=3, errors=lambda rng, n: PASTS[past](rng.standard_normal(n)))
    alarm = alarm_of(y, X)
    assert (alarm.break_index, alarm.changed[0].name) == (1000, "x0")
    assert alarm.index < 1030
    assert alarm.changed[0].after - alarm.changed[0].before == pytest.approx(3, abs=0.8)


@pytest.mark.parametrize("row", [5, 400])
def test_a_typo_in_a_regressor_does_not_pin_its_slope(row):
    y, X = stream(3000)
    X[row, 1] = 1e7
    assert alarm_of(y, X) is None


def test_a_singular_design_is_watched():
    y, X = stream(800, at=500, column=1, by=3)
    alarm = alarm_of(y, np.column_stack([np.zeros(800), X, X[:, 0] + X[:, 1]]))
    assert [change.column for change in alarm.changed] == [2]


def test_a_change_under_min_effect_is_kept_and_does_not_block_a_larger_one():
    y, X = stream(2000, at=500, by=0.6)
    y[1500:] += 3
    detector = OnlineDetector(2, min_effect=1.0)
    assert detector.update_many(y[:1500], X[:1500]) is None
    minor = detector.minor_alarm
    assert minor == alarm_of(y, X)
    assert detector.update_many(y[1500:], X[1500:]).break_index == 1500
    assert detector.minor_alarm == minor


def test_selection_does_not_lift_small_changes_over_min_effect():
    settings = {"min_effect": 1.0}
    assert not any(alarms(15, settings, n=750, at=500, by=0.7))
    assert all(alarms(15, settings, n=900, at=500, by=1.5))
