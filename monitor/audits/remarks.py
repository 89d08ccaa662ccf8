"""What an audit says beside its findings: stuck columns and disagreeing tests."""

from collections.abc import Iterator

import numpy as np

from betawatch.core.arrays import Ints
from betawatch.core.estimates.stuck import stuck_run
from betawatch.monitor.audits.breaks import dummies_among, span_of
from betawatch.monitor.data.deployed import Column
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document

_NEAR_AN_END = 0.1
_LARGE_EFFECT = 2.0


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
    if any(found["glitches"] and not found["visible"] for found in breaks):
        return "glitches inflate the variance that a break is measured against there"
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
