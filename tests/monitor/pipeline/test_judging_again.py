"""Rows that came under an open alert are judged anew after an upgrade."""

from dataclasses import replace

import pytest

from betawatch.monitor.watch.judging import Judge
from betawatch.storage import monitors
from tests.monitor.bench import day, stream

BACK, PASSING, LASTING = {200: 9, 260: 1}, {500: -9, 560: 1}, {800: 12}


def judged_again(bench, monkeypatch, levels, **settings):
    """Version 0.1 saw neither a return nor a further break, once it had paged."""
    rows = stream(1000, levels=levels)
    bench.start(**settings).feed(rows[:240], 120)
    with monkeypatch.context() as patch:
        patch.setattr(Judge, "_next", lambda _, after, until: (None, until))
        bench.push(rows[240:])
    assert [alert["state"] for alert in bench.alerts()] == ["open"]
    upgraded = replace(bench.watch(), judged=None, summed=False).dump()
    with bench.service.database.write() as connection:
        monitors.update_watch(connection, bench.monitor(), progress=upgraded)
    bench.cycle()
    return [(alert["break_time"], alert["state"]) for alert in bench.alerts()]


@pytest.mark.parametrize("settings", [{}, {"min_effect": 0}])
def test_a_model_that_is_broken_again_is_not_left_without_an_alert(bench, monkeypatch, settings):
    alerts = judged_again(bench, monkeypatch, BACK | PASSING | LASTING, **settings)
    assert alerts == [(day(200), "resolved"), (day(800), "open")]
    assert bench.status()["state"] == "unstable"


@pytest.mark.parametrize("settings", [{}, {"min_effect": 0}])
def test_what_came_and_went_meanwhile_is_only_journalled(bench, monkeypatch, settings):
    assert judged_again(bench, monkeypatch, BACK | PASSING, **settings) == [(day(200), "resolved")]
    assert bench.status()["state"] == "stable"
    assert bench.actions().count("break-in-history") == 1
