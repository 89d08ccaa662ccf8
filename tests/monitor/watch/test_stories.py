"""What people hear when a model breaks, gets worse, recovers, flaps or only wanders."""

import re

import numpy as np
import pandas as pd
import pytest
from scipy.signal import lfilter

from betawatch.monitor import replay
from betawatch.monitor.admin.rebaseline import rebaseline
from betawatch.monitor.alerts import actions
from betawatch.storage import outbox
from tests.monitor.bench import day, stream

MODES = ["manual", "auto"]
HOOK = {"channels": {"ops": {"webhook": "http://127.0.0.1/never-sent"}}}


def replayed(rows, formula="y ~ x", **options):
    return replay(pd.DataFrame(rows), formula, time="date", **options)


def daily(y, freq="D"):
    return {"date": pd.date_range("2020-01-01", periods=len(y), freq=freq), "y": y}


def events(bench, alert):
    return [delivery.event for delivery in bench.query(outbox.of_alert, alert["id"])]


@pytest.mark.parametrize("min_effect", ["auto", 0, 2])
def test_a_gross_change_pages_within_a_week_from_a_month_of_history(min_effect):
    (alert,) = replayed(stream(60, levels={30: 16}), min_effect=min_effect)
    assert day(30) < alert["raised_at"] <= day(36)
    assert (alert["severity"], alert["break_time"]) == ("critical", day(30))
    assert alert["shift"] == pytest.approx(15, abs=1)
    assert alert["summary"].startswith("model: y rose by 1")


def test_a_jump_in_very_persistent_errors_pages():
    for seed in range(5):
        errors = lfilter([0.436], [1, -0.9], np.random.default_rng(seed).normal(size=200))
        alerts = replayed(daily(errors + 10 * (np.arange(200) >= 150)), "y ~ 1")
        assert day(150) < alerts[-1]["raised_at"] < day(160)


def test_glitches_and_louder_noise_page_nobody():
    rows = stream(700, noise={400: 5})
    for row in (100, 200, 201, 300, 301, 302):
        rows[row]["y"] += 500
    rows[250]["x"] = 1e4
    assert replayed(rows) == []


@pytest.mark.parametrize("resolved", [False, True])
def test_a_collapse_after_a_small_alert_is_news(bench, resolved):
    rows = stream(600, levels={300: 2.5, 450: -20})
    bench.start(HOOK, notify="ops").feed(rows[:450], 50, audits="all")
    if resolved:
        actions.resolve(bench.service, 1, bench.act())
    bench.feed(rows[450:], 10, audits="all")
    small, collapse = bench.alerts()
    assert (small["severity"], collapse["severity"]) == ("warning", "critical")
    assert collapse["detected_time"] < day(457)
    assert collapse["summary"].startswith("m: worse: y fell by 22")
    assert events(bench, collapse) == ["firing"]


def test_a_rebaseline_leaves_no_blind_time(bench):
    rows = stream(340, levels={300: 9, 320: 19})
    bench.start().feed(rows[:315], 105)
    rebaseline(bench.service, "m", None, bench.act())
    assert bench.status()["state"] == "stable"
    bench.push(rows[315:])
    assert day(320) < bench.alerts()[1]["detected_time"] < day(327)


@pytest.mark.parametrize("mode", MODES)
@pytest.mark.parametrize("min_effect", ["auto", 0])
@pytest.mark.parametrize("change", [{"levels": {300: -5, 380: 1}}, {"slopes": {300: 5, 380: 1}}])
def test_a_return_resolves_the_alert_and_restores_the_baseline(bench, mode, min_effect, change):
    bench.start(HOOK, notify="ops", rebaseline=mode, min_effect=min_effect)
    bench.feed(stream(700, **change), 50, audits="all")
    (alert,) = bench.alerts()
    assert (alert["state"], alert["resolution"]) == ("resolved", "recovered")
    assert day(377) <= alert["resolution_note"].split()[1] <= day(383)
    assert events(bench, alert) == ["firing", "resolved"]
    assert (bench.status()["state"], bench.status()["baseline_start"]) == ("stable", None)


@pytest.mark.parametrize("mode", MODES)
def test_a_model_that_flaps_does_not_page_each_time(mode):
    levels = {row: 9 if row % 40 else 1 for row in range(300, 700, 20)}
    alerts = replayed(stream(900, levels=levels | {700: 1}), rebaseline=mode)
    assert [alert["resolution"] for alert in alerts] == ["recovered"] * 2


def test_two_outages_far_apart_both_page():
    y = 1000 + 25 * np.random.default_rng(0).normal(size=900)
    y[250:256] = y[700:706] = 0
    alerts = replayed(daily(y), "y ~ 1")
    assert [alert["shift"] for alert in alerts] == pytest.approx([-1000, -1000], abs=20)
    assert [(a["break_time"], a["resolution"]) for a in alerts] == [
        (day(250), "recovered"),
        (day(700), "recovered"),
    ]


@pytest.mark.parametrize("mode", MODES)
def test_a_collapse_that_takes_a_fortnight_is_one_alert(mode):
    levels = {300 + step: -4 - step / 2 for step in range(14)}
    (alert,) = replayed(stream(500, levels=levels), rebaseline=mode)
    assert alert["severity"] == "critical"


def test_a_modest_shift_that_no_later_row_shares_is_withdrawn():
    (lasting,) = replayed(stream(600, 2, levels={400: 2.6}))
    end = (pd.Timestamp(lasting["raised_at"]) - pd.Timestamp(day(0))).days + 1
    (alert,) = replayed(stream(600, 2, levels={400: 2.6, end: 1}))
    assert (alert["state"], alert["resolution"]) == ("resolved", "withdrawn")


def test_a_yearly_slump_pages_in_its_first_year_alone():
    y = np.random.default_rng(0).normal(size=1400) - 7 * (np.arange(1400) % 365 >= 355)
    (alert,) = replayed(daily(y), "y ~ 1")
    assert alert["break_time"] == day(355)


def test_a_shift_within_the_usual_wander_pages_nobody(bench):
    rows = stream(1200, 3)
    for at, row in enumerate(rows):
        row["y"] += 0.9 * np.sin(at / 16) + 0.4 * (at >= 700)
    bench.start().push(rows[:400])
    bench.feed(rows[400:], 100, audits="all")
    assert bench.alerts() == []


def test_a_small_change_in_plain_noise_is_recorded_and_pages_those_who_ask(bench):
    rows = stream(4000, levels={2000: 1.25})
    bench.start().feed(rows, 500, audits="all")
    assert (bench.alerts(), bench.actions().count("minor-change")) == ([], 1)
    assert len(replayed(rows, min_effect=0, audit_every=1000)) == 1


def test_a_drift_too_slow_for_a_recent_baseline_pages():
    rng = np.random.default_rng(0)
    y = lfilter([0.7], [1, -0.7], rng.normal(size=6000)) + np.arange(6000) / 1200
    alerts = replayed(daily(y), "y ~ 1", audit_every=500, rebaseline="manual")
    (alert,) = [alert for alert in alerts if "has drifted" in alert["summary"]]
    assert alert["state"] == "open"
    assert "y has drifted up by 2" in alert["summary"]


def test_hours_that_share_their_day_page_only_for_a_lasting_change():
    rng = np.random.default_rng(0)
    y = np.repeat(rng.normal(size=300), 24) + rng.normal(size=7200)
    y[6000:] += 6
    late = [a for a in replayed(daily(y, "h"), "y ~ 1") if a["raised_at"] > day(30)]
    assert [day(250) < alert["raised_at"] < day(260) for alert in late] == [True]


def test_a_slope_that_only_the_rows_within_a_day_reveal_pages():
    rng = np.random.default_rng(0)
    x = rng.normal(size=(150, 20))
    x -= x.mean(axis=1, keepdims=True)
    y = (
        (1 + (np.arange(150)[:, None] >= 100)) * x
        + rng.normal(size=(150, 1))
        + rng.normal(size=x.shape)
    )
    dates = np.repeat([day(i) for i in range(150)], 20)
    table = {"date": dates, "id": np.arange(3000), "x": x.ravel(), "y": y.ravel()}
    (alert,) = replayed(table, key="id")
    assert day(100) < alert["raised_at"] < day(115)
    assert "strongly to x (slope" in alert["summary"]


def test_a_min_effect_that_is_neither_auto_nor_a_number_says_what_to_write():
    with pytest.raises(ValueError, match='min_effect: write "auto"'):
        replayed(stream(50), min_effect="small")


def test_a_second_modest_episode_in_plain_noise_pages_too():
    alerts = replayed(stream(1000, levels={300: 3, 380: 1, 700: 3}))
    assert [alert["resolution"] for alert in alerts] == ["recovered", None]


@pytest.mark.parametrize("mode", MODES)
def test_an_outage_on_top_of_a_small_break_ends_by_itself(mode):
    rows = stream(900, levels={300: 3, 400: -20, 410: 3, 700: -20})
    alerts = replayed(rows, rebaseline=mode)
    assert [(a["severity"], a["resolution"]) for a in alerts] == [
        ("warning", None),
        ("critical", "recovered"),
        ("critical", None),
    ]


@pytest.mark.parametrize("mode", MODES)
def test_a_full_recovery_ends_both_of_two_breaks(mode):
    alerts = replayed(stream(600, levels={300: 11, 350: 21, 400: 1}), rebaseline=mode)
    assert [alert["resolution"] for alert in alerts] == ["recovered"] * 2


def test_a_rise_in_the_rate_of_rare_events_pages():
    for seed in range(4):
        chance = np.where(np.arange(1400) < 1000, 0.02, 0.14)
        y = (np.random.default_rng(seed).random(1400) < chance).astype(float)
        assert day(1000) < replayed(daily(y), "y ~ 1", audit_every=1400)[0]["raised_at"]


def test_broken_data_is_not_told_mildly_because_a_refit_would_not_help():
    (alert,) = replayed(stream(260, levels={200: 60}, noise={200: 40}))
    times = re.search(r"scatter (\d+) times as widely.* a refit would not", alert["advice"])[1]
    assert int(times) == pytest.approx(40, rel=0.3)
    assert alert["severity"] == "critical"


def test_a_recovery_is_not_dated_before_the_rows_that_paged():
    alerts = replayed(stream(500, levels={200: 5, 300: -2, 305: 1}))
    assert [alert["resolution"] for alert in alerts] == ["recovered"] * 2
    assert re.search(r"[\d-]{10}", alerts[1]["resolution_note"])[0] > alerts[1]["raised_at"]


def a_log(seed, days=130, size=40):
    rng = np.random.default_rng(seed)
    at = np.repeat(np.arange(days), size)
    x, kind = rng.lognormal(1, 0.4, len(at)), rng.choice(["a", "b"], len(at))
    y = 2 * x + (kind == "b") + rng.normal(0, 0.3, days)[at] + rng.normal(size=len(at))
    return pd.DataFrame({"date": [day(t) for t in at.tolist()], "x": x, "kind": kind, "y": y}), at


def test_a_new_category_hides_no_break_and_is_none_itself():
    table, at = a_log(0)
    new = (at >= 100) & (table.index % 5 == 0)
    table = table.assign(kind=table["kind"].mask(new, "c"), y=table["y"] + 30 * new)
    assert replayed(table, "y ~ x + kind") == []
    (alert,) = replayed(table.assign(y=table["y"] + 20 * (at >= 100)), "y ~ x + kind")
    assert day(100) < alert["raised_at"] <= day(107)


def test_a_broken_regressor_pages():
    table, at = a_log(1)
    (alert,) = replayed(table.assign(x=table["x"] * np.where(at >= 100, 100, 1)), "y ~ x + kind")
    assert day(100) < alert["raised_at"] <= day(107)


@pytest.mark.parametrize("seed", range(3))
def test_dips_that_recur_leave_an_alert_open(seed):
    rng, levels, row = np.random.default_rng(seed), {}, 200
    while row < 590:
        levels |= {row: -7, (row := row + rng.integers(8, 14)): 1}
        row += rng.integers(15, 25)
    alerts = replayed(stream(600, seed, levels=levels), rebaseline="manual")
    assert [alert["state"] for alert in alerts] == ["resolved", "open"]


def test_hours_in_which_all_is_zero_are_no_recovery():
    rng, hours = np.random.default_rng(0), np.arange(100 * 24)
    x = 100 * ((hours % 24 >= 9) & (hours % 24 < 18) & (hours // 24 % 7 < 5))
    x = x * rng.uniform(0.5, 1.5, len(x))
    y = x * rng.normal(1, 0.06, len(x)) * np.where(hours < 70 * 24, 1, 0.7)
    (alert,) = replayed(daily(y, "h") | {"x": x})
    assert (alert["state"], alert["shift"] < 0) == ("open", True)


def test_an_exact_fit_pages_for_a_step_and_not_for_rounding():
    x = np.random.default_rng(0).normal(0, 0.01, 900)
    assert replayed(daily(x / 1.95583 + 0.01 * (np.arange(900) == 3)) | {"x": x}) == []
    (alert,) = replayed(daily(x / 1.95583 + 0.01 * (np.arange(900) >= 700)) | {"x": x})
    assert (alert["raised_at"], alert["shift"]) == (day(704), pytest.approx(0.01))


@pytest.mark.parametrize("seed", range(4))
def test_a_holiday_term_that_was_seen_once_does_not_page_the_next_year(seed):
    rng = np.random.default_rng(seed)
    holiday = np.arange(1100) % 365 == 100
    y = rng.normal(size=1100) + holiday * rng.normal(-40, 15, 1100)
    assert replayed(daily(y) | {"x": holiday * 1.0}) == []


@pytest.mark.parametrize("seed", range(3))
def test_changes_page_where_most_days_are_dry(seed):
    rng = np.random.default_rng(seed)
    x = rng.gamma(0.6, 5, 560) * (rng.random(560) < 0.5)
    y, later = x * rng.gamma(3, 1 / 3, 560), np.arange(560) >= 500
    for change, within in ((10 * np.std(y - x), 7), (3 * x, 30)):
        pages = [alert["raised_at"] for alert in replayed(daily(y + change * later) | {"x": x})]
        assert any(day(500) <= page < day(500 + within) for page in pages)


def test_a_replay_says_when_most_rows_could_not_be_judged():
    rows = stream(400)
    (alert,) = replayed(rows[:300] + [row | {"x": None} for row in rows[300:]])
    assert (alert["kind"], alert["state"]) == ("failing", "open")
