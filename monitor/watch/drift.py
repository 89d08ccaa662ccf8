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
# A block's mean is nearly normal and independent, and needs none of the margins for real streams.
_OF_BLOCKS = replace(FITTED, fit=0.0, misfit=0.0, youth=0.0, rho_margin=0.0)
_LEAD_IN = LENGTHS[-1] + LENGTHS[-1] // 2  # periods that a look needs before its stop


def from_the_start(
    step: Step, log: PeriodLog, stops: Ints, threshold: Threshold
) -> Detected | None:
    """Holds the longest windows with these stops against their regime's first periods.

    What had crept in by the end of the history is part of that baseline.
    """
    regimes, history = step.watch.regimes, step.watch.history
    if not history or stops[-1] - log.position(regimes[-1].start) < MEMORY:
        return None
    start = max(regimes[-1].start, int(log.span(history.time, MEMORY, 1).times[0]))
    if len(times := log.span(start, 0, MEMORY + 1).times) <= MEMORY:
        return None
    end = int(times[-1])
    if not len(stops := stops[stops - _LEAD_IN > log.position(end)]):
        return None
    lead = int(stops[0]) - _LEAD_IN
    reference = log.reference(regimes, regimes[-1].number, end, log.held[lead : stops[-1]], lead)
    least = LEAST_DRIFT if step.rules.least_effect is None else step.rules.least_effect
    threshold = replace(threshold, alpha=step.rules.budget.drift, least=least)
    found = reference and scan_against(reference, stops, threshold)
    return Detected(log, found, found.stop, start, end) if found else None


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
