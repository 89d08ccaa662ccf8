"""An audit as a JSON document."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise
from typing import TYPE_CHECKING, Literal

import numpy as np

from betawatch import core
from betawatch.core.offline.period_series import averages_of
from betawatch.core.paper.cusum import run_test
from betawatch.core.regression.checks import check_rows
from betawatch.monitor.audits import remarks
from betawatch.monitor.audits.accuracy import Judged, judgement, likely_forecast
from betawatch.monitor.audits.breaks import (
    dummies_among,
    regime_document,
    span_of,
)
from betawatch.monitor.audits.changes import Change, change_of
from betawatch.monitor.audits.findings import findings_of
from betawatch.monitor.audits.known_events import events_note, events_of
from betawatch.monitor.audits.season_terms import season_document
from betawatch.monitor.audits.versions import latest_version_note, versions_of
from betawatch.monitor.data.deployed import Column, Deployed
from betawatch.monitor.support import verdicts
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.wording import listed

if TYPE_CHECKING:
    from betawatch.monitor.audits.full_sample import Audit

_PAPER_STATISTICS: tuple[Literal["V", "Q"], ...] = ("V", "Q")
_MOST_Q_WORK = 1e9  # Q takes a matrix root at every row; this much is a few seconds
_VERDICT_KEYS = ("statistic", "critical_value", "p_value", "rejected")


def document_of(audit: Audit) -> Document:
    rows, settings, found, judged = audit.rows, audit.settings, audit.segmentation, audit.judged
    test = found.test
    changes = [
        change_of(each, rows, old.start, new.stop, settings.deployed)
        for each, (old, new) in zip(found.breaks, pairwise(found.regimes), strict=True)
    ]
    breaks = [change.document() for change in changes]
    season = season_document(found.cycle, rows)
    whole = judged and len(judged.rows) == len(rows) and settings.deployed.forecast
    prediction: Column | None = judged.prediction if judged and whole else None
    stuck = list(remarks.stuck_columns(rows, audit.sample.edges, prediction))
    # Beside a season or a stuck column, a claim of what would have shown is false comfort.
    reach = None if season or stuck or not test.reliable else test.detectable_effect
    document = {
        "formula": rows.formula.text,
        "response": rows.formula.response,
        "method": settings.method,
        "alpha": settings.alpha,
        "seed": settings.seed,
        "subset": settings.subset and list(settings.subset),
        "paper_options": dict(settings.paper or {}),
        "n": len(rows),
        "periods": test.periods or len(rows),
        "dropped_rows": audit.unread + len(rows.design.skipped),
        **span_of(rows, 0, len(rows)),
        "data_hash": rows.data_hash(settings.columns),
        **_outcome(test),
        "reliable": bool(test.reliable),
        "detectable_effect": test.detectable_effect,
        "detectable_shift": (reach and not breaks and reach * found.regimes[0].noise) or None,
        "breaks": breaks,
        "findings": findings_of(found, audit.sample, rows, changes),
        "season": season,
        "stuck": stuck,
        "likely_forecast": None if judged else likely_forecast(rows),
        "dummies": dummies_among(rows, audit.sample.names),
        "regimes": [regime_document(regime, rows) for regime in found.regimes],
        "paper": {name: _paper_test(audit, name) for name in _PAPER_STATISTICS},
    }
    if judged:
        document |= _with_accuracy(document, judged, settings.alpha)
    if settings.model_version:
        document["versions"] = versions_of(rows, settings.model_version, judged, settings.alpha)
    if rows.design.events:
        document["events"] = events_of(rows, found, settings.deployed)
    for finding in document["findings"]:
        finding["summary"] = verdicts.finding_sentence(document, finding)
    document["notes"] = list(_notes(audit, document, changes))
    document["disagreement"] = remarks.disagreement(document)
    return {"verdict": verdicts.verdict(document), **document}


def _with_accuracy(document: Document, judged: Judged, alpha: float | None) -> Document:
    """Without `alpha`, nothing is tested."""
    regimes = [
        r | {"accuracy": judged.regime_scores(r["start"], r["stop"])} for r in document["regimes"]
    ]
    overall = (
        judgement(judged, alpha) if alpha else {"accuracy": judged.scores(0, len(judged.rows))}
    )
    return overall | {"regimes": regimes}


def _notes(audit: Audit, document: Document, changes: list[Change]) -> Iterator[str]:
    rows, judged, deployed = audit.rows, audit.judged, audit.settings.deployed
    yield from audit.segmentation.test.notes
    if (edges := audit.sample.edges) is not None and (
        rows.times[edges[1:] - 1] != rows.times[edges[:-1]]
    ).any():
        yield "The rows of a day share their luck, so each day is one period."
    yield from (verdicts.stuck_sentence(each) for each in document["stuck"] if not each["still"])
    yield from filter(None, [latest_version_note(document.get("versions", [])), events_note(rows)])
    glitched = [change.index for change in changes if change.distorted and change.glitches]
    if labels := [rows.axis.label(rows.times[row]) for row in glitched]:
        yield (
            f"Glitches are left out of the size of the change at {listed(labels)}. The regimes' "
            "coefficients are least squares on all rows, and may disagree with it."
        )
    if omitted := [name for name in rows.design.names if name not in audit.sample.names]:
        yield f"Left out, being constant or collinear with other columns: {', '.join(omitted)}."
    if unnamed := deployed.unnamed(rows):
        yield f"`expect` gives no value for {', '.join(unnamed)}, so 0 is taken."
    if judged and (lacking := len(rows) - len(judged.rows)):
        yield f"Accuracy leaves out the rows with no {judged.prediction.name}: {lacking:,} of them."
    if name := document["likely_forecast"]:
        scored = _with_accuracy(document, Judged.of(rows, Deployed(name)), None)
        told = [f"{name} seems to predict {rows.formula.response}."]
        if verdicts.is_large(scored["accuracy"]):
            told.append(f"It {verdicts.ran(scored['accuracy'])} on average.")
        if worst := verdicts.worst_regime(scored):
            told.append(f"It {worst}.")
        yield " ".join([*told, verdicts.forecast_advice(name)])


def _outcome(test: core.TestResult) -> Document:
    plain = replace(test, path=np.zeros(0)).to_dict()
    return {key: plain[key] for key in _VERDICT_KEYS}


def _paper_test(audit: Audit, statistic: Literal["V", "Q"]) -> Document | None:
    """The paper's test, shown beside the chosen one; None where it is undefined or too slow."""
    sample, settings = audit.sample, audit.settings
    if statistic == settings.method:
        return _outcome(audit.segmentation.test)
    try:
        series = sample if sample.edges is None else averages_of(sample, sample.edges)
        (n, d), options = series.X.shape, settings.paper_options(statistic)
        check_rows(n, d, options.rows_needed(d))
        too_slow = statistic == "Q" and n * d**3 > _MOST_Q_WORK
        return None if too_slow else _outcome(run_test(series, options, settings.alpha))
    except core.InputError:
        return None
