"""A deployed model's real errors decide what pages, how loudly and in what words."""

import numpy as np
import pandas as pd
import pytest

from betawatch.core.estimates.loss import loss_of
from betawatch.monitor import audit, replay
from betawatch.monitor.alerts.channels import prose
from betawatch.monitor.alerts.channels.message import Message
from tests.monitor.bench import day, write_csv

DEPLOYED = {"formula": "y ~ f", "forecast": "f"}


def forecasts(n, biases, seed=0, **more):
    """Errors of σ = 2. `biases` maps a row to how high the forecast runs from there: a version."""
    rng = np.random.default_rng(seed)
    truth, errors = rng.normal(100, 10, n), rng.normal(0, 2, n)
    starts = np.array([0, *biases])
    version = starts.searchsorted(np.arange(n), "right") - 1
    bias = np.array([0, *biases.values()])[version]
    columns = {"date": list(map(day, range(n))), "y": truth + errors, "f": truth + bias}
    return pd.DataFrame(columns).assign(version=[f"v{each}" for each in version], **more)


def served(bench, rows, history=100, **settings):
    bench.start(**DEPLOYED, **settings).push(rows[:history].to_dict("records"))
    bench.feed(rows[history:].to_dict("records"), 30, audits="all")
    return bench.alerts()


def replayed(rows, **options):
    return replay(rows, "y ~ f", time="date", **{"forecast": "f", **options})


def test_a_refit_that_helps_pages_nobody_and_its_undoing_does(bench):
    rows = forecasts(280, {0: 12, 150: 0, 230: 12})
    assert served(bench, rows[:220]) == []
    assert bench.actions().count("improved") == 1
    assert bench.status()["state"] == "stable"
    bench.push(rows[220:].to_dict("records"))
    (alert,) = bench.alerts()
    assert (alert["break_time"], alert["severity"]) == (day(230), "critical")


def test_without_a_forecast_the_same_change_pages_and_no_errors_are_claimed():
    (alert,) = replayed(forecasts(220, {0: 12, 150: 0}), forecast=None)
    assert alert["loss_ratio"] is None
    assert alert["summary"].startswith("model: y rose by 1")
    said = " ".join(alert[key] for key in ("summary", "detail", "advice"))
    assert "error" not in said
    assert "refit" not in said


def test_a_worse_version_pages_under_its_name(bench):
    rows = forecasts(220, {150: 12})
    (alert,) = served(bench, rows, model_version="version")
    errors = (rows.y - rows.f) ** 2
    assert alert["loss_ratio"] == pytest.approx((errors[150:].mean() / errors[:150].mean()) ** 0.5)
    assert alert["model_version"] == "v1"
    assert f"under version v1 from {day(150)}; it runs high by 1" in alert["summary"]
    assert "going back to version v0" in alert["advice"]
    sent = prose.lines(Message("uid", "firing", alert, alert, bench.now))
    assert sent[:4] == [alert[key] for key in ("summary", "detail", "advice", "link")]
    (found,) = audit(rows, "y ~ f", time="date", forecast="f").to_dict()["breaks"]
    assert found["loss_ratio"] == pytest.approx(alert["loss_ratio"])


def test_monthly_retraining_neither_pages_nor_hides_a_break(bench):
    wobble = np.random.default_rng(1).normal(0, 0.4, 10)
    rows = forecasts(300, dict(zip(range(0, 300, 30), wobble, strict=True)))
    rows.loc[255:, "y"] -= 20
    (alert,) = served(bench, rows, model_version="version")
    assert (alert["break_time"], alert["model_version"]) == (day(255), "v9")
    assert alert["detected_time"] < day(262)
    assert "a refit should help" in alert["advice"]


def test_an_improvement_closes_the_alert_that_it_mends(bench):
    (alert,) = served(bench, forecasts(280, {0: 6, 150: 20, 210: 0}))
    assert (alert["state"], alert["resolution"]) == ("resolved", "recovered")
    assert "the errors of f fell by" in alert["resolution_note"]
    assert bench.status()["state"] == "stable"


def test_an_improvement_that_leaves_the_damage_closes_nothing():
    (alert,) = replayed(forecasts(280, {150: 40, 210: -20}))
    assert alert["state"] == "open"


def test_a_worse_alert_gives_the_total_damage_and_is_as_severe(bench):
    first, second = served(bench, forecasts(280, {150: 6, 220: 16}))
    assert (first["severity"], second["severity"]) == ("warning", "critical")
    assert second["loss_ratio"] == pytest.approx(2.5, abs=0.3)
    total = float(second["detail"].removeprefix("In all, the errors are ").split()[0])
    assert total == pytest.approx(8, abs=1)


def test_a_model_that_was_far_off_is_not_critical_for_a_little_more():
    (alert,) = replayed(forecasts(220, {0: 40, 150: 52}))
    assert (alert["effect"] > 4, alert["severity"]) == (True, "warning")


def test_a_refit_of_a_whole_fleet_pages_nobody():
    shops = [forecasts(130, {0: 2.5, 100: 0}, k, shop=f"s{k}") for k in range(16)]
    rows = pd.concat(shops).sort_values("date")
    assert "pool" in [each["found_by"] for each in replayed(rows, group_by="shop", forecast=None)]
    assert replayed(rows, group_by="shop") == []


@pytest.mark.parametrize("column", ["y", "f"])
@pytest.mark.parametrize("new", [8, 100])
def test_glitches_do_not_set_the_loss(column, new):
    rows = forecasts(200 + new, {200: 6})
    rows.loc[[50, 203], column] = 9999
    loss = loss_of(rows.y.to_numpy(), rows.f.to_numpy(), rows[["f"]].to_numpy(), 200)
    assert loss.ratio == pytest.approx(10**0.5, rel=0.25)


def test_events_that_stop_are_no_improvement():
    outcome = (np.arange(400) % 5 == 0) * (np.arange(400) < 300.0)
    loss = loss_of(outcome * 1.0, np.full(400, 0.2), np.empty((400, 0)), 300)
    assert (loss.ratio, loss.helps) == (pytest.approx(0.5), False)


def test_replay_shows_what_was_sent_beside_hindsight(betawatch, tmp_path):
    write_csv(file := tmp_path / "rows.csv", forecasts(260, {150: 6}).to_dict("records"))
    command = "replay", str(file), "y ~ f", "--forecast", "f"
    (alert,), printed = betawatch(*command, "--json"), betawatch(*command)
    assert alert["as_sent"]["summary"] != alert["summary"]
    lines = [alert["as_sent"][key] for key in ("summary", "detail", "advice")]
    assert "\n".join([*lines, f"In hindsight (warning): {alert['summary']}"]) in printed


def test_errors_that_double_page_though_the_model_is_no_further_from_its_baseline():
    rows = forecasts(300, {0: 20, 150: -21, 220: 55})
    last = replayed(rows, rebaseline="manual")[-1]
    assert (last["break_time"], last["severity"]) == (day(220), "warning")
