"""The `betawatch` command. Each command imports what it needs, so that `--help` is instant."""

import sys
from typing import Annotated

import typer

from betawatch.monitor.cli import alerts, evidence, files, incidents, service, setup, upkeep

app = typer.Typer(
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
)
for command in (
    setup.demo,
    files.audit,
    files.replay,
    setup.init,
    setup.check,
    service.run,
    service.status,
    service.rebaseline,
    upkeep.retract,
    upkeep.retire,
    upkeep.prune,
    evidence.audits,
    evidence.report,
    evidence.verify,
    evidence.log,
    service.worker,
):
    app.command()(command)
app.add_typer(alerts.app, name="alerts")
app.add_typer(incidents.app, name="incidents")


def _show_version(wanted: bool) -> None:
    if wanted:
        from importlib.metadata import version

        print(f"betawatch {version('betawatch')}")
        raise typer.Exit


@app.callback()
def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_show_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """Says when a model's coefficients changed, and stays quiet when only the noise did."""
    from betawatch.monitor.support import logs

    logs.configure("bare")


def main() -> None:
    try:
        app(prog_name="betawatch")
    except Exception as error:
        message, code = _explain(error)
        print(f"Error: {message}", file=sys.stderr)
        sys.exit(code)


def _explain(error: Exception) -> tuple[str, int]:
    """The message and exit code for an error that is the user's to mend. Others are raised."""
    from sqlalchemy.exc import SQLAlchemyError

    from betawatch.core import InputError
    from betawatch.monitor.running.stopping import PassingError
    from betawatch.monitor.store.service import database_trouble
    from betawatch.monitor.support.errors import UserError
    from betawatch.monitor.support.secrets import scrub

    if isinstance(error, UserError | InputError):
        return scrub(str(error)), 2
    if isinstance(error, PassingError):
        return scrub(str(error)), 1
    if isinstance(error, SQLAlchemyError):
        return f"{database_trouble(error)} Check `database` and that its server is up.", 1
    if isinstance(error, OSError) and error.filename:
        return f"{error.filename}: {error.strerror}. Check the path.", 2
    raise error
