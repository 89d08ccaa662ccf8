"""Changes too slow or too slight for a recent baseline to show. The statistic is the same.

Both are looked for only as often as the longest window is.
"""

from dataclasses import replace

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.sequential.looks import LENGTHS, LONGEST_STRIDE, MEMORY, Series
from betawatch.core.sequential.rule import FITTED
from betawatch.core.sequential.scan import Threshold, scan, scan_against
from betawatch.monitor.watch.moves import Detected
from betawatch.monitor.watch.periods import PeriodLog
from betawatch.monitor.watch.step import Step

LEAST_DRIFT = 2.0  # standard deviations, unless `min_effect` is a number
SLIGHT = 0.5  # a lower `min_effect` asks for more than the longest window can see
# A number for `min_effect` asks what is significant, with no margin for a model's usual misfit.
# A block's mean is nearly normal and independent too.
_SIGNIFICANT = replace(FITTED, fit=0.0)
_OF_BLOCKS = replace(_SIGNIFICANT, rho_margin=0.0)
_FIRST_PERIODS = MEMORY, 365, 182, 91  # by default two years, so that it holds every season
_LEAD_IN = LENGTHS[-1] + LENGTHS[-1] // 2  # periods that a look needs before its stop


def from_the_start(
    step: Step, log: PeriodLog, stops: Ints, threshold: Threshold
) -> Detected | None:
    """Holds the longest windows with these stops against their regime's first periods.

    What had crept in by the end of the history is part of that baseline.
    """
    regimes, history, least = step.watch.regimes, step.watch.history, step.rules.least_effect
    threshold = replace(threshold, alpha=step.rules.budget.drift, constants=_SIGNIFICANT)
    if least is None:
        threshold = replace(threshold, least=LEAST_DRIFT, constants=FITTED)
    number, found = regimes[-1].number, None
    began = next(regime.start for regime in regimes if regime.number == number)
    stops = stops[stops - LENGTHS[-1] >= log.position(regimes[-1].start)]
    # Each window gets the longest baseline that ends well before it.
    for length in _FIRST_PERIODS[: 1 if least is None else None]:
        if not (history and len(stops)) or stops[-1] - log.position(began) < length:
            continue
        start = max(began, int(log.span(history.time, length, 1).times[0]))
        if len(times := log.span(start, 0, length + 1).times) <= length:
            continue
        end = int(times[-1])
        ripe = stops - _LEAD_IN > log.position(end)
        if ripe.any():
            lead = int(stops[ripe][0]) - _LEAD_IN
            reference = log.reference(regimes, number, end, log.held[lead : stops[-1]], lead)
            if reference and (drifted := scan_against(reference, stops[ripe], threshold)):
                found = Detected(log, drifted, drifted.stop, start, end)
        stops = stops[~ripe]
    return found


def in_blocks(
    step: Step, log: PeriodLog, series: Series, stops: Ints, threshold: Threshold
) -> Detected | None:
    """Takes the periods between two of these stops as one."""
    least, size, stop = step.rules.least_effect, LONGEST_STRIDE, int(stops[-1])
    if least is None or least >= SLIGHT or (noise := series.noise(int(stops[0]))) is None:
        return None
    periods = log.span(int(log.held.times[stop - 1]) + 1, size * (MEMORY + len(stops)), 0)
    periods = periods[len(periods) % size :]
    count = len(periods) // size
    blocks = periods.merged(np.arange(len(periods)) // size)
    coarse = PeriodLog(blocks, (log.offset + stop) // size - count)
    threshold = Threshold(
        step.rules.budget.blocks,
        threshold.horizon,
        count - (stop - threshold.origin) // size,
        floors=lambda windows: np.full(len(windows), least * noise[0]),
        constants=_OF_BLOCKS,
    )
    first = max(count - len(stops), 0)
    _, found = scan(coarse.series(step.watch.regimes, 0), first, count, threshold)
    if found is None:
        return None
    since = step.watch.regimes[-1].start
    return Detected(coarse, found, stop - size * (count - found.stop), since, scale=size)
