"""A definition's groups against time, from their stored traces and alerts and never their rows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from betawatch.core.arrays import Floats, Ints
from betawatch.core.sequential.trace import Trace
from betawatch.monitor.alerts.grouping import onset_of
from betawatch.monitor.support.timeaxis import TimeAxis
from betawatch.storage.alerts import Alert

# More groups share bands, so the drawing's size has a bound whatever the fleet's.
MOST_BANDS, MOST_COLUMNS = 48, 96
_SHADES = 4
_PAINTS = ("near", "lower", "higher", "tilted")
_LAYER = {-1: 1, 1: 2, 0: 3}
_CALM = 0.5  # of the threshold: healthy statistics wander below this


@dataclass(frozen=True)
class HeatMap:
    """`bands` names the groups in each row. A shape is a paint, an opacity and an SVG path."""

    bands: list[list[str]]
    columns: int
    shapes: list[tuple[str, float, str]]
    ticks: list[str]


def heat_map(
    traces: Mapping[str, Trace], alerts: Sequence[Alert], axis: TimeAxis
) -> HeatMap | None:
    """`alerts` come oldest first. None until there is a stretch of time to show."""
    times = np.unique(np.concatenate([trace.times for trace in traces.values()]))
    if len(times) < 2:
        return None
    columns = min(MOST_COLUMNS, len(times))
    inner_edges = np.linspace(times[0], times[-1], columns + 1)[1:-1]
    places = {name: row for row, name in enumerate(traces)}
    layers = np.zeros((len(_PAINTS), len(traces), columns))
    for row, trace in enumerate(traces.values()):
        at = np.searchsorted(inner_edges, trace.times)
        np.fmax.at(layers[0, row], at, np.clip((trace.peaks - _CALM) / (1 - _CALM), 0, 1))
    scale = 10.0**axis.decimals
    for alert in alerts:
        if alert.monitor in places and (onset := onset_of(alert.details)):
            end = onset.detected * scale if alert.state == "resolved" else np.inf
            if end >= times[0]:
                first, last = np.searchsorted(inner_edges, [onset.broke * scale, end])
                cells = layers[:, places[alert.monitor], first : last + 1]
                cells[:] = 0
                cells[_LAYER[onset.direction]] = 1
    bands = np.array_split(_order(layers), min(MOST_BANDS, len(traces)))
    shares = np.stack([layers[:, band].mean(axis=1) for band in bands], axis=1)
    names, ticks = list(traces), (times[0], (times[0] + times[-1]) // 2, times[-1])
    return HeatMap(
        [[names[row] for row in band] for band in bands],
        columns,
        _shapes(shares),
        [axis.label(tick) for tick in ticks],
    )


def _order(layers: Floats) -> Ints:
    """By when their latest stretch of alerts began, so that an incident is one block."""
    alerted = layers[1:].sum(axis=0) > 0
    begins = alerted & ~np.pad(alerted, ((0, 0), (1, 0)))[:, :-1]
    since_then = np.where(alerted.any(axis=1), begins[:, ::-1].argmax(axis=1), -1)
    return np.lexsort((layers[1:].sum(axis=2).argmax(axis=0), -since_then))


def _shapes(shares: Floats) -> list[tuple[str, float, str]]:
    """A cell shows its commonest alert. Rounding up keeps a single one visible in any band."""
    alerted = shares[1:].sum(axis=0)
    paints = np.where(alerted > 0, shares[1:].argmax(axis=0) + 1, 0)
    shades = np.where(alerted > 0, np.ceil(alerted * _SHADES - 1e-9), np.rint(shares[0] * _SHADES))
    return [
        (paint, shade / _SHADES, path)
        for layer, paint in enumerate(_PAINTS)
        for shade in range(1, _SHADES + 1)
        if (path := _path((paints == layer) & (shades == shade)))
    ]


def _path(cells: Ints) -> str:
    steps = np.diff(np.pad(cells.astype(int), ((0, 0), (1, 1))))
    runs = zip(np.argwhere(steps == 1), np.argwhere(steps == -1)[:, 1], strict=True)
    return "".join(f"M{start} {row}H{stop}v1H{start}z" for (row, start), stop in runs)
