"""What audits and alerts say, as the person on call reads it."""

import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest

from betawatch.core import cusum_test
from betawatch.monitor import audit, replay
from betawatch.monitor.support import consequences
from tests.monitor.pages.reading import Page

N = 600
LATE = np.arange(N) >= 400


def table(n=N, seed=0, **columns):
    rng = np.random.default_rng(seed)
    made = pd.DataFrame({"date": pd.date_range("2020-01-01", periods=n), "e": rng.normal(size=n)})
    return made.assign(x=rng.normal(size=n), load=rng.normal(9000, 500, n)).assign(**columns)


def told(rows, formula, **options):
    return audit(rows, formula, time="date", **options).to_dict()


def test_a_fall_in_load_is_told_in_megawatts_and_no_offsetting_intercept_is_named():
    rows = table(y=lambda t: t.load + 100 * t.e + LATE * (700 - 0.113 * t.load))
    found = told(rows, "y ~ load")
    assert re.match(
        r"y fell by 3[0-4]\d \(3\.\d%\) for the same load from 2021-02-04", found["verdict"]
    )
    assert "errors" not in found["verdict"]
    assert "intercept" not in found["verdict"]
    [alert] = replay(rows, "y ~ load", time="date")
    assert alert["shift"] == pytest.approx(found["breaks"][0]["shift"], rel=0.1)
    assert "intercept" not in alert["summary"]


def test_a_dummy_has_no_slope():
    rows = table(promo=lambda t: 1 * (t.x > 0), y=lambda t: t.e + t.promo * (1 + 3 * LATE))
    verdict = told(rows, "y ~ promo")["verdict"]
    assert "effect of promo moved from" in verdict
    assert "slope" not in verdict


def test_a_logarithm_moves_in_percent():
    rows = table(y=lambda t: np.exp(5 + 0.01 * t.e + np.log(0.8) * LATE))
    assert told(rows, "log(y) ~ 1")["breaks"][0]["shift_percent"] == pytest.approx(-20, abs=0.3)
    assert (
        told(rows.assign(log_y=np.log(rows.y)), "log_y ~ 1")["breaks"][0]["shift_percent"] is None
    )


def test_glitches_do_not_set_the_size():
    rows = table(y=lambda t: t.x + t.e + 2 * LATE)
    rows.loc[[450, 520], "y"] = 5000
    assert told(rows, "y ~ x")["breaks"][-1]["shift"] == pytest.approx(2, abs=0.3)


def test_seasons_are_one_finding_and_the_term_named_absorbs_them():
    rows = table(
        1200, y=lambda t: t.x + t.e + 1.3 * np.sin(2 * np.pi * t.date.dt.day_of_year / 365)
    )
    found = told(rows, "y ~ x")
    assert len(found["breaks"]) > 3
    assert [finding["kind"] for finding in found["findings"]] == ["season"]
    assert f"every year; add `{found['season']['term']}`" in found["verdict"]
    again = told(rows, f"y ~ x + {found['season']['term']}")
    assert (again["breaks"], again["season"]) == ([], None)


def yearly(rows):
    return np.sin(2 * np.pi * rows.date.dt.day_of_year / 365.25)


def test_a_slope_that_swings_gets_a_crossed_term_and_none_that_the_formula_has():
    rows = table(1200, y=lambda t: (1 + yearly(t)) * t.x + t.e + 2 * yearly(t))
    rows, formula = rows.rename(columns={"x": "list price"}), "y ~ `list price` + load"
    crossed = 'season("1y"):`list price`'
    assert told(rows, formula)["season"]["term"] == f'season("1y") + {crossed}'
    formula += ' + season("1y")'
    assert told(rows, formula)["season"]["term"] == crossed
    assert told(rows, f"{formula} + {crossed}")["season"] is None


@pytest.mark.parametrize("harmonics", [2, 4])
@pytest.mark.parametrize("seed", range(3))
def test_a_season_term_pages_nobody_while_its_first_year_is_learnt(harmonics, seed):
    rows = table(500, seed, y=lambda t: t.x + t.e + 3 * yearly(t))
    assert replay(rows, f'y ~ x + season("1y", harmonics={harmonics})', time="date") == []


@pytest.mark.parametrize("harmonics", [2, 4])
def test_a_step_early_in_a_season_is_one_page_of_its_true_size(harmonics):
    rows = table(900, y=lambda t: t.x + t.e + 3 * yearly(t) + 20 * (t.index >= 100))
    formula = f'y ~ x + season("1y", harmonics={harmonics})'
    (found,), (alert,) = told(rows, formula)["breaks"], replay(rows, formula, time="date")
    assert [found["shift"], alert["shift"]] == pytest.approx([20, 20], abs=1.5)


def test_an_outage_is_an_episode_and_the_papers_silence_is_explained():
    rows = table(y=lambda t: (1000 + 30 * t.e).mask((t.index >= 300) & (t.index < 306), 0))
    found = told(rows, "y ~ 1")
    assert "from 2020-10-27, stood at 0, and came back after 2020-11-01" in found["verdict"]
    assert "would likely have shown" not in found["verdict"]
    assert "undo each other" in found["disagreement"]


def test_a_stuck_prediction_leads_and_brings_no_comfort():
    rows = table(y=lambda t: t.load + 100 * t.e, f=lambda t: t.load.mask(LATE, 9000))
    verdict = told(rows, "y ~ f")["verdict"]
    assert verdict.startswith("f has been constant since 2021-02-04, at 9000.")
    assert "would likely have shown" not in verdict


def test_no_dust_is_printed(betawatch):
    table(y=lambda t: 0.1 * t.x + 55 * LATE).to_csv("exact.csv", index=False)
    printed = betawatch("audit", "exact.csv", "y ~ x", "--time", "date", "--report", "r.html")
    for text in (printed, Page(Path("r.html").read_text()).text):
        assert "intercept moved from 0 to 55" in text
        assert not re.search(r"\de−\d\d|\d,\d{3},\d{3}", text)


def test_close_values_get_enough_digits_and_old_breaks_are_still_worded():
    stored = {
        "changed": [{"name": "Intercept", "before": 10_001.0, "after": 10_004.0}],
        "ambiguous": False,
    }
    assert consequences.what_moved(stored) == "intercept moved from 10001 to 10004"
    assert consequences.shift_cell(stored) == "n/a"


def test_a_lasting_bias_leads_though_the_model_is_stable():
    rows = table(y=lambda t: t.load / 2 + 100 * t.e)
    found = told(rows, "y ~ load", forecast="load")
    errors = rows.y - rows.load
    assert re.match(r"load is biased: it ran high by 4,5\d0 \(100%\) on average", found["verdict"])
    assert (found["rejected"], found["expectation"]["rejected"]) == (False, True)
    figures = [found["accuracy"][key] for key in ("bias", "mae", "rmse")]
    assert figures == pytest.approx([errors.mean(), errors.abs().mean(), (errors**2).mean() ** 0.5])
    assert sum(part["n"] for part in found["accuracy"]["over_time"]) == N


@pytest.mark.parametrize("formula", ["y ~ x", "log(y) ~ log(f)", "I(y - f) ~ 1"])
def test_the_forecast_is_held_against_the_outcome_itself(formula):
    rows = table(y=lambda t: t.load + 100 * t.e, f=lambda t: t.load.mask(t.index == 7))
    found = told(rows, formula, forecast="f")
    assert (found["accuracy"]["outcome"], found["accuracy"]["n"]) == ("y", N - 1)
    assert found["accuracy"]["rmse"] == pytest.approx(100, rel=0.1)


def test_expected_coefficients_are_a_prediction():
    rows = table(y=lambda t: 1.2 - 0.4 * t.x + 0.5 * t.e)
    right = told(rows, "y ~ x", expect=["Intercept=1.2", "x=-0.4"])
    wrong = told(rows, "y ~ x", expect={"x": -0.4})
    assert (right["expectation"]["rejected"], wrong["expectation"]["rejected"]) == (False, True)
    assert wrong["verdict"].startswith("The model is biased: it ran low by 1.1")
    assert "`expect` gives no value for Intercept, so 0 is taken." in wrong["notes"]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"expect": "x"}, "Write NAME=VALUE"),
        ({"expect": {"xx": 1}}, "Did you mean 'x'"),
        ({"expect": {"x": float("nan")}}, "finite number"),
        ({"forecast": "laod"}, "load"),
        ({"forecast": "load", "expect": {"x": 1}}, "not both"),
        ({"benchmark": "naive"}, "needs a model to compare with"),
        ({"method": "V", "kappa": 2}, "from 0 to 0.5"),
    ],
)
def test_bad_options_name_their_cure(options, message):
    with pytest.raises(ValueError, match=message):
        told(table(y=lambda t: t.e), "y ~ x", **options)


def test_probabilities_get_a_brier_score_and_a_calibration_table():
    rng = np.random.default_rng(0)
    chance = rng.random(N)
    rows = table(p=chance, won=np.where(rng.random(N) < 0.25 + chance / 2, "yes", "no"))
    found = told(rows, "won ~ p", forecast="p")
    assert found["accuracy"]["brier"] == pytest.approx((((rows.won == "yes") - chance) ** 2).mean())
    assert [each["n"] for each in found["accuracy"]["calibration"]] == [60] * 10
    assert "overstates its swings" in found["verdict"]


def test_a_lead_over_a_rival_that_broke_is_dated():
    rows = table(
        y=lambda t: t.load, f=lambda t: t.y + t.e * (10 + 30 * LATE), rival=lambda t: t.y + 20 * t.x
    )
    contest = told(rows, "y ~ f", forecast="f", benchmark="rival")["benchmark"]
    before, after = contest["regimes"][-2:]
    assert before["rmse"] < before["rival_rmse"] < after["rmse"]
    assert "2021-01-25" < after["first_label"] < "2021-02-20"


def test_the_naive_rival_stays_within_a_unit():
    units = [
        table(seed=k, shop=f"s{k}", y=lambda t, k=k: 100 * k + t.e, f=100.0 * k) for k in range(3)
    ]
    found = told(pd.concat(units), "y ~ f", key="shop", forecast="f", benchmark="naive")
    assert found["benchmark"]["rival_rmse"] == pytest.approx(2**0.5, rel=0.05)
    assert found["benchmark"]["better"] == "model"


def test_audit_and_init_suggest_a_forecast(betawatch):
    rows = table(y=lambda t: t.load + 100 * t.e - 200)
    rows.to_csv("rows.csv", index=False)
    assert "It ran high by 20" in " ".join(told(rows, "y ~ load")["notes"])
    assert told(rows.assign(y=rows.x + rows.e / 9), "y ~ x")["likely_forecast"] is None
    assert "--forecast load" in betawatch("init", "rows.csv", "y ~ load", "--time", "date")


def test_the_papers_options_reach_its_test():
    rows = table(y=lambda t: t.x + t.e + 0.4 * LATE)
    options = {"covariance": "design", "trim": 3}
    plain = cusum_test(rows.y, np.c_[np.ones(N), rows.x], **options)
    assert told(rows, "y ~ x", method="V", **options)["statistic"] == pytest.approx(plain.statistic)
    assert told(rows, "y ~ x", **options)["paper"]["V"]["p_value"] == pytest.approx(plain.p_value)


def test_one_report_ranks_all_groups_by_harm(tmp_path):
    sizes = {"mild": 1, "<b>calm": 0, "gross": 6}
    groups = [
        table(seed=k, shop=shop, y=lambda t, s=size: t.e + s * LATE)
        for k, (shop, size) in enumerate(sizes.items())
    ]
    rows = pd.concat([*groups, table(4, shop="tiny", y=1.0)])
    audit(rows, "y ~ 1", time="date", group_by="shop", report=tmp_path / "all.html")
    page = Page((tmp_path / "all.html").read_text())
    places = [page.text.index(name) for name in ("gross", "mild", "<b>calm", "tiny")]
    assert places == sorted(places)
    assert "changed in 2 of 3 groups" in page.text


def test_rows_at_odd_moments_that_share_their_day_are_tested_by_the_day():
    rng = np.random.default_rng(0)
    days = np.sort(rng.uniform(0, 200, 6000))
    rows = pd.DataFrame(
        {"date": pd.Timestamp("2020-01-01") + pd.to_timedelta(days, "D").round("s")}
    )
    alone = rng.normal(size=6000)
    shared = told(rows.assign(y=alone + 0.6 * rng.normal(size=200)[days.astype(int)]), "y ~ 1")
    assert (shared["periods"], shared["rejected"]) == (200, False)
    assert told(rows.assign(y=alone), "y ~ 1")["periods"] > 5900


def test_a_yearly_term_on_a_few_weeks_of_wandering_errors_pages_nobody():
    for seed in range(20):
        rows = table(150, seed, y=lambda t: t.x + t.e.ewm(alpha=0.1).mean().ewm(alpha=0.3).mean())
        assert replay(rows, 'y ~ x + season("1y")', time="date") == []
