"""The chart of one coefficient: by regime, and through a rolling window."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.audits.series import Series
from betawatch.monitor.views.reports.drawing import WIDTH, Chart, Mark, Scale, Timeline, Values
from betawatch.monitor.views.reports.regimes import Estimate


@dataclass(frozen=True)
class Rolling:
    """`widening` is how much less precise a window's estimate is than each regime's."""

    x: Ints
    values: Values
    widening: Sequence[float]

    @staticmethod
    def of(
        series: Series, name: str, timeline: Timeline, regimes: Sequence[Mapping[str, Any]]
    ) -> "Rolling | None":
        if not (rolling := series.get("rolling")) or name not in rolling["coefficients"]:
            return None
        rows = regimes[-1]["stop"]
        # A stored chart may lack the measured figure. The window's length then stands in.
        whole = rolling.get("widening", {}).get(name, (rows / rolling["rows"]) ** 0.5)
        shares = [(regime["stop"] - regime["start"]) / rows for regime in regimes]
        widening = [max(whole * share**0.5, 1) for share in shares]
        return Rolling(timeline.x(rolling["times"]), rolling["coefficients"][name], widening)


def coefficient_chart(
    title: str, regimes: Sequence[Estimate], starts: list[int], size: str, rolling: Rolling | None
) -> Chart:
    if rolling:
        pairs = zip(regimes, rolling.widening, strict=True)
        regimes = [replace(each, error=each.error and each.error * by) for each, by in pairs]
    values = [estimate.value for estimate in regimes]
    low, high = [estimate.low for estimate in regimes], [estimate.high for estimate in regimes]
    scale = Scale.around(values, low, high, rolling.values if rolling else ())
    x = np.repeat([*starts, WIDTH], 3)[2:-1]  # each regime's two ends, and a gap after it

    def steps(levels: Values) -> Values:
        return [point for level in levels for point in (level, level, None)]

    band = "usual range" if rolling else "95% interval"
    marks = [
        Mark("band", scale.band(x, steps(low), steps(high)), band),
        Mark("step", scale.line(x, steps(values))),
    ]
    readings: dict[str, Values] = {"Regime": values, "High": high, "Low": low}
    if rolling:
        marks.append(Mark("residuals", scale.line(rolling.x, rolling.values)))
        changes = np.union1d(starts, rolling.x)
        regime, window = (
            np.searchsorted(each, changes, "right") - 1 for each in (starts, rolling.x)
        )
        readings = {name: [shown[at] for at in regime] for name, shown in readings.items()}
        readings["Rolling"], starts = (
            [rolling.values[max(at, 0)] for at in window],
            changes.tolist(),
        )
    return Chart(title[0].upper() + title[1:], scale, marks, readings, size, steps=starts)
