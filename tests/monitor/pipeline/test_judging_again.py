"""Rows that came under an open alert are judged anew after an upgrade."""

from dataclasses import replace

import pytest

from betawatch.monitor.support.timeaxis import DAY
from betawatch.monitor.watch.judging import Judge
from betawatch.storage import monitors
from betawatch.storage.migrations.versions.v0007_periods import _with_regimes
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


FLAPS = {row: 9 if row % 40 else 1 for row in range(300, 700, 20)} | {700: 1}


@pytest.mark.parametrize(
    ("change", "resolutions"),
    [({"slopes": {300: 2.2}}, [None]), ({"levels": FLAPS}, ["recovered"] * 2)],
)
def test_an_episode_of_version_0_2_carries_on_without_a_second_alert(bench, change, resolutions):
    rows, place = stream(900, **change), lambda time: [time, ""]
    bench.start().feed(rows[:510], 170)
    watch, (told,) = bench.watch(), bench.watch().told
    turns = [("away", 300, 304), ("back", 320, 326)] * ("levels" in change)
    turns = [(kind, *(watch.judged - (509 - row) * DAY for row in at)) for kind, *at in turns]
    old = {key: watch.dump()[key] for key in ("episodes", "model", "history")} | {
        "baseline": {"kind": "origin", "start": None},
        "noted": None,
        "position": {
            "last": place(watch.judged),
            "seen": 510,
            "usable": 510,
            "waiting": 0,
            "gap": 0,
        },
        "built": {"rows": 510, "learnt": 510, "warmup": 25},
        "turns": [
            {"kind": kind, "start": place(start), "at": place(at)}
            for kind, start, at in [*turns, ("away", told.start, told.until)]
        ],
        "standing": {
            "kind": "broken",
            "told": [
                {"episode": told.episode, "effect": told.effect, "evidence": place(told.until)}
                | {key: place(getattr(told, key)) for key in ("since", "start", "restart")}
            ],
        },
    }
    with bench.service.database.write() as connection:
        monitors.update_watch(connection, bench.monitor(), progress=_with_regimes(old))
    bench.feed(rows[510:], 130)
    assert [alert["resolution"] for alert in bench.alerts()] == resolutions
