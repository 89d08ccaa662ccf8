"""One estimate of a change, whether an alert or an audit asks for it."""

import json
import re

import numpy as np
import pytest

from betawatch.monitor.audits import changes
from betawatch.monitor.audits.changes import change_at
from betawatch.monitor.audits.full_sample import AuditSettings, run_audit
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Rows
from betawatch.monitor.support.timeaxis import DAY, TimeAxis
from betawatch.monitor.watch.findings import Finding
from tests.monitor.bench import PUSHED

FIGURES = ("shift", "rms_shift", "shift_percent", "effect", "error_ratio", "error_growth")


def coded(formula, each=1, **columns):
    n = len(columns["y"])
    keys = np.array([str(i % each) for i in range(n)], object)
    rows = Rows(np.arange(n) // each * DAY, keys, columns)
    return Regression.of(Formula.parse(formula), rows, TimeAxis("day"))


def stepped(old, new, size, seed=0, each=1, glitches=(), glitch=9999):
    x, e = np.random.default_rng(seed).normal(size=(2, (old + new) * each))
    y = 100 + 2 * x + e + size * (np.arange(len(x)) >= old * each)
    y[list(glitches)] -= glitch
    return coded("y ~ x", each, x=x, y=y)


def audited(rows):
    return run_audit(rows, AuditSettings()).document


@pytest.mark.parametrize(("new", "each"), [(6, 1), (40, 1), (300, 1), (20, 8)])
def test_an_alert_and_an_audit_give_the_same_figures(new, each):
    rows = stepped(1000, new, 8, each=each, glitches=[700 * each], glitch=20)
    audit = audited(rows)
    found, finding = audit["breaks"][-1], audit["findings"][-1]
    since = max(audit["regimes"][-2]["start"], 270 * each)  # a watch need not know the oldest rows
    alert = change_at(rows, since, 999 * each, len(rows)).document()
    assert (alert["time"], list(alert)) == (found["time"], list(found))
    assert [alert[key] for key in FIGURES] == [found[key] for key in FIGURES]
    assert (finding["shift"], finding["error_ratio"]) == (alert["shift"], alert["error_ratio"])
    assert alert["error_ratio"] == pytest.approx(8, rel=0.1)


def test_six_rows_that_happen_to_agree_do_not_double_the_cost():
    x, e = np.random.default_rng(1).normal(size=(2, 306))
    e[300:] = 5 + 0.4 * e[300:]
    rows = coded("y ~ x", x=x, y=100 + 2 * x + e)
    told = change_at(rows, 0, 300, 306).document(), audited(rows)["breaks"][-1]
    alert, audit = ([each["shift"], each["error_ratio"]] for each in told)
    assert alert == pytest.approx(audit)
    assert alert == pytest.approx([5, 5], abs=0.5)


def test_a_date_far_from_the_given_one_is_not_taken():
    change = change_at(stepped(300, 40, 2), 0, 334, 340)
    assert (change.index, change.p_value, change.document()["interval_times"]) == (334, None, None)


def worded(change):
    return Finding.of(change, MonitorConfig(**PUSHED)).words


def test_a_gradual_change_is_told_as_a_drift():
    change = change_at(stepped(200, 200, 2), 0, 200, 400, gradual=True)
    assert change.document()["kind"] == "drift"
    headline, detail, _ = worded(change)
    assert re.fullmatch(r"y has drifted up by .* since 1970-07-19", headline)
    assert "the rows from 1970-07-20 on" in detail


def test_a_small_change_in_many_rows_is_measured_on_enough_of_them():
    assert change_at(stepped(30_000, 30_000, 0.05), 0, 30_000, 60_000).shift == pytest.approx(
        0.05, abs=0.02
    )


@pytest.mark.parametrize(("size", "within"), [(2, 0.02), (0.01, 1e-12)])
def test_a_huge_log_is_sampled_unless_the_change_is_too_small_for_that(monkeypatch, size, within):
    lengths, size_of = [], changes.size_of
    monkeypatch.setattr(changes, "size_of", lambda y, *a: lengths.append(len(y)) or size_of(y, *a))
    y = np.random.default_rng(0).normal(size=300_000) + size * (np.arange(300_000) >= 200_000)
    change = change_at(coded("y ~ 1", 2000, y=y), 0, 200_000, 300_000)
    plain = y[change.index :].mean() - y[: change.index].mean()
    assert change.shift == pytest.approx(plain, abs=within)
    assert max(lengths) == (100_000 if size > 1 else 300_000)


def test_a_category_first_seen_in_the_new_regime_hides_no_change():
    e, late = np.random.default_rng(0).normal(size=205), np.arange(205) >= 200
    shop = np.where(late, "new", np.where(np.arange(205) % 2, "a", "b")).astype(object)
    change = change_at(coded("y ~ shop", shop=shop, y=e + 20 * late), 0, 200, 205)
    assert (change.index, change.shift) == (200, pytest.approx(20, abs=1.5))


DEGENERATE = {
    "exact": lambda x, e, late: (2 * x + 5 * late, x),
    "column first moves": lambda x, e, late: (e + 20 * late, x * late),
    "column stops": lambda x, e, late: (x + e, x * ~late),
    "regressor in cents": lambda x, e, late: (x + e, x * (1 + 99 * late)),
    "all zero": lambda x, e, late: (0 * x, 0 * x),
    "falls to zero": lambda x, e, late: ((9 + x + e) * ~late, x * ~late),
    "rises from zero": lambda x, e, late: ((9 + x + e) * late, x),
    "yes or no": lambda x, e, late: (1.0 * (e + 3 * late > 1), x),
    "dummy": lambda x, e, late: (e + 5 * late, 1.0 * late),
}


@pytest.mark.parametrize("each", [1, 6])
@pytest.mark.parametrize("name", DEGENERATE)
def test_degenerate_rows_get_an_estimate(name, each):
    for old, new in [(1, 1), (2, 5), (3, 40), (5, 2), (60, 1), (60, 2), (60, 5), (60, 40)]:
        n = (old + new) * each
        x, e = np.random.default_rng(n).normal(size=(2, n))
        y, x = DEGENERATE[name](x, e, np.arange(n) >= old * each)
        change = change_at(coded("y ~ x", each, x=x, y=y), 0, old * each, n)
        assert json.loads(json.dumps(change.document(), allow_nan=False))["index"] == change.index
        assert 0 < change.interval[0] <= change.index <= change.interval[1] < n
        assert change.size >= abs(change.shift)
        assert "nan" not in " ".join(worded(change))
        if name == "column first moves" and old == 60:
            assert change.shift == pytest.approx(20, abs=3)


def test_holiday_spikes_do_not_hide_a_fall():
    day = np.arange(1000)
    y = 200 + 20 * (day % 7 > 4) - 10 * (day >= 600) + np.random.default_rng(0).normal(0, 5, 1000)
    y[np.isin(day % 365, [328, 329, 330, 331, 354, 355, 356])] += 900
    audit = audited(coded("y ~ weekday()", y=y))
    (found,) = [each for each in audit["breaks"] if abs(each["index"] - 600) < 10]
    assert found["shift"] == pytest.approx(-10, abs=1.5)
    assert "in some rows" not in audit["verdict"]


def test_a_meters_resets_do_not_turn_a_rise_into_a_fall():
    used = np.random.default_rng(0).normal(50, 4, 600) + 10 * (np.arange(600) >= 400)
    meter = np.concatenate([part.cumsum() for part in np.split(used, [150, 290, 500])])
    audit = audited(coded("diff(y) ~ 1", y=meter))
    (found,) = audit["breaks"]
    assert (found["shift"], found["glitches"]) == (pytest.approx(10, abs=1), 3)
    assert audit["verdict"].startswith("diff(y) rose by")
    assert "intercept" not in audit["verdict"]
    assert any(note.startswith("Glitches are left out") for note in audit["notes"])
    assert "glitches inflate" in audit["disagreement"]


@pytest.mark.parametrize("errors", [(0, 4.5, 5, 3.5), (1, 5, -4, 5), (-2.4, 8, -8, 8)])
def test_the_last_three_rows_are_named_when_they_lie_far_off(errors):
    x, e = np.random.default_rng(2).normal(size=(2, 120))
    assert "would likely have shown" in audited(coded("y ~ x", x=x, y=2 * x + e))["verdict"]
    e[-4:] = errors
    audit = audited(coded("y ~ x", x=x, y=2 * x + e))
    assert (audit["rejected"], audit["detectable_effect"]) == (False, None)
    assert "would likely have shown" not in audit["verdict"]
    assert any(n.startswith("The last 3 rows, from 1970-04-28, lie far") for n in audit["notes"])
