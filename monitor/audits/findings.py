"""The changes that an audit's breaks make together: steps, episodes, drifts and seasons."""

from collections.abc import Sequence
from itertools import groupby

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats
from betawatch.core.estimates.loss import rms
from betawatch.core.regression.sample import Sample
from betawatch.monitor.audits.breaks import glance, span_of
from betawatch.monitor.audits.changes import (
    Change,
    loss_document,
    measure,
    measure_loss,
    size_document,
)
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document

_FIGURES = ("shift", "rms_shift", "shift_percent", "error_ratio", "error_growth")
_FEWEST_ROWS = 10  # for each coefficient, in a regime that a change is well measured from


def findings_of(
    found: core.Segmentation, sample: Sample, rows: Regression, changes: Sequence[Change]
) -> list[Document]:
    """In the order in which they began. `weight` ranks them, with no fit carried to other rows.

    An episode is measured on its own rows, and a drift on those that it ended in, against the
    regime before. A season is measured against one fit to all rows.
    """
    regimes, findings = found.regimes, []
    departures = [_departure(regime, sample) for regime in regimes] if changes else []
    numbers = sorted(range(len(changes)), key=lambda at: found.breaks[at].part_of)
    for _, group in groupby(numbers, lambda at: found.breaks[at].part_of):
        own = list(group)
        first, last, kind = own[0], own[-1], changes[own[0]].kind
        inside = range(first + 1, last + 1 + (kind != "episode"))
        start, stop, old = regimes[inside[0]].start, regimes[inside[-1]].stop, regimes[first]
        measured = size_document(changes[first], rows.formula.response)
        loss, deployed = changes[first].loss, changes[first].deployed
        if kind == "season":
            loss = None
            measured = dict.fromkeys(_FIGURES) | {
                "rms_shift": float(np.median([departures[at] for at in inside]))
            }
        elif len(inside) > 1:
            if kind == "drift" and old.stop - old.start < _FEWEST_ROWS * len(old.names):
                old = regimes[first + 1]
            new = range(regimes[inside[-1]].start if kind == "drift" else start, stop)
            size = measure(rows, range(old.start, old.stop), new)
            loss = measure_loss(rows, range(old.start, old.stop), new, deployed)
            measured = size_document(size, rows.formula.response)
        y = rows.design.y[start:stop]
        squares = [departures[at] ** 2 * (regimes[at].stop - regimes[at].start) for at in inside]
        founded = min((old.stop - old.start) / (_FEWEST_ROWS * len(old.names)), 1.0) ** 2
        findings.append(
            {"kind": kind, "breaks": own, "rows": stop - start, **span_of(rows, start, stop)}
            | measured
            | loss_document(loss, deployed)
            | {
                "reference": {"rows": old.stop - old.start, **span_of(rows, old.start, old.stop)},
                "stood_at": float(y[0]) if y[0] == y[-1] and y.min() == y.max() else None,
                "weight": founded * float(np.sqrt(sum(squares) / len(rows))),
            }
        )
    return findings


def _departure(regime: core.Regime, sample: Sample) -> float:
    """The root mean square gap between its fit and the whole sample's, on its own rows."""
    some = glance(regime.start, regime.stop)
    Z, errors = sample.basis.Z[some], sample.basis.residuals[some]
    fitted: Floats = Z @ np.linalg.lstsq(Z, errors, 1e-7)[0]
    return rms(fitted)
