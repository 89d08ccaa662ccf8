"""One audit: the full-sample test with segmentation, and the deployed model's accuracy."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property
from importlib.metadata import version
from typing import Any, cast

import numpy as np

from betawatch import core
from betawatch.core.estimates.kinds import Clock
from betawatch.core.offline.segmentation import segment_sample
from betawatch.core.offline.standardised import rows_needed
from betawatch.core.paper.options import Options, Statistic, as_kappa
from betawatch.core.regression.sample import Sample
from betawatch.monitor.audits.accuracy import Judged
from betawatch.monitor.audits.days import shared_days
from betawatch.monitor.audits.document import document_of
from betawatch.monitor.audits.known_events import shaded
from betawatch.monitor.audits.season_terms import calendar_of
from betawatch.monitor.audits.series import Series, chart_series, sketch_series
from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.data.deployed import Deployed
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.errors import UserError


@dataclass(frozen=True)
class AuditSettings:
    method: str = "calibrated"
    alpha: float = 0.05
    seed: int = 0
    subset: Sequence[str] | None = None
    strict: bool = False  # refuse columns that the rows do not identify, rather than omit them
    paper: Mapping[str, Any] | None = None  # choices for V and Q, as `cusum_test` takes them
    deployed: Deployed = field(default_factory=Deployed)
    by_row: bool = False  # as version 0.1 tested: blind to periods, rare events and short episodes
    model_version: str | None = None
    given: Sequence[str] = ()  # the edition of `missing` and the events, so that an edit shows

    def __post_init__(self) -> None:
        if self.method not in ("calibrated", "V", "Q"):
            raise UserError(f"method is {self.method!r}; choose 'calibrated', 'V' or 'Q'.")
        self.paper_options("V")

    @staticmethod
    def of(given: MonitorConfig) -> "AuditSettings":
        return AuditSettings(
            *(given.method, given.alpha),
            paper=given.paper,
            deployed=given.deployed,
            model_version=given.model_version,
            given=given.model.given.edition(),
        )

    @staticmethod
    def recorded(recipe: Mapping[str, Any]) -> "AuditSettings":
        deployed = Deployed(**recipe.get("deployed", {}))
        return AuditSettings(**{"by_row": True, **recipe, "deployed": deployed})

    @property
    def columns(self) -> tuple[str, ...]:
        """Those that it reads, besides the formula's."""
        return (*self.deployed.columns, *filter(None, [self.model_version]))

    def paper_options(self, statistic: Statistic) -> Options:
        choices = dict(self.paper or {})
        return Options(statistic, as_kappa(choices.pop("kappa", 0.5)), seed=self.seed, **choices)


@dataclass(frozen=True, eq=False)
class Audit:
    """`unread` counts the source's rows that were set aside before the formula saw them."""

    rows: Regression
    settings: AuditSettings
    sample: Sample
    segmentation: core.Segmentation
    judged: Judged | None
    unread: int

    @cached_property
    def document(self) -> Document:
        return document_of(self)

    @cached_property
    def series(self) -> Series:
        pair, moved = None, [n for found in self.document["breaks"][::-1] for n in found["visible"]]
        if judged := self.judged:
            pair = np.full(len(self.rows), np.nan), np.full(len(self.rows), np.nan)
            pair[0][judged.at], pair[1][judged.at] = judged.outcome.values, judged.prediction.values
        series = chart_series(self.rows.times, self.sample, self.segmentation, moved, pair)
        newer = self.document.get("versions", [])[1:]
        versions = [(int(self.rows.times[each["start"]]), each["version"]) for each in newer]
        return series | {"sketch": self.sketch, "events": shaded(self.rows), "versions": versions}

    @property
    def sketch(self) -> list[float | None]:
        return sketch_series(self.judged.errors if self.judged else self.sample.basis.residuals)

    @property
    def recipe(self) -> Document:
        """With the rows, all that is needed to make it again."""
        rows = self.rows
        coding: Document = {
            "formula": rows.formula.text,
            "levels": rows.levels,
            "axis": vars(rows.axis),
        }
        if missing := rows.formula.given.missing:
            coding["missing"] = missing
        if events := rows.design.events:
            coding["events"] = [(event.first, event.last, event.name) for event, _ in events]
        return coding | {"audit": asdict(self.settings)}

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
        return Attempt(run_audit(rows, AuditSettings.of(definition)))
    except core.TooFewRowsError:
        return Attempt()
    except (core.InputError, UserError) as error:
        return Attempt(obstacle=str(error))


def sample_of(rows: Regression, settings: AuditSettings) -> Sample:
    sample = rows.sample(rows_needed, strict=settings.strict)
    if settings.by_row:
        return replace(sample, edges=None, events=False, plain=True)
    days = shared_days(rows, sample)
    return sample if days is None else replace(sample, edges=days)


def run_audit(rows: Regression, settings: AuditSettings, unread: int = 0) -> Audit:
    sample = sample_of(rows, settings)
    judged = Judged.of(rows, settings.deployed, sample.edges) if settings.deployed else None
    calibrated, clock = settings.method == "calibrated", Clock(rows.times, calendar_of(rows))
    paper = None if calibrated else settings.paper_options(cast(Statistic, settings.method))
    found = segment_sample(sample, settings.alpha, paper, subset=settings.subset, clock=clock)
    return Audit(rows, settings, sample, found, judged, unread)
