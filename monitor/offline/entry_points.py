"""`audit` and `replay` for Python. The commands of the same names call them."""

from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal, Unpack

from betawatch.core import InputError
from betawatch.core.false_discoveries import adjust_p_values
from betawatch.monitor.audits.full_sample import AuditSettings, run_audit
from betawatch.monitor.data.formula import Formula
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.offline import loading
from betawatch.monitor.offline.loading import ReadingOptions, Table
from betawatch.monitor.offline.results import AuditResult, GroupAudits
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger

Progress = Callable[[str, float], None]  # what is being done, and the fraction of it done


def _unseen(activity: str, fraction: float) -> None:
    """Progress that nobody watches."""


def audit(
    table: Table,
    formula: str,
    *,
    method: Literal["calibrated", "V", "Q"] = "calibrated",
    alpha: float = 0.05,
    only: str | Sequence[str] | None = None,
    report: str | PathLike[str] | None = None,
    progress: Progress = _unseen,
    **options: Unpack[ReadingOptions],
) -> AuditResult | GroupAudits:
    """Test a DataFrame or a file for changed coefficients, and date the breaks.

    The keywords are the options of `betawatch audit`. Bad input raises a ValueError.
    """
    path = loading.path_of(table)
    if report and options.get("group_by"):
        raise UserError("A report covers one model. Leave out --group-by or --report.")
    if report and path and Path(report).resolve() == path.resolve():
        raise UserError("The report would overwrite the data. Give --report another name.")
    model = Formula.parse(formula)
    batch = loading.load(table, model, options, partial(progress, "reading"))
    settings = AuditSettings(method, alpha, subset=loading.names(only) or None, strict=True)
    if batch.groups is not None:
        return _audit_groups(model, batch, settings)
    rows = Regression.of(model, batch.rows, batch.axis)
    notices = loading.notices(batch, rows)
    try:
        made = run_audit(rows, settings, batch.left_out().total())
    except InputError as error:
        raise UserError(" ".join([str(error), *notices])) from None
    result = AuditResult(made, path.name if path else formula, notices)
    if report:
        result.save(report)
    return result


def _audit_groups(model: Formula, batch: Batch, settings: AuditSettings) -> GroupAudits:
    audits: dict[str | None, dict[str, Any]] = {}
    left_out = batch.left_out()
    for group, at in batch.by_group().items():
        try:
            rows = Regression.of(model, batch.rows.take(at), batch.axis)
            audits[group] = run_audit(rows, settings, left_out[group]).document
        except InputError as error:
            audits[group] = {"error": str(error)}
    adjusted = adjust_p_values({g: a["p_value"] for g, a in audits.items() if "error" not in a})
    if not adjusted:
        causes = [f"{group}: {audit['error']}" for group, audit in audits.items()]
        raise UserError(" ".join(["No group could be tested.", *causes[:1], *batch.notices]))
    notices = loading.notices(batch)
    documents = [
        {"group": group, **audit, "adjusted_p_value": adjusted.get(group), "notices": notices}
        for group, audit in audits.items()
    ]
    return GroupAudits(documents, settings.alpha)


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
    model, path = Formula.parse(formula), loading.path_of(table)
    batch = loading.load(table, model, options, partial(progress, "reading"))
    for notice in loading.notices(batch, loading.usable_rows(model, batch)):
        logger.warning("Note: %s", notice)
    name = loading.name_for(path) if path else "model"
    definition = {
        **{"formula": formula, "time": "time", "source": {"push": True}, "alpha": alpha},
        **{"horizon": horizon, "warmup": warmup, "min_effect": min_effect},
        **{"rebaseline": rebaseline, "timezone": batch.axis.zone},
    }
    try:
        config = build_config({"monitors": {name: definition}}, Path())
    except UserError as error:
        raise UserError(str(error).replace(f"monitors.{name}.", "")) from None
    return replaying.replay(config, batch, audit_every, partial(progress, "replaying"))
