"""The commands that work on one file and need no configuration."""

from __future__ import annotations

from pathlib import Path
from typing import Annotated, Any, Literal

import typer

from betawatch.monitor.cli import options as shared

Forecast = Annotated[
    str | None, typer.Option(help="The column of the deployed model's predictions.")
]
Expect = Annotated[
    list[str] | None,
    typer.Option(help="Or a coefficient of that model, NAME=VALUE; may be repeated."),
]


def keywords(context: typer.Context, *left_out: str) -> dict[str, Any]:
    """The command's options, as the Python function of the same name takes them."""
    own = ("file", "formula", "as_json", *left_out)
    given = {name: value for name, value in context.params.items() if value is not None}
    return {name: value for name, value in given.items() if name not in own}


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
    forecast: Forecast = None,
    expect: Expect = None,
    benchmark: Annotated[
        str | None, typer.Option(help="A rival prediction's column, or naive: the last outcome.")
    ] = None,
    covariance: Annotated[
        Literal["plugin", "design", "uncorrelated", "homoscedastic"] | None,
        typer.Option(help="For V and Q: how the covariance is estimated. Default: plugin."),
    ] = None,
    kappa: Annotated[
        float | None, typer.Option(help="For V and Q: the weight's power, 0 to 0.5. Default: 0.5.")
    ] = None,
    trim: Annotated[int | None, typer.Option(help="For V and Q: rows skipped at each end.")] = None,
    as_json: shared.AsJson = False,
    report: Annotated[Path | None, typer.Option(help="Also write an HTML report here.")] = None,
    fail_on_break: Annotated[
        bool,
        typer.Option(
            "--fail-on-break",
            help="Exit with 1 if the coefficients changed, or a group is untested.",
        ),
    ] = False,
    model_version: shared.ModelVersion = None,
    outcomes: shared.Outcomes = None,
    outcome_after: shared.OutcomeAfter = None,
    holidays: shared.Holidays = None,
    events: shared.Events = None,
    missing: shared.Missing = None,
    key: shared.Key = None,
    group_by: shared.GroupBy = None,
    timezone: shared.Timezone = "UTC",
    date_format: shared.DateFormat = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    mode: shared.Mode = None,
) -> None:
    """Test one file for changed coefficients, and date the breaks."""
    from betawatch import monitor
    from betawatch.monitor.cli import audits, output

    with output.progress() as progress:
        result = monitor.audit(
            file, formula, progress=progress, **keywords(context, "fail_on_break")
        )
    document = result.to_dict()
    if as_json:
        output.json(document)
    elif isinstance(document, list):
        audits.show_groups(document, alpha)
    else:
        audits.show_audit(document)
    if fail_on_break and (result.rejected or result.untested):
        raise typer.Exit(1)


def replay(
    context: typer.Context,
    file: shared.File,
    formula: shared.FormulaText,
    time: shared.Time = None,
    as_json: shared.AsJson = False,
    alpha: shared.Alpha = 0.05,
    horizon: Annotated[int | None, typer.Option(help="As in the configuration.")] = None,
    warmup: Annotated[int | None, typer.Option(help="As in the configuration.")] = None,
    min_effect: Annotated[
        str, typer.Option(help="auto, or a number of standard deviations.")
    ] = "auto",
    rebaseline: Annotated[
        Literal["auto", "manual"], typer.Option(help="With manual, only worse breaks follow one.")
    ] = "auto",
    audit_every: Annotated[
        int | None, typer.Option(min=1, help="Rows between audits. Default: 25, or 10% more rows.")
    ] = None,
    forecast: Forecast = None,
    expect: Expect = None,
    also_alert: Annotated[
        list[str] | None, typer.Option(help="Also page for bias, noise or stuck; may be repeated.")
    ] = None,
    model_version: shared.ModelVersion = None,
    outcomes: shared.Outcomes = None,
    outcome_after: shared.OutcomeAfter = None,
    holidays: shared.Holidays = None,
    events: shared.Events = None,
    missing: shared.Missing = None,
    key: shared.Key = None,
    group_by: shared.GroupBy = None,
    timezone: shared.Timezone = "UTC",
    date_format: shared.DateFormat = None,
    sheet: shared.Sheet = None,
    encoding: shared.Encoding = None,
    decimal: shared.Decimal = None,
    mode: shared.Mode = None,
) -> None:
    """Show what would have paged on this history. Sends nothing."""
    from betawatch import monitor
    from betawatch.monitor.cli import output, replays
    from betawatch.monitor.offline.replaying import Replay

    with output.progress() as progress:
        alerts = monitor.replay(file, formula, progress=progress, **keywords(context))
    if as_json:
        output.json(alerts)
        return
    assert isinstance(alerts, Replay)
    replays.show_replay(alerts)
