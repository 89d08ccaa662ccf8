"""The charts of pages, reports and notebooks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from betawatch.core.trace import Trace
from betawatch.monitor.audits.series import Series, rounded
from betawatch.monitor.support import wording
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.monitor.views.reports.drawing import (
    WIDTH,
    Chart,
    Figure,
    Flag,
    Mark,
    Scale,
    Timeline,
    Values,
)
from betawatch.monitor.views.reports.regimes import Estimate, estimates, moved_names

_MOST_COEFFICIENTS = 6
_DENSE = 400  # points, past which a line must be fainter for the band to show
_SPARK_SCALE = Scale(-0.1, 2.1)
_SPARK_POINTS = 50


def audit_figure(series: Series, axis: TimeAxis, audit: Mapping[str, Any]) -> Figure:
    """`audit` is an audit's document, of which only the regimes and the breaks are read."""
    timeline = Timeline(axis, series["times"])
    flags = _flags(series["breaks"], timeline)
    charts = [_residual_chart(series, timeline)] if "residuals" in series else []
    charts.append(_path_chart(series, timeline))
    notes = []
    if len(series["times"]) < series["rows"]:
        shown, rows = len(series["times"]), series["rows"]
        notes.append(f"Drawn from {shown:,} of {rows:,} rows, keeping the peaks of every stretch.")
    if flags:
        by_name = estimates(audit)
        names = list(dict.fromkeys([*moved_names(audit), *by_name]))
        starts = [0, *(flag.x for flag in flags)]
        size = "half" if len(names) == 4 else "third"  # so that none is left alone in a row
        charts += [
            _coefficient_chart(n, by_name[n], starts, size) for n in names[:_MOST_COEFFICIENTS]
        ]
        if len(names) > _MOST_COEFFICIENTS:
            notes.append(f"{_MOST_COEFFICIENTS} of {len(names)} coefficients are drawn.")
    return Figure(timeline, charts, flags, " ".join(notes))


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
    flags = []
    for number, times in enumerate(breaks, 1):
        low, x, high = timeline.x(times).tolist()
        text = timeline.axis.label(times[1]) if len(breaks) == 1 else str(number)
        flags.append(Flag(low, x, high, text))
    return flags


def _residual_chart(series: Series, timeline: Timeline) -> Chart:
    residuals, (low, high) = series["residuals"], series["band"]
    scale = Scale.around(residuals, low, high)
    band = f"mean ± 2σ of {wording.count(series['window'], 'row')}"
    marks = [
        Mark(
            "dense" if len(residuals) > _DENSE else "residuals",
            scale.line(timeline.points, residuals),
        ),
        Mark("band", scale.band(timeline.points, low, high), band),
    ]
    readings = {"Residual": residuals, "Band, high": high, "Band, low": low}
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


def _coefficient_chart(
    name: str, regimes: Sequence[Estimate], starts: list[int], size: str
) -> Chart:
    values = [estimate.value for estimate in regimes]
    low, high = [estimate.low for estimate in regimes], [estimate.high for estimate in regimes]
    scale = Scale.around(values, low, high)
    x = np.repeat([*starts, WIDTH], 3)[2:-1]  # each regime's two ends, and a gap after it

    def steps(levels: Sequence[float | None]) -> list[float | None]:
        return [point for level in levels for point in (level, level, None)]

    marks = [
        Mark("band", scale.band(x, steps(low), steps(high)), "95% interval"),
        Mark("step", scale.line(x, steps(values))),
    ]
    readings: dict[str, Values] = {"Estimate": values, "95%, high": high, "95%, low": low}
    title = name if name == "Intercept" else f"Slope on {name}"
    return Chart(title, scale, marks, readings, size, steps=starts)
