"""The charts of pages, reports and notebooks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from betawatch.core.sequential.trace import Trace
from betawatch.monitor.audits.series import MOST_COEFFICIENTS, Series, rounded
from betawatch.monitor.support import wording
from betawatch.monitor.support.consequences import coefficient_name
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.views.reports.coefficients import Rolling, coefficient_chart
from betawatch.monitor.views.reports.drawing import (
    WIDTH,
    Chart,
    Figure,
    Flag,
    Mark,
    Scale,
    Timeline,
)
from betawatch.monitor.views.reports.regimes import estimates, moved_names

_LABEL_ROOM = WIDTH // 70
_DENSE = 400  # points, past which a line must be fainter for the band to show
_SPARK_SCALE = Scale(-0.1, 2.1)
_SPARK_POINTS = 50


def audit_figure(series: Series, axis: TimeAxis, audit: Mapping[str, Any]) -> Figure:
    """Of an audit's document, only the regimes and the breaks must be there.

    Series of a bare result, or stored by version 0.1, have fewer parts and give fewer charts.
    """
    timeline, unit = Timeline(axis, series["times"]), series.get("unit", "row")
    flags = _flags(series["breaks"], timeline)
    charts = [_outcome_chart(series, timeline, audit)] if "outcome" in series else []
    charts += [_error_chart(series, timeline, audit)] if "residuals" in series else []
    charts += [_noise_chart(series, timeline)] if "noise" in series else []
    charts += [_path_chart(series, timeline)] if series["critical_value"] else []
    notes = ["Each point is the average of a period’s rows."] if unit == "period" else []
    if len(series["times"]) < series["rows"]:
        shown, rows = len(series["times"]), series["rows"]
        notes.append(
            f"Drawn from {shown:,} of {rows:,} {unit}s, keeping the peaks of every stretch."
        )
    if flags or "rolling" in series:
        by_name = estimates(audit)
        names = list(dict.fromkeys([*moved_names(audit), *by_name]))
        starts = [0, *(flag.x for flag in flags)]
        size = "half" if len(names) == 4 else "third"  # so that none is left alone in a row
        for name in names[:MOST_COEFFICIENTS]:
            title = coefficient_name(name, audit.get("dummies", ()))
            rolling = Rolling.of(series, name, timeline, audit["regimes"])
            charts.append(coefficient_chart(title, by_name[name], starts, size, rolling))
        if "rolling" in series:
            window = wording.count(series["rolling"]["rows"], "row")
            notes.append(
                f"A coefficient’s thin line is fitted to {window} at a time. Where nothing "
                "changes, it mostly stays in the usual range."
            )
        if len(names) > MOST_COEFFICIENTS:
            notes.append(f"{MOST_COEFFICIENTS} of {len(names)} coefficients are drawn.")
    return Figure(
        timeline,
        charts,
        flags,
        " ".join(notes),
        series.get("events", ()),
        series.get("versions", ()),
    )


def live_figure(trace: Trace, axis: TimeAxis, paged_at: Sequence[int] = ()) -> Figure:
    """`paged_at` are the times of the rows that raised the alerts of the present episode."""
    timeline = Timeline(axis, trace.times.tolist())
    ratios = rounded(trace.peaks)
    scale = Scale.around(ratios, [1.15], floor=0)
    chart = Chart(
        "Live statistic",
        scale,
        _filled_line(scale, timeline, ratios),
        {"Times the threshold": ratios},
        "short",
        "how near the latest rows come to paging",
        threshold=(1.0, "alarm"),
    )
    drawn = [time for time in paged_at[-1:] if trace.times[0] <= time <= trace.times[-1]]
    flags = [Flag(x, x, x, f"paged {axis.label(drawn[0])}") for x in timeline.x(drawn).tolist()]
    footnote = "Returns and breaks in the history cross the line too, and page nobody."
    if flags:
        footnote = "After an alert it measures any further change, from the new level."
    return Figure(timeline, [chart], flags, footnote if flags or trace.peaks.max() >= 1 else "")


@dataclass(frozen=True)
class Sparkline:
    """The live statistic, capped at twice its threshold so that all monitors share a scale."""

    path: str
    threshold: int
    peak: float


def sparkline(trace: Trace) -> Sparkline | None:
    if trace.rows < 2:
        return None
    firsts = np.arange(0, len(trace.peaks), -(-len(trace.peaks) // _SPARK_POINTS))
    peaks = np.maximum.reduceat(trace.peaks, firsts)
    x = np.arange(len(peaks)) * WIDTH // (len(peaks) - 1)
    path = _SPARK_SCALE.line(x, peaks.clip(0, 2).tolist())
    return Sparkline(path, _SPARK_SCALE.level(1), float(peaks.max()))


def _flags(breaks: Sequence[list[int]], timeline: Timeline) -> list[Flag]:
    """A single break shows its date. Several could collide, so they are numbered."""
    flags, labelled = [], -WIDTH
    for number, times in enumerate(breaks, 1):
        low, x, high = timeline.x(times).tolist()
        text = timeline.axis.label(times[1]) if len(breaks) == 1 else str(number)
        has_room = x - labelled >= _LABEL_ROOM
        labelled = x if has_room else labelled
        flags.append(Flag(low, x, high, text * has_room))
    return flags


def _names(audit: Mapping[str, Any]) -> tuple[str, str | None]:
    """Of the outcome, and of the deployed model's prediction if there is one."""
    accuracy = audit.get("accuracy", {})
    return accuracy.get("outcome", audit.get("response", "")), accuracy.get("prediction")


def _outcome_chart(series: Series, timeline: Timeline, audit: Mapping[str, Any]) -> Chart:
    outcome, prediction, (first, second) = series["outcome"], series["prediction"], _names(audit)
    scale, weight = Scale.around(outcome, prediction), " fine" * (len(outcome) > _DENSE)
    marks = [
        Mark(f"outcome{weight}", scale.line(timeline.points, outcome), first),
        Mark(
            f"prediction{weight}",
            scale.line(timeline.points, prediction),
            second or "one fit to all rows",
        ),
    ]
    readings = {"Outcome": outcome, "Prediction": prediction}
    window = wording.count(series["window"], series["unit"])
    caption = f"averaged over {window}" if series.get("smoothed") else ""
    return Chart("Outcome and prediction", scale, marks, readings, "tall", caption)


def _noise_chart(series: Series, timeline: Timeline) -> Chart:
    noise = [value or 0.0 for value in series["noise"]]
    scale = Scale.around(noise, floor=0)
    window = wording.count(series["window"], series["unit"])
    caption = f"the standard deviation around each regime’s own fit, over {window}"
    return Chart(
        "Noise", scale, _filled_line(scale, timeline, noise), {"Noise": noise}, "short", caption
    )


def _error_chart(series: Series, timeline: Timeline, audit: Mapping[str, Any]) -> Chart:
    residuals, (low, high) = series["residuals"], series["band"]
    scale = Scale.around(residuals, low, high)
    band = f"mean ± 2σ of {wording.count(series['window'], series.get('unit', 'row'))}"
    marks = [
        Mark(
            "dense" if len(residuals) > _DENSE else "residuals",
            scale.line(timeline.points, residuals),
        ),
        Mark("band", scale.band(timeline.points, low, high), band),
    ]
    readings = {"Residual": residuals, "Band, high": high, "Band, low": low}
    outcome, prediction = _names(audit)
    if prediction and "outcome" in series:
        return Chart("Errors", scale, marks, readings, "tall", f"{outcome} − {prediction}")
    return Chart("Residuals", scale, marks, readings, "tall", "from one fit to all rows")


def _path_chart(series: Series, timeline: Timeline) -> Chart:
    path, critical = series["path"], series["critical_value"]
    scale = Scale.around(path, [1.15 * critical], floor=0)
    return Chart(
        "Evidence for a break",
        scale,
        _filled_line(scale, timeline, path),
        {"Statistic": path},
        "short",
        "the test’s statistic at each candidate row",
        threshold=(critical, f"critical value {wording.number(critical)}"),
    )


def _filled_line(scale: Scale, timeline: Timeline, values: list[float | None]) -> list[Mark]:
    area = scale.band(timeline.points, [scale.low] * len(values), values)
    return [Mark("area", area), Mark("line", scale.line(timeline.points, values))]
