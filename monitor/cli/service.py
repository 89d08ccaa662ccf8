"""The commands that run the service and steer its monitors."""

from __future__ import annotations

import signal
import threading
from typing import TYPE_CHECKING, Annotated, Any, Literal

import typer

from betawatch.monitor.cli import options as shared

if TYPE_CHECKING:
    from datetime import datetime

    from betawatch.monitor.store.service import Service


def run(
    once: Annotated[
        bool, typer.Option("--once", help="Pull, audit and deliver for every monitor, then exit.")
    ] = False,
    port: shared.Port = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Run the scheduler, the dashboard and the API."""
    if once:
        _run_once(shared.open_service(config, port, daemon=True))
        return
    _outlive_hangups()
    service = shared.open_service(config, port, daemon=True)
    from betawatch.monitor.running.server import serve

    serve(service, config, port_is_given=port is not None)


def _run_once(service: Service) -> None:
    from betawatch.monitor.cli import output
    from betawatch.monitor.cli.status import show_status
    from betawatch.monitor.running.jobs import Jobs
    from betawatch.monitor.running.keeper import Keeper
    from betawatch.monitor.store.service import utc_now

    began = utc_now()
    with Keeper(service) as keeper, output.progress() as report:
        healthy = Jobs(keeper.service).once(report)
    show_status(statuses(service, began), troubles(service, began))
    if not healthy:
        raise typer.Exit(1)


def _outlive_hangups() -> None:
    """Until it is ready to reload. It reads its file again then in any case."""
    if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGHUP, signal.SIG_IGN)


def worker(
    only: Annotated[
        Literal["poll", "audit"] | None, typer.Option(help="Take one kind of job alone.")
    ] = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Run a Celery worker. Needs `broker` in the configuration."""
    _outlive_hangups()
    service = shared.open_service(config, daemon=True)
    from betawatch.monitor.running.keeper import Keeper
    from betawatch.monitor.running.worker import work

    with Keeper(service, config, delivers=False) as keeper:
        work(keeper, [only] if only else ["poll", "audit"])


def statuses(service: Service, now: datetime | None = None) -> list[dict[str, Any]]:
    from betawatch.monitor.store.service import unstarted, utc_now
    from betawatch.monitor.support.timeaxis import to_stamp
    from betawatch.monitor.views.status import status_documents
    from betawatch.storage import fleet

    with service.database.read() as connection:
        members = fleet.members(connection, service.config.monitors)
        unknown = service.config.monitors.keys() - {m.monitor.definition for m in members}
        members += map(unstarted, sorted(unknown))
        return status_documents(connection, service.config, members, to_stamp(now or utc_now()))


def troubles(service: Service, now: datetime) -> list[str]:
    from betawatch.monitor.views.trouble import trouble_sentences

    with service.database.read() as connection:
        return trouble_sentences(connection, service.config, now)


def status(
    as_json: shared.AsJson = False, config: shared.ConfigPath = shared.DEFAULT_CONFIG
) -> None:
    """Show each monitor's state, and any trouble of the service's own."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.cli.status import show_status
    from betawatch.monitor.store.service import utc_now

    service, now = shared.open_to_read(config), utc_now()
    if as_json:
        output.json(statuses(service, now))
    else:
        show_status(statuses(service, now), troubles(service, now))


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
    from betawatch.monitor.admin import rebaseline as rebaselining
    from betawatch.monitor.cli import output

    service = shared.open_service(config)
    start = rebaselining.rebaseline(service, name, since, shared.act(by, comment))
    output.say(f"{name} now watches the regime that starts at {start}.")
