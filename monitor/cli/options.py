"""The arguments and options that several commands share."""

from __future__ import annotations

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

import typer

if TYPE_CHECKING:
    from betawatch.monitor.store.service import Service
    from betawatch.storage.journal import Act

DEFAULT_CONFIG = Path("betawatch.toml")

ConfigPath = Annotated[Path, typer.Option("--config", help="The configuration file.")]
AsJson = Annotated[bool, typer.Option("--json", help="Print JSON and nothing else.")]
Name = Annotated[str, typer.Argument(help="The monitor's name.")]
Port = Annotated[int | None, typer.Option(min=0, max=65535, help="The dashboard's port.")]
Comment = Annotated[str, typer.Option("--comment", "-m", help="Why, for the record.")]
By = Annotated[str | None, typer.Option(help="Who, for the record. Default: your login name.")]

File = Annotated[
    Path,
    typer.Argument(help="CSV, TSV, xlsx, Parquet or JSON Lines; gzip too. Or a folder or a glob."),
]
FormulaText = Annotated[str, typer.Argument(help='The model, such as "y ~ lag(x) + z".')]
Alpha = Annotated[float, typer.Option(help="The chance of a false alarm to allow.")]
Time = Annotated[
    list[str] | None,
    typer.Option(help="The time column; repeat it for several. Default: found, or row order."),
]
Key = Annotated[list[str] | None, typer.Option(help="A column that tells same-time rows apart.")]
GroupBy = Annotated[str | None, typer.Option(help="One model for each value of this column.")]
Timezone = Annotated[str, typer.Option(help="The zone of times that name none.")]
DateFormat = Annotated[str | None, typer.Option(help="dmy, mdy, counter or a strftime pattern.")]
Sheet = Annotated[str | None, typer.Option(help="The workbook's sheet.")]
Encoding = Annotated[str | None, typer.Option(help="The text encoding, such as cp1252.")]
Decimal = Annotated[str | None, typer.Option(help="The decimal mark: . or ,")]
Mode = Annotated[
    Literal["parts", "snapshots", "increments"] | None,
    typer.Option(help="What each of several files holds, where their rows leave it in doubt."),
]
ModelVersion = Annotated[
    str | None, typer.Option(help="The column that says which model made the prediction.")
]
Outcomes = Annotated[
    Path | None, typer.Option(help="A file of outcomes, joined on the time, key and group.")
]
OutcomeAfter = Annotated[
    str | None, typer.Option(help="Judge a period once it is this old, such as 60d or 12mo.")
]
Holidays = Annotated[
    str | None, typer.Option(help="Leave out the holidays of a country, such as US or US-NY.")
]
Events = Annotated[
    Path | None, typer.Option(help="Leave out the known events in this file: start, end, name.")
]
Missing = Annotated[
    list[str] | None, typer.Option(help="A value that means empty, such as -9999; may be repeated.")
]


def open_service(path: Path, port: int | None = None, *, daemon: bool = False) -> Service:
    """A daemon logs in the configured format; other commands speak to a person."""
    import logging

    from betawatch.monitor.config.loading import load_config
    from betawatch.monitor.registry.settings import register_new
    from betawatch.monitor.store.service import Service, utc_now
    from betawatch.monitor.support import logs
    from betawatch.monitor.support.timeaxis import to_stamp

    config = load_config(path)
    if daemon:
        logs.configure(config.log_format)
    else:
        logs.configure("bare", logging.WARNING)
    if port is not None:
        config = config.model_copy(update={"port": port})
    service = Service.open(config, path)
    if not daemon:  # whose keeper does it
        register_new(service, to_stamp(utc_now()))
    return service


def open_to_read(path: Path) -> Service:
    """It stores nothing, and needs no secret but the database's."""
    import logging

    from betawatch.monitor.config.loading import load_config
    from betawatch.monitor.store.service import Service
    from betawatch.monitor.support import logs

    config = load_config(path, reading=True)
    logs.configure("bare", logging.WARNING)
    return Service.open_to_read(config)


def act(by: str | None, comment: str) -> Act:
    """The service's own account is often called betawatch, and people work in it too."""
    from getpass import getuser

    from betawatch.monitor.alerts.actions import act_by
    from betawatch.monitor.config.access import check_actor, is_own_name
    from betawatch.monitor.store.service import utc_now

    try:
        actor = check_actor(by) if by else getuser()
    except (KeyError, OSError):  # a container's user may have no name
        actor = ""
    return act_by(f"login {actor}" if is_own_name(actor) else actor, comment, utc_now())
