"""The further kinds of alert in `also_alert`."""

import pandas as pd
import pytest

from betawatch.monitor import replay
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.views.evidence import verify
from tests.monitor.bench import stream

EVERY = {"also_alert": ["bias", "noise", "stuck"], "expect": {"Intercept": 1, "x": 1}}


def paged(rows, **options):
    alerts = replay(pd.DataFrame(rows), "y ~ x", time="date", audit_every=10, **EVERY | options)
    return [(alert["kind"], alert["resolution"]) for alert in alerts]


@pytest.mark.parametrize("seed", range(3))
def test_a_healthy_model_raises_none(seed):
    assert paged(stream(500, seed)) == []


def test_louder_noise_is_its_own_kind_and_recovers():
    rows = stream(600, noise={300: 3, 420: 1})
    assert paged(rows) == [("noise", "recovered")]
    assert paged(rows, also_alert=None) == []


def test_a_changed_slope_is_not_noise():
    assert paged(stream(500, slopes={300: 4}), also_alert="noise") == [("instability", None)]


def test_a_stuck_input_pages_once():
    rows = stream(400)
    for row in rows[300:]:
        row["y"], row["x"] = row["y"] - row["x"] + 0.5, 0.5
    assert paged(rows) == [("stuck", None)]


def test_a_model_that_was_always_biased_pages_at_once_and_stays_stable(bench):
    bench.start(**EVERY, benchmark="naive").push(stream(200, levels={0: 3}))
    [alert] = bench.alerts()
    assert (alert["kind"], bench.status()["state"]) == ("bias", "stable")
    assert float(alert["summary"].split("it ran low by ")[1].split()[0]) == pytest.approx(
        2, abs=0.3
    )
    assert verify(bench.service, 1).differences == []

    bench.cycle(audits="all")
    assert len(bench.alerts()) == 1
    bench.start(expect=EVERY["expect"]).cycle(audits="all")
    assert bench.alerts()[0]["resolution"] == "withdrawn"


def test_a_forecast_outside_the_formula_is_stored_and_verified(bench):
    rows = [row | {"guess": 1 + row["x"]} for row in stream(100)]
    bench.start(forecast="guess", method="V", covariance="design", trim=5).push(rows)
    checked = verify(bench.service, 1)
    assert checked.differences == []
    assert checked.record.result["accuracy"]["rmse"] == pytest.approx(1, abs=0.15)
    assert checked.record.result["paper_options"] == {"covariance": "design", "trim": 5}


def test_bias_needs_a_prediction(bench):
    with pytest.raises(UserError, match="Give `forecast` or `expect`"):
        bench.start(also_alert="bias")
