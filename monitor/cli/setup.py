"""The commands for getting started."""

from __future__ import annotations

import json
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from betawatch.monitor.cli import files
from betawatch.monitor.cli import options as shared

if TYPE_CHECKING:
    from betawatch.monitor.running.demo import Demo
    from betawatch.monitor.store.service import Service

_NEXT_STEPS = """\
# notify = ["ops"]

# [channels.ops]
# webhook = "https://hooks.example.org/models"
# secret = "${OPS_SECRET}"
"""


def demo(
    once: Annotated[
        bool, typer.Option("--once", help="Stream it all, print the end, exit.")
    ] = False,
    port: shared.Port = None,
) -> None:
    """Run the whole service on bundled data, with no set-up."""
    from tempfile import TemporaryDirectory

    from betawatch.monitor.cli import output
    from betawatch.monitor.running.demo import Demo
    from betawatch.monitor.running.jobs import Jobs

    with TemporaryDirectory(prefix="betawatch-demo-") as folder:
        models = Demo(Path(folder))
        service = shared.open_service(models.config_path, port, daemon=True)
        rows = [
            [name, model.labels["data"], model.formula, *list(model.labels.values())[1:]]
            for name, model in service.config.monitors.items()
        ]
        output.table(["Monitor", "Data", "Model", "About"], rows)
        output.say()
        try:
            Jobs(service).once()  # the first half of the rows is history
            (_demo_at_once if once else _demo_live)(service, models)
        finally:
            service.database.close()


def _demo_at_once(service: Service, models: Demo) -> None:
    from betawatch.monitor.cli import alerts, output, views
    from betawatch.monitor.cli.service import statuses
    from betawatch.monitor.cli.status import show_status
    from betawatch.monitor.running.jobs import Jobs

    jobs = Jobs(service)
    for _ in models.steps():
        for name in service.config.monitors:
            jobs.poll(name)
    healthy = jobs.once()
    show_status(statuses(service))
    output.say()
    views.show_alerts(alerts.listed(service))
    if not healthy:
        raise typer.Exit(1)


def _demo_live(service: Service, models: Demo) -> None:
    import threading

    from betawatch.monitor.running.server import serve

    stop = threading.Event()
    feeder = threading.Thread(target=models.stream, args=(stop,))
    feeder.start()
    try:
        serve(service)
    finally:
        stop.set()
        feeder.join()


def init(
    context: typer.Context,
    file: shared.File,
    formula: shared.FormulaText,
    time: shared.Time = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
    forecast: files.Forecast = None,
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
    """Write a configuration that watches this file, folder or glob."""
    from betawatch.monitor.audits.accuracy import is_plainly_the_forecast, likely_forecast
    from betawatch.monitor.cli import output, views
    from betawatch.monitor.config.writing import config_text
    from betawatch.monitor.data.combining import SHOWN
    from betawatch.monitor.data.deployed import Deployed
    from betawatch.monitor.data.files import find_column
    from betawatch.monitor.offline import loading
    from betawatch.monitor.offline.formulas import advising_quotes, formula_for
    from betawatch.monitor.support.errors import UserError
    from betawatch.monitor.support.verdicts import forecast_advice

    if config.exists():
        raise UserError(f"{config} exists. Add the monitor to it, or name another with --config.")
    own = "config", "forecast", "model_version", "holidays", "events", "missing"
    options: Any = files.keywords(context, *own)
    model = formula_for(formula, Deployed(forecast), options, holidays, events, missing)
    needed = (*loading.names(forecast), *loading.names(model_version))
    with output.progress() as report, advising_quotes(model):
        batch, shown = loading.load_combined(
            file, model, options, partial(report, "reading"), needed
        )
    rows = loading.usable_rows(model, batch)
    if not batch.cursor.get("time"):
        raise UserError("A monitor needs a column of times or row numbers. Name it with --time.")
    nearby = partial(_seen_from, config.absolute().parent)
    source = {"file": nearby(file), "sheet": sheet, "encoding": encoding, "decimal": decimal}
    source["mode"] = mode or shown
    likely = None if forecast else likely_forecast(rows)
    plain = likely if likely and is_plainly_the_forecast(rows, likely) else None
    likely = None if plain else likely
    times = loading.names(batch.cursor["time_columns"])
    settings = {
        "formula": formula,
        "time": times if len(times) > 1 else times[0],
        "source": {name: value for name, value in source.items() if value},
        "key": [name for name in key or () if not find_column(times[1:], name)],
        "group_by": group_by,
        "forecast": forecast or plain,
        "model_version": model_version,
        "outcomes": outcomes and {"file": nearby(outcomes)},
        "outcome_after": outcome_after,
        "holidays": holidays,
        "events": events and nearby(events),
        "missing": missing,
        "timezone": batch.axis.zone if batch.axis.zone != "UTC" else None,
        "date_format": date_format,
        "poll": "1m",
        "audit": "1d",
    }
    text = config_text({loading.name_for(file): {k: v for k, v in settings.items() if v}})
    offer = f"# forecast = {json.dumps(likely, ensure_ascii=False)}\n" if likely else ""
    config.write_text(text + offer + _NEXT_STEPS, encoding="utf-8")
    output.say(f"Wrote {config}. Start watching with `betawatch run`.")
    advice = [forecast_advice(likely)] if likely else []
    chosen = [f'{SHOWN[shown]}, so the source has mode = "{shown}".'] if shown else []
    if plain:
        chosen.append(
            f"{plain} is taken as the deployed model's `forecast`. Remove that line if it is not."
        )
    views.show_notes([*loading.notices(batch, rows), *chosen, *advice])


def _seen_from(folder: Path, file: Path) -> str:
    path = file.absolute()
    return (path.relative_to(folder) if path.is_relative_to(folder) else path).as_posix()


def check(config: shared.ConfigPath = shared.DEFAULT_CONFIG) -> None:
    """Validate the configuration, and try the database and each source."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.config.loading import load_config
    from betawatch.monitor.running.checks import run_checks

    failed = False
    for level, subject, message in run_checks(load_config(config)):
        output.say(f"{level}: {subject}: {message}")
        failed |= level == "FAILED"
    if failed:
        raise typer.Exit(1)
