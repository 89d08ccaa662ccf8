"""What an audit says beside its findings: seasons, stuck columns and disagreeing tests."""

from collections.abc import Iterator

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.lookout.lookout import DAY
from betawatch.core.stuck import stuck_run
from betawatch.monitor.audits.breaks import Document, dummies_among, span_of
from betawatch.monitor.data.deployed import Column
from betawatch.monitor.data.regression import Regression

# Each cycle of the calendar: its length, its name, and the term that absorbs it.
_CALENDAR = {
    365.25 * DAY: ("year", 'season("1y")'),
    7.0 * DAY: ("week", "weekday()"),
    1.0 * DAY: ("day", "hour()"),
}
_NEAR_AN_END = 0.1
_LARGE_EFFECT = 2.0


def calendar_of(rows: Regression) -> tuple[float, ...]:
    """The cycles that are longer than a few steps of these times."""
    if rows.axis.grain == "counter":
        return ()
    return tuple(cycle for cycle in _CALENDAR if cycle > 3 * _step(rows))


def _step(rows: Regression) -> float:
    """The usual time from one period to the next."""
    steps = np.diff(rows.times[:: 1 + len(rows) // 1_000_000])
    return float(np.median(steps[steps > 0])) if steps.any() else np.inf


def season_document(
    cycle: float | None, rows: Regression, breaks: list[Document]
) -> Document | None:
    """The term is crossed with each regressor whose slope most of the season's breaks name."""
    if cycle is None:
        return None
    steps = round(cycle / _step(rows))
    every, term = (
        _CALENDAR[cycle]
        if cycle in calendar_of(rows)
        else (f"{steps:,} periods", f"season({steps})")
    )
    own = [found for found in breaks if found["kind"] == "season"]
    if len(own) > 3 * (rows.times[-1] - rows.times[0]) / cycle - 1 and term.startswith("season"):
        term = f"{term[:-1]}, harmonics=4)"  # a shape with several turns in each cycle
    tilting = [
        name
        for name in rows.design.names
        if name != "Intercept" and 2 * sum(name in found["visible"] for found in own) > len(own)
    ]
    return {"every": every, "term": " + ".join([term, *(f"{term}:{name}" for name in tilting)])}


def stuck_columns(
    rows: Regression, edges: Ints | None, also: Column | None = None
) -> Iterator[Document]:
    """Among the response, the regressors that are no dummies, and `also`."""
    design, dummies = rows.design, {"Intercept", *dummies_among(rows, rows.design.names)}
    columns = {name: design.X[:, j] for j, name in enumerate(design.names) if name not in dummies}
    columns |= {also.name: also.values} if also else {}
    for name, values in ({rows.formula.response: design.y} | columns).items():
        if run := stuck_run(values, edges):
            state = {"name": name, "value": float(values[run[0]]), "still": run[1] == len(rows)}
            yield state | span_of(rows, *run)


def disagreement(audit: Document) -> str | None:
    """Why the paper's tests, where they were computed, do not say what the verdict says."""
    others = [n for n, t in audit["paper"].items() if t and t["rejected"] != audit["rejected"]]
    if not others:
        return None
    who, s = f"The paper's {' and '.join(others)}", "s" * (len(others) == 1)
    if audit["method"] != "calibrated":
        return (
            f"{who} disagree{s}: V weighs all coefficients together, and Q the one that moved most."
        )
    if audit["rejected"]:
        return f"{who} find{s} no change, because {_why_missed(audit)}."
    return f"{who} find{s} a change, {_why_raised(audit)}."


def _why_missed(audit: Document) -> str:
    breaks, n = audit["breaks"], audit["n"]
    if any(found["kind"] in ("episode", "season") for found in breaks):
        return "changes that undo each other cancel in a test for one lasting break"
    if any((found["effect"] or np.inf) >= _LARGE_EFFECT for found in breaks):
        return "a large break inflates the variance that it is measured against there"
    if all(min(found["index"], n - found["index"]) < _NEAR_AN_END * n for found in breaks):
        return "the published test is weak near the ends of a sample"
    if audit["periods"] < n:
        return "the published test sees the periods' averages alone"
    return "the published test has less power at these settings"


def _why_raised(audit: Document) -> str:
    if audit["subset"]:
        return "but in any coefficient, not only those that you named"
    notes = " ".join(audit["notes"])
    if audit["season"] or any(word in notes for word in ("autocorrelated", "persistent", "repeat")):
        return "but the published test takes errors that persist for breaks too often"
    if any(word in notes for word in ("outlier", "The noise")):
        return "but outliers and uneven noise can mislead the published test"
    return "on evidence that falls short once short stretches and heavy tails are allowed for"
