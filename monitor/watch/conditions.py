"""The alerts of `also_alert`. Each is a state of the latest rows, and no change of coefficients."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.metrics.forecasts import mincer_zarnowitz
from betawatch.core.regression.periods import edges_of
from betawatch.monitor.audits.accuracy import Judged
from betawatch.monitor.audits.remarks import stuck_columns
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support import verdicts, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.watch.events import Closed, Content, Opened
from betawatch.monitor.watch.inputs import Rules
from betawatch.monitor.watch.state import Flag, Watch
from betawatch.monitor.watch.step import Step

_BIAS_PERIODS, _NOISE_PERIODS = 60, 30
_LEVEL = 1e-3  # of one look; the floor on its size is what keeps repeated looks quiet
_BIAS, _BIAS_OVER = 0.5, 0.25  # of the errors' standard deviation, in each half of the periods
_LOUDER, _LOUDER_OVER = 1.75, 1.3  # times the usual noise
_BEYOND_THE_LOUDEST = 1.2  # times the loudest stretch before, so that a loud season pages once
_FEWEST_STRETCHES, _MOST_STRETCHES = 3, 26
_ENDINGS = {
    "bias": "The latest predictions are no longer biased.",
    "noise": "The errors are back to their usual size.",
    "stuck": "No column is stuck any more.",
}


@dataclass(frozen=True)
class Condition:
    """It holds since that time. Without `content` it goes on, but would raise no new alert."""

    since: int
    content: Content | None = None


Conditions = dict[str, Condition]


def conditions_of(rules: Rules, watch: Watch, rows: Regression) -> Conditions:
    """Those that hold, of the kinds asked for."""
    raised = {flag.kind: flag.since for flag in watch.flags}
    tests: dict[str, Callable[[Rules, Regression, int | None], Condition | None]] = {
        "bias": _bias,
        "noise": _noise,
        "stuck": _stuck,
    }
    kinds = rules.definition.also_alert if len(rows) else ()
    return {kind: held for kind in kinds if (held := tests[kind](rules, rows, raised.get(kind)))}


def on_conditions(step: Step, held: Conditions) -> None:
    for flag in step.watch.flags:
        if flag.kind not in step.rules.definition.also_alert:
            step.events.append(
                Closed(flag.episode, "withdrawn", "`also_alert` no longer asks for it.", flag.kind)
            )
        elif flag.kind not in held:
            step.events.append(Closed(flag.episode, "recovered", _ENDINGS[flag.kind], flag.kind))
    flags = {flag.kind: flag for flag in step.watch.flags if flag.kind in held}
    for kind, condition in held.items():
        if kind not in flags and condition.content:
            flags[kind] = Flag(kind, step.watch.episodes, condition.since)
            step.events.append(Opened(step.watch.episodes, condition.content, kind))
            step.change(episodes=step.watch.episodes + 1)
    step.change(flags=tuple(flags.values()))


def _content(rows: Regression, text: str) -> Content:
    return Content(
        "warning", text, {"found_by": "audit", "detected_time": rows.axis.iso(rows.times[-1])}
    )


def _edges(rows: Regression) -> Ints:
    edges = edges_of(rows.times, len(rows))
    return np.arange(len(rows) + 1) if edges is None else edges


def _judged(rules: Rules, rows: Regression) -> Judged | None:
    """None also when the settings do not fit the rows, which the audit reports."""
    try:
        return Judged.of(rows, rules.definition.deployed) if rules.definition.deployed else None
    except UserError:
        return None


def _bias(rules: Rules, rows: Regression, raised: int | None) -> Condition | None:
    judged = _judged(rules, rows)
    if not judged or len(judged.starts) < _BIAS_PERIODS:
        return None
    first, middle = judged.starts[[-_BIAS_PERIODS, -_BIAS_PERIODS // 2]].tolist()
    errors, times = judged.errors, judged.rows.times
    spread = float(errors[first:].std())
    if judged.is_binary:  # a rare event's bias is large beside its rate, if never beside its noise
        spread = min(spread, float(judged.prediction.values[first:].mean()))
    way, halves = np.sign(errors[first:].mean()), np.split(errors[first:], [middle - first])
    if raised is not None:
        return Condition(raised) if abs(errors[first:].mean()) > _BIAS_OVER * spread else None
    if not all(way * half.mean() > _BIAS * spread for half in halves):
        return None
    pair = judged.outcome.values[first:], judged.prediction.values[first:]
    if mincer_zarnowitz(*pair, edges_of(times[first:], len(errors) - first)).bias.p_value > _LEVEL:
        return None
    ran = verdicts.ran(judged.scores(first, len(errors)))
    since = rows.axis.label(times[first])
    text = f"{judged.prediction.name} is biased: since {since} it {ran} on average"
    return Condition(int(times[first]), _content(rows, text))


def _noise(rules: Rules, rows: Regression, raised: int | None) -> Condition | None:
    """Each stretch has its own fit, so that changed coefficients do not count as noise."""
    edges = _edges(rows)
    known = len(edges) - 1 - _NOISE_PERIODS
    if raised is not None:
        known = min(known, int(np.searchsorted(rows.times[edges[:-1]], raised)))
    cuts = edges[max(known, 0) :: -_NOISE_PERIODS][: _MOST_STRETCHES + 1]
    if len(cuts) <= _FEWEST_STRETCHES:
        return None
    earlier = [_spread(rows, start, stop) for stop, start in pairwise(cuts.tolist())]
    first, middle = edges[[-1 - _NOISE_PERIODS, -1 - _NOISE_PERIODS // 2]].tolist()
    usual, now = float(np.median(earlier)), _spread(rows, first, len(rows))
    if raised is not None:
        return Condition(raised) if now > _LOUDER_OVER * usual else None
    least = min(now, _spread(rows, first, middle), _spread(rows, middle, len(rows)))
    # The stretch just before may hold the start of this very rise.
    if not least > max(_LOUDER * usual, _BEYOND_THE_LOUDEST * max(earlier[1:])) or not usual:
        return None
    text = (
        f"the noise in {rows.formula.response} has grown to {wording.number(now / usual, 2)} times "
        f"its usual size since {rows.axis.label(rows.times[first])}: a typical error of "
        f"{wording.number(now)} against {wording.number(usual)}"
    )
    return Condition(int(rows.times[first]), _content(rows, text))


def _spread(rows: Regression, start: int, stop: int) -> float:
    """The mean absolute residual, without the largest tenth."""
    X, y = rows.design.X[start:stop], rows.design.y[start:stop]
    X = X / (np.abs(X).max(axis=0) + ~X.any(axis=0))
    fit, _, rank, _ = np.linalg.lstsq(X, y)
    sizes = np.sort(np.abs(y - X @ fit))[: len(y) - len(y) // 10]
    spread = float(sizes.mean() * np.sqrt(len(y) / max(len(y) - int(rank), 1)))
    return spread if spread > 1e-10 * np.abs(y).max() else 0.0


def _stuck(rules: Rules, rows: Regression, raised: int | None) -> Condition | None:
    judged = _judged(rules, rows) if rules.definition.forecast else None
    also = judged.prediction if judged and len(judged.rows) == len(rows) else None
    still = [s for s in stuck_columns(rows, edges_of(rows.times, len(rows)), also) if s["still"]]
    text = " ".join(map(verdicts.stuck_sentence, still)).removesuffix(".")
    return Condition(int(rows.times[-1]), _content(rows, text)) if still else None
