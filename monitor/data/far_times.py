"""Finds the few times that lie far outside a stream's run, as a mistyped year does."""

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.monitor.support.timeaxis import SECOND

_DAY = 86_400 * SECOND
NEVER_FAR = 400 * _DAY  # a forecast for next year is ordinary
_ALWAYS_AHEAD = 3650 * _DAY  # however long the run, a decade past its end is too far
_USUAL_STEPS = 20
_USUAL = 0.9  # the quantile of a run's steps, so that weekends and sparse events count
FEWEST_TIMES = 10
_MOST_STRAYS, _TIMES_PER_STRAY = 10, 20  # more than that are a run of their own

REASON = "its time is far outside the run of the other rows; if it is mistyped, correct it"


def far_times(times: Ints, now: int | None = None) -> Ints:
    """Those of these distinct, sorted times that a long gap parts from the rest.

    Given `now`, a stream may take up again after any pause, so only the future is too late.
    """
    steps = np.diff(times)
    if len(times) < FEWEST_TIMES or steps.max() <= NEVER_FAR:
        return times[:0]
    few = min(_MOST_STRAYS, 1 + len(times) // _TIMES_PER_STRAY)
    span = int(times[-few - 1] - times[few])
    least = max(NEVER_FAR, _USUAL_STEPS * int(np.quantile(steps, _USUAL, method="lower")))
    early = np.flatnonzero(steps[:few] > max(least, span))
    ends = times[-few - 1 : -1] if now is None else np.maximum(times[-few - 1 : -1], now)
    late = np.flatnonzero(times[-few:] - ends > max(least, min(span, _ALWAYS_AHEAD)))
    start, stop = early.max(initial=-1) + 1, len(times) - few + late.min(initial=few)
    return np.concatenate([times[:start], times[stop:]])
