"""The commands that run the service and steer its monitors."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from betawatch.monitor.cli import options as shared

if TYPE_CHECKING:
    from betawatch.monitor.store.service import Service


def run(
    once: Annotated[
        bool, typer.Option("--once", help="Pull, audit and deliver for every monitor, then exit.")
    ] = False,
    port: shared.Port = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Run the scheduler, the dashboard and the API."""
    service = shared.open_service(config, port, daemon=True)
    if not once:
        from betawatch.monitor.running.server import serve

        serve(service)
        return
    from betawatch.monitor.cli import output
    from betawatch.monitor.cli.status import show_status
    from betawatch.monitor.running.jobs import Jobs

    with output.progress() as report:
        healthy = Jobs(service).once(report)
    show_status(statuses(service))
    if not healthy:
        raise typer.Exit(1)


def worker(
    only: Annotated[
        Literal["poll", "audit"] | None, typer.Option(help="Take one kind of job alone.")
    ] = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Run a Celery worker. Needs `broker` in the configuration."""
    service = shared.open_service(config, daemon=True)
    from betawatch.monitor.running.worker import work

    work(service, [only] if only else ["poll", "audit"])


def statuses(service: Service) -> list[dict[str, Any]]:
    from betawatch.monitor.store.service import utc_now
    from betawatch.monitor.support.timeaxis import to_stamp
    from betawatch.monitor.views.status import status_documents
    from betawatch.storage import fleet

    with service.database.read() as connection:
        members = fleet.members(connection, service.config.monitors)
        return status_documents(connection, service.config, members, to_stamp(utc_now()))


def status(
    as_json: shared.AsJson = False, config: shared.ConfigPath = shared.DEFAULT_CONFIG
) -> None:
    """Show each monitor's state."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.cli.status import show_status

    (output.json if as_json else show_status)(statuses(shared.open_service(config)))


def rebaseline(
    name: shared.Name,
    since: Annotated[
        str | None, typer.Option("--from", help="When the regime began. Default: after the break.")
    ] = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Accept a monitor's new regime and watch it."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.cycle import rebaseline as rebaselining

    service = shared.open_service(config)
    start = rebaselining.rebaseline(service, name, since, shared.act(by, comment))
    output.say(f"{name} now watches the regime that starts at {start}.")
