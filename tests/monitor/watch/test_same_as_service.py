"""The service and the watch in memory raise the same alerts."""

import numpy as np
import pandas as pd
import pytest

from betawatch.monitor.alerts.documents import alert_document
from betawatch.monitor.offline import loading
from betawatch.monitor.offline.replaying import Rehearsal
from betawatch.monitor.watch.budget import Budget
from betawatch.monitor.watch.inputs import Rules
from tests.monitor.bench import stream

TOLD = (
    "state",
    "severity",
    "summary",
    "detail",
    "found_by",
    "detected_time",
    "break_time",
    "changed",
)


def drawn(seed):
    rng = np.random.default_rng(seed)
    first, second, third = np.cumsum(rng.integers(130, 220, size=3)).tolist()
    levels = {first: rng.choice([-7, 4]), second: rng.choice([1, 25])}
    rows = stream(750, seed, levels=levels, slopes={third: rng.choice([1, 1.6, 5])})
    for row in rng.choice(750, 8):
        rows[row]["y"] = None
    settings = {
        "formula": str(rng.choice(["y ~ x", "y ~ x + lag(x)"])),
        "rebaseline": ["auto", "manual"][seed % 2],
        **([{}, {}, {"min_effect": 0}, {"min_effect": 0.8}][seed // 2 % 4]),
    }
    return rng, rows, settings


def in_memory(bench, rows, stops, audits):
    config = bench.service.config
    definition = config.monitors["m"]
    batch = loading.load(pd.DataFrame(rows), definition.model, {"time": "date"}, lambda _: None)
    watch = Rehearsal("m", Rules(definition, batch.axis, Budget.of(definition)), batch.rows)
    for stop, audit in zip(stops, audits, strict=True):
        watch.cycle(stop, audit=audit)
    watch.sharpen()
    return told(alert_document(alert, config) for alert in watch.alerts.values()), watch.watch


def told(alerts):
    return [[alert[key] for key in TOLD] for alert in alerts]


def batched(rng, size):
    return [60, *sorted(rng.choice(range(61, 750), size, replace=False).tolist()), 750]


def serve(bench, rng, rows, settings, stops, audits):
    bench.start(**settings)
    for start, stop, audit in zip([0, *stops], stops, audits, strict=False):
        if rng.random() < 0.3:
            bench.start(**settings)
        bench.push(rows[start:stop], audits="all" if audit else "none")


@pytest.mark.parametrize("seed", range(8))
def test_with_audits_and_restarts(bench, seed):
    rng, rows, settings = drawn(seed)
    stops = batched(rng, 14)
    audits = rng.random(len(stops)) < 0.5
    serve(bench, rng, rows, settings, stops, audits)
    alerts, watch = in_memory(bench, rows, stops, audits)
    assert alerts == told(bench.alerts()) != []
    assert watch.phase == bench.status()["state"]


@pytest.mark.parametrize("seed", range(8, 16))
def test_under_any_batching(bench, seed):
    rng, rows, settings = drawn(seed)
    stops = batched(rng, 40)
    serve(bench, rng, rows, settings, stops, [False] * len(stops))
    assert in_memory(bench, rows, [60, 750], [False, False])[0] == told(bench.alerts()) != []
