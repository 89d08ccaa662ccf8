"""`audit` and `replay` for Python. The commands of the same names call them."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack, cast

from betawatch.core import InputError
from betawatch.core.paper.options import Covariance
from betawatch.monitor.audits.accuracy import Judged
from betawatch.monitor.audits.full_sample import AuditSettings, run_audit
from betawatch.monitor.data.deployed import Deployed
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.offline import loading
from betawatch.monitor.offline.formulas import Missing, advising_quotes, formula_for
from betawatch.monitor.offline.groups import Groups
from betawatch.monitor.offline.loading import ReadingOptions, Table
from betawatch.monitor.offline.results import AuditResult, GroupAudits
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger

Progress = Callable[[str, float], None]  # what is being done, and the fraction of it done
Expected = Mapping[str, float] | str | Sequence[str] | None


def _unseen(activity: str, fraction: float) -> None:
    """Progress that nobody watches."""


def audit(
    table: Table,
    formula: str,
    *,
    method: Literal["calibrated", "V", "Q"] = "calibrated",
    alpha: float = 0.05,
    only: str | Sequence[str] | None = None,
    forecast: str | None = None,
    expect: Expected = None,
    benchmark: str | None = None,
    covariance: Covariance | None = None,
    kappa: float | None = None,
    trim: int | None = None,
    report: str | PathLike[str] | None = None,
    model_version: str | None = None,
    holidays: str | None = None,
    events: str | PathLike[str] | None = None,
    missing: Missing = None,
    progress: Progress = _unseen,
    **options: Unpack[ReadingOptions],
) -> AuditResult | GroupAudits:
    """Test a DataFrame or a file for changed coefficients, and date the breaks.

    The keywords are the options of `betawatch audit`. Bad input raises a ValueError.
    """
    path = loading.path_of(table)
    if report and path and Path(report).resolve() == path.resolve():
        raise UserError("The report would overwrite the data. Give --report another name.")
    deployed = Deployed(forecast, _coefficients(expect), benchmark)
    model = formula_for(formula, deployed, options, holidays, events, missing)
    title = path.name if path else formula
    choices = {"covariance": covariance, "kappa": kappa, "trim": trim}
    settings = AuditSettings(
        *(method, alpha),
        subset=loading.names(only) or None,
        strict=True,
        paper={name: value for name, value in choices.items() if value is not None},
        deployed=deployed,
        model_version=model_version,
    )
    needed = (*deployed.needed, *loading.names(model_version))
    with advising_quotes(model):
        batch = loading.load(table, model, options, partial(progress, "reading"), needed)
    result = (
        _audit_one(model, batch, settings, title)
        if batch.groups is None
        else GroupAudits(Groups(model, batch, settings), title)
    )
    if report:
        result.save(report)
    return result


def _coefficients(expect: Expected) -> dict[str, float] | None:
    """A mapping, or NAME=VALUE texts as on the command line."""
    if isinstance(expect, Mapping) or hasattr(expect, "to_dict"):
        return dict(cast(Any, expect).items())
    coefficients = {}
    for text in loading.names(expect):
        name, _, value = str(text).rpartition("=")
        try:
            coefficients[name.strip()] = float(value if name else "")
        except ValueError:
            raise UserError(f"--expect is {text!r}. Write NAME=VALUE, as in price=-0.4.") from None
    return coefficients or None


def _audit_one(model: Formula, batch: Batch, settings: AuditSettings, title: str) -> AuditResult:
    rows = Regression.of(model, batch.rows, batch.axis)
    notices = loading.notices(batch, rows)
    try:
        made = run_audit(rows, settings, batch.left_out().total())
    except InputError as error:
        raise UserError(" ".join([str(error), *notices])) from None
    return AuditResult(made, title, notices)


def replay(
    table: Table,
    formula: str,
    *,
    alpha: float = 0.05,
    horizon: int | None = None,
    warmup: int | None = None,
    min_effect: float | Literal["auto"] = "auto",
    rebaseline: Literal["auto", "manual"] = "auto",
    audit_every: int | None = None,
    forecast: str | None = None,
    expect: Expected = None,
    also_alert: str | Sequence[str] | None = None,
    model_version: str | None = None,
    holidays: str | None = None,
    events: str | PathLike[str] | None = None,
    missing: Missing = None,
    progress: Progress = _unseen,
    **options: Unpack[ReadingOptions],
) -> list[dict[str, Any]]:
    """The alerts that this history would have raised. Nothing is stored or sent.

    The keywords are the options of `betawatch replay`. Bad input raises a ValueError.
    """
    from betawatch.monitor.config.loading import build_config
    from betawatch.monitor.offline import replaying

    if audit_every is not None and not (isinstance(audit_every, int) and audit_every > 0):
        raise UserError(f"audit_every is {audit_every!r}. Give a whole number of rows, 1 or more.")
    deployed, path = Deployed(forecast, _coefficients(expect)), loading.path_of(table)
    model = formula_for(formula, deployed, options, holidays, events, missing)
    needed = (*deployed.needed, *loading.names(model_version))
    with advising_quotes(model):
        batch = loading.load(table, model, options, partial(progress, "reading"), needed)
    rows = loading.usable_rows(model, batch)
    if deployed and len(rows):
        Judged.of(rows, deployed)  # so that a wrong name is an error, and not a silence
    for notice in loading.notices(batch, rows):
        logger.warning("Note: %s", notice)
    name = loading.name_for(path) if path else "model"
    definition = {
        **{"formula": formula, "time": "time", "source": {"push": True}, "alpha": alpha},
        **{"horizon": horizon, "warmup": warmup, "min_effect": min_effect},
        **{"rebaseline": rebaseline, "timezone": batch.axis.zone},
        **{
            "forecast": forecast,
            "expect": deployed.expect,
            "also_alert": loading.names(also_alert),
        },
        **{"model_version": model_version, "outcome_after": options.get("outcome_after")},
        **{"holidays": holidays, "events": events, "missing": missing},
        **{"group_by": options.get("group_by"), "date_format": options.get("date_format")},
    }
    try:
        config = build_config({"monitors": {name: definition}}, Path())
    except UserError as error:
        raise UserError(str(error).replace(f"monitors.{name}.", "")) from None
    return replaying.replay(config, batch, audit_every, partial(progress, "replaying"))
