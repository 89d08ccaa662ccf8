"""The commands that work on one file and need no configuration."""

from __future__ import annotations

from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from betawatch.monitor.cli import options as shared

if TYPE_CHECKING:
    from betawatch.monitor.audit import AuditSettings
    from betawatch.monitor.formula import Formula
    from betawatch.monitor.rows import Batch


def read(context: typer.Context) -> tuple[Formula, Batch]:
    """The formula and the file that a command's arguments and reading options name."""
    from dataclasses import fields

    from betawatch.monitor import one_off
    from betawatch.monitor.cli import output
    from betawatch.monitor.formula import Formula

    given: dict[str, Any] = context.params | {"key": tuple(context.params["key"] or ())}
    options = one_off.FileOptions(**{f.name: given[f.name] for f in fields(one_off.FileOptions)})
    formula = Formula.parse(given["formula"])
    with output.progress() as report:
        batch = one_off.load(Path(given["file"]), formula, options, partial(report, "reading"))
    return formula, batch


def audit(
    context: typer.Context,
    file: shared.File,
    formula: shared.FormulaText,
    time: shared.Time = None,
    method: Annotated[
        Literal["calibrated", "V", "Q"], typer.Option(help="The default test, or the paper's.")
    ] = "calibrated",
    alpha: shared.Alpha = 0.05,
    only: Annotated[
        list[str] | None, typer.Option(help="Test this coefficient alone; may be repeated.")
    ] = None,
    as_json: shared.AsJson = False,
    report: Annotated[Path | None, typer.Option(help="Also write an HTML report here.")] = None,
    fail_on_break: Annotated[
        bool, typer.Option("--fail-on-break", help="Exit with 1 if the coefficients changed.")
    ] = False,
    key: shared.Key = None,
    group_by: shared.GroupBy = None,
    timezone: shared.Timezone = "UTC",
    date_format: shared.DateFormat = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
) -> None:
    """Test one file for changed coefficients, and date the breaks."""
    from betawatch.monitor.audit import AuditSettings
    from betawatch.monitor.errors import UserError

    if group_by and report:
        raise UserError("A report covers one model. Leave out --group-by or --report.")
    if report and report.resolve() == file.resolve():
        raise UserError("The report would overwrite the data. Give --report another name.")
    model, batch = read(context)
    settings = AuditSettings(method, alpha, subset=only or None, strict=True)
    if group_by:
        changed = _audit_groups(model, batch, settings, as_json)
    else:
        changed = _audit_one(model, batch, settings, as_json, file.name, report)
    if changed and fail_on_break:
        raise typer.Exit(1)


def _audit_one(
    model: Formula,
    batch: Batch,
    settings: AuditSettings,
    as_json: bool,
    title: str,
    report: Path | None,
) -> bool:
    from betawatch.core import TooFewRowsError
    from betawatch.monitor import one_off
    from betawatch.monitor.audit import run_audit
    from betawatch.monitor.cli import output, views
    from betawatch.monitor.errors import UserError
    from betawatch.monitor.model_rows import ModelRows

    rows = ModelRows.of(model, batch.rows, batch.axis)
    notices = one_off.notices(batch, rows)
    try:
        result = run_audit(rows, settings, len(batch.unusable))
    except TooFewRowsError as error:
        raise UserError(" ".join([str(error), *notices])) from None
    if report is not None:
        from betawatch.monitor.reports.report import file_report

        report.write_text(file_report(result, title, notices), encoding="utf-8")
    document = result.document | {"notices": notices}
    (output.json if as_json else views.show_audit)(document)
    return bool(document["rejected"])


def _audit_groups(model: Formula, batch: Batch, settings: AuditSettings, as_json: bool) -> bool:
    from betawatch.core import InputError
    from betawatch.monitor import one_off
    from betawatch.monitor.audit import run_audit
    from betawatch.monitor.cli import output, views
    from betawatch.monitor.discoveries import adjust_p_values
    from betawatch.monitor.errors import UserError
    from betawatch.monitor.model_rows import ModelRows

    audits: dict[str, dict[str, Any]] = {}
    for group, rows in one_off.split(batch).items():
        try:
            audits[group] = run_audit(ModelRows.of(model, rows, batch.axis), settings).document
        except InputError as error:
            audits[group] = {"error": str(error)}
    adjusted = adjust_p_values({g: a["p_value"] for g, a in audits.items() if "error" not in a})
    if not adjusted:
        causes = [f"{group}: {audit['error']}" for group, audit in audits.items()]
        raise UserError(" ".join(["No group could be tested.", *causes[:1]]))
    notices = one_off.notices(batch)
    documents = [
        {"group": group, **audit, "adjusted_p_value": adjusted.get(group), "notices": notices}
        for group, audit in audits.items()
    ]
    if as_json:
        output.json(documents)
    else:
        views.show_group_audits(documents, settings.alpha)
        views.show_notes(notices)
    return min(adjusted.values()) <= settings.alpha


def replay(
    context: typer.Context,
    file: shared.File,
    formula: shared.FormulaText,
    time: shared.Time = None,
    as_json: shared.AsJson = False,
    alpha: shared.Alpha = 0.05,
    horizon: Annotated[int | None, typer.Option(help="As in the configuration.")] = None,
    warmup: Annotated[int | None, typer.Option(help="As in the configuration.")] = None,
    min_effect: Annotated[float, typer.Option(help="As in the configuration.")] = 0.0,
    rebaseline: Annotated[
        Literal["auto", "manual"], typer.Option(help="With manual, it stops at the first alert.")
    ] = "auto",
    audit_every: Annotated[
        int | None, typer.Option(min=1, help="Rows between audits. Default: 25, or 10% more rows.")
    ] = None,
    key: shared.Key = None,
    group_by: shared.GroupBy = None,
    timezone: shared.Timezone = "UTC",
    date_format: shared.DateFormat = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
) -> None:
    """Show what would have paged on this history. Sends nothing."""
    import logging

    from betawatch.monitor import logs, one_off, wording
    from betawatch.monitor import replay as replaying
    from betawatch.monitor.cli import output

    model, batch = read(context)
    notices = one_off.notices(batch, one_off.usable_rows(model, batch))
    for notice in notices:
        logging.getLogger("betawatch").info("Note: %s", notice)
    logs.configure("bare", logging.ERROR)  # the alerts are printed, not raised
    names = "formula", "alpha", "horizon", "warmup", "min_effect", "rebaseline", "group_by"
    settings = {name: context.params[name] for name in (*names, "timezone")}
    with output.progress() as report:
        step = partial(report, "replaying")
        replayed = replaying.replay(one_off.name_for(file), batch, settings, audit_every, step)
    alerts = replayed.alerts
    if as_json:
        output.json(alerts)
        return
    count = wording.count(len(alerts), "alert") if alerts else "Nothing"
    output.say(f"{count} would have paged in {wording.count(len(batch.rows), 'row')}.", strong=True)
    output.say(f"The first {replayed.warmup} rows of a regime are warm-up, in which nothing pages.")
    if alerts:
        output.say()
        keys = "raised_at", "found_by", "severity", "summary"
        rows = [[alert[key] for key in keys] for alert in alerts]
        output.table(["Paged at", "Found by", "Severity", "Summary"], rows)
