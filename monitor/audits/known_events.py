"""The rows of known events, which an audit leaves out of its test, and the errors on them."""

from collections import defaultdict
from contextlib import suppress
from dataclasses import replace

import numpy as np

from betawatch import core
from betawatch.core.arrays import Floats, Ints
from betawatch.monitor.audits.accuracy import Judged
from betawatch.monitor.audits.breaks import glance
from betawatch.monitor.data.deployed import Column, Deployed
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support import wording
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.errors import UserError


def events_of(rows: Regression, found: core.Segmentation, deployed: Deployed) -> list[Document]:
    """One for each name. Without a deployed model, errors are from each regime's own fit."""
    named: dict[str, list[Ints]] = defaultdict(list)
    for event, at in rows.design.events:
        named[event.name].append(at)
    judged, documents = _judged(rows, found, deployed), []
    for name, parts in named.items():
        at, own = np.unique(np.concatenate(parts)), None
        if judged and len(which := np.flatnonzero(np.isin(judged.rows.design.kept, at))):
            own = judged.only(which)
        accuracy = own.scores(0, len(own.rows)) if own else None
        documents.append({"name": name, "n": len(at), "accuracy": accuracy})
    return documents


def _judged(rows: Regression, found: core.Segmentation, deployed: Deployed) -> Judged | None:
    if rows.design.apart is None:
        return None
    apart = replace(rows, design=rows.design.apart)
    if not deployed:
        pair = (
            Column(rows.formula.response, apart.design.y),
            Column("", _fitted(rows, apart, found)),
        )
        return Judged(apart, np.arange(len(apart)), None, *pair, None)
    with suppress(UserError):  # none of them has a prediction
        return Judged.of(apart, replace(deployed, benchmark=None))
    return None


def _fitted(rows: Regression, apart: Regression, found: core.Segmentation) -> Floats:
    design, fitted = rows.design, np.empty(len(apart))
    starts = design.kept[[regime.start for regime in found.regimes[1:]]]
    numbers = np.searchsorted(starts, apart.design.kept)
    for number in np.unique(numbers).tolist():
        some = glance(found.regimes[number].start, found.regimes[number].stop)
        coefficients = np.linalg.lstsq(design.X[some], design.y[some])[0]
        fitted[numbers == number] = apart.design.X[numbers == number] @ coefficients
    return fitted


def events_note(rows: Regression) -> str | None:
    design = rows.design
    if not design.events:
        return None
    count = len(np.unique(np.concatenate([at for _, at in design.events])))
    return f"The test leaves out {wording.count(count, 'row')} in known events."


def shaded(rows: Regression) -> list[tuple[int, int, str]]:
    """For charts: each event, from halfway to the time before it to halfway to the next."""
    times, spans = rows.rows.times, []
    for event, at in rows.design.events:
        before, first, last, after = times[
            np.clip([at[0] - 1, at[0], at[-1], at[-1] + 1], 0, len(times) - 1)
        ].tolist()
        spans.append(((before + first) // 2, (last + after) // 2, event.name))
    return spans
