"""A definition with groups, whose alerts are raised without the rows that would lead to them."""

from betawatch.monitor.watch.events import Content
from betawatch.storage import alerts
from tests.monitor.alerts.channels import rig
from tests.monitor.bench import day, stream


def start(bench, channels, groups=8, **settings):
    rig.start(bench, channels, group_by="shop", **settings)
    bench.push([row for shop in range(groups) for row in stream(1, shop=f"s{shop}")])
    return bench


def content(broke=100, detected=104, shift=-5.0, severity="warning"):
    found = {"time": day(broke), "label": day(broke), "shift": shift, "rms_shift": abs(shift) or 1}
    details = {"break": found | {"effect": abs(shift)}, "detected_time": day(detected)}
    return Content(severity, "it moved", details)


def fire(bench, *shops, episode=0, **said):
    """None stands for the definition's own monitor. Returns the last alert."""
    for shop in shops:
        monitor = bench.monitor("m" if shop is None else f"m:s{shop}")
        with rig.desk(bench) as desk:
            desk.open(monitor, "instability", episode, content(**said))
    return bench.query(alerts.latest, alerts.Filter())[0]
