"""One audit: the full-sample test with segmentation, as a JSON document."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any, Literal

import numpy as np

from betawatch import core
from betawatch.core.calibrated.standardised import rows_needed
from betawatch.core.calibrated.strands import averages_of
from betawatch.core.checks import check_rows
from betawatch.core.kinds import Clock
from betawatch.core.paper.cusum import run_test
from betawatch.core.paper.options import Options
from betawatch.core.sample import Sample, as_sample
from betawatch.core.segmentation import paper_options, segment_sample
from betawatch.monitor.audits.series import Series, chart_series
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support import wording

Document = dict[str, Any]
_PAPER_STATISTICS: tuple[Literal["V", "Q"], ...] = ("V", "Q")
_MOST_Q_WORK = 1e9  # Q takes a matrix root at every row; this much is a few seconds
_VERDICT_KEYS = ("statistic", "critical_value", "p_value", "rejected")


@dataclass(frozen=True)
class AuditSettings:
    method: str = "calibrated"
    alpha: float = 0.05
    seed: int = 0
    subset: Sequence[str] | None = None
    strict: bool = False  # refuse columns that the rows do not identify, rather than omit them
    paper: Mapping[str, Any] | None = None  # choices for V or Q, as `cusum_test` takes them
    by_row: bool = False  # as version 0.1 tested: blind to periods, rare events and short episodes

    @staticmethod
    def recorded(recipe: Mapping[str, Any]) -> "AuditSettings":
        return AuditSettings(**{"by_row": True, **recipe})


@dataclass(frozen=True, eq=False)
class Audit:
    """`unread` counts the source's rows that were set aside before the formula saw them."""

    rows: Regression
    settings: AuditSettings
    sample: Sample
    segmentation: core.Segmentation
    unread: int

    @cached_property
    def document(self) -> Document:
        return _document(self)

    @cached_property
    def series(self) -> Series:
        return chart_series(self.rows.times, self.sample, self.segmentation)

    @property
    def recipe(self) -> Document:
        """With the rows, all that is needed to make it again."""
        rows = self.rows
        coding = {"formula": rows.formula.text, "levels": rows.levels, "axis": vars(rows.axis)}
        return coding | {"audit": vars(self.settings)}

    def written(self) -> "Audit":
        """Itself, with the slow parts of its record done before any lock is taken."""
        _ = self.document, self.series
        return self


@dataclass(frozen=True, eq=False)
class Attempt:
    """Without an audit, `obstacle` says why; it is None when rows are all that is lacking."""

    audit: Audit | None = None
    obstacle: str | None = None


@cache
def package_version() -> str:
    return version("betawatch")


def try_audit(rows: Regression, definition: MonitorConfig) -> Attempt:
    try:
        return Attempt(run_audit(rows, AuditSettings(definition.method, definition.alpha)))
    except core.TooFewRowsError:
        return Attempt()
    except core.InputError as error:
        return Attempt(obstacle=str(error))


def run_audit(rows: Regression, settings: AuditSettings, unread: int = 0) -> Audit:
    y, X = rows.labelled(identified=not settings.strict)
    if settings.by_row:
        sample = replace(as_sample(y, X, rows_needed), events=False, plain=True)
    else:
        sample = as_sample(y, X, rows_needed, rows.times)
    paper = paper_options(settings.method, seed=settings.seed, **(settings.paper or {}))
    cycles = () if rows.axis.grain == "counter" else (365.25 * 864e8, 7 * 864e8, 864e8)
    found = segment_sample(
        sample, settings.alpha, paper, subset=settings.subset, clock=Clock(rows.times, cycles)
    )
    return Audit(rows, settings, sample, found, unread)


def _document(audit: Audit) -> Document:
    rows, settings, found, sample = audit.rows, audit.settings, audit.segmentation, audit.sample
    test = found.test
    notes = list(found.notes)
    if omitted := [name for name in rows.design.names if name not in sample.names]:
        notes.append(
            f"Left out, being all zero or collinear with other columns: {', '.join(omitted)}."
        )
    document = {
        "formula": rows.formula.text,
        "method": settings.method,
        "alpha": settings.alpha,
        "seed": settings.seed,
        "subset": settings.subset and list(settings.subset),
        "n": len(rows),
        "periods": test.periods or len(rows),
        "dropped_rows": audit.unread + len(rows.design.skipped),
        **_span(rows, 0, len(rows)),
        "data_hash": rows.data_hash(),
        **_outcome(test),
        "reliable": bool(test.reliable),
        "detectable_effect": test.detectable_effect,
        "breaks": [break_document(each, rows) for each in found.breaks],
        "regimes": [_regime_document(regime, rows) for regime in found.regimes],
        "paper": {name: _paper_test(sample, name, settings, test) for name in _PAPER_STATISTICS},
        "season": found.cycle,
        "notes": notes,
    }
    return {"verdict": wording.verdict(document), **document}


def break_document(found: core.Break, rows: Regression, offset: int = 0) -> Document:
    """`offset` is the row at which the sample given to `core` began."""
    index, interval = found.index + offset, [int(row) + offset for row in found.interval]
    plain = found.to_dict()
    return {
        "index": int(index),
        "time": rows.axis.iso(rows.times[index]),
        "label": rows.axis.label(rows.times[index]),
        "interval": interval,
        "interval_times": [rows.axis.iso(rows.times[row]) for row in interval],
        "interval_labels": [rows.axis.label(rows.times[row]) for row in interval],
        **{key: plain[key] for key in ("p_value", "effect", "ambiguous", "kind")},
        "changed": [
            {key: change[key] for key in ("name", "before", "after", "interval")}
            for change in plain["changed"]
        ],
    }


def _regime_document(regime: core.Regime, rows: Regression) -> Document:
    plain = regime.to_dict()
    return {
        "start": plain["start"],
        "stop": plain["stop"],
        **_span(rows, regime.start, regime.stop),
        **coefficients_of(regime),
        "noise": plain["noise"],
    }


def coefficients_of(regime: core.Regime) -> dict[str, Any]:
    plain = regime.to_dict()
    return {
        key: dict(zip(regime.names, plain[key], strict=True))
        for key in ("coefficients", "standard_errors")
    }


def _span(rows: Regression, start: int, stop: int) -> Document:
    first, last = rows.times[start], rows.times[stop - 1]
    return {
        "first_time": rows.axis.iso(first),
        "last_time": rows.axis.iso(last),
        "first_label": rows.axis.label(first),
        "last_label": rows.axis.label(last),
    }


def _outcome(test: core.TestResult) -> Document:
    plain = replace(test, path=np.zeros(0)).to_dict()
    return {key: plain[key] for key in _VERDICT_KEYS}


def _paper_test(
    sample: Sample, statistic: Literal["V", "Q"], settings: AuditSettings, chosen: core.TestResult
) -> Document | None:
    """The paper's test, shown beside the chosen one; None where it is undefined or too slow."""
    if statistic == settings.method:
        return _outcome(chosen)
    try:
        series = sample if sample.edges is None else averages_of(sample, sample.edges)
        (n, d), options = series.X.shape, Options(statistic)
        check_rows(n, d, options.rows_needed(d))
        too_slow = statistic == "Q" and n * d**3 > _MOST_Q_WORK
        return None if too_slow else _outcome(run_test(series, options, settings.alpha))
    except core.InputError:
        return None
