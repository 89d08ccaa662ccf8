"""`betawatch alerts …`"""

from __future__ import annotations

from datetime import timedelta
from typing import TYPE_CHECKING, Annotated, Any

import typer

from betawatch.monitor.cli import options as shared
from betawatch.monitor.cli.options import act

if TYPE_CHECKING:
    from betawatch.monitor.store.service import Service

app = typer.Typer(no_args_is_help=True, help="List and handle alerts.", rich_markup_mode=None)

AlertId = Annotated[int, typer.Argument(metavar="ID", help="From `betawatch alerts list`.")]


def listed(
    service: Service, monitor: str | None = None, *, unresolved: bool = False
) -> list[dict[str, Any]]:
    from betawatch.monitor.alerts.delivery import delivery_document
    from betawatch.monitor.alerts.documents import alert_document
    from betawatch.storage import alerts, outbox

    which = alerts.Filter(monitor, states=alerts.UNRESOLVED if unresolved else None)
    with service.database.read() as connection:
        if monitor is not None:
            service.member(connection, monitor, retired=True)
        return [
            alert_document(alert, service.config)
            | {"deliveries": list(map(delivery_document, outbox.of_alert(connection, alert.id)))}
            for alert in alerts.latest(connection, which)
        ]


@app.command("list")
def list_alerts(
    as_json: shared.AsJson = False,
    unresolved: Annotated[bool, typer.Option("--open", help="Leave out the resolved.")] = False,
    monitor: Annotated[str | None, typer.Option(help="Only this monitor's.")] = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """List alerts, newest first."""
    from betawatch.monitor.cli import output, views

    documents = listed(shared.open_to_read(config), monitor, unresolved=unresolved)
    (output.json if as_json else views.show_alerts)(documents)


@app.command()
def ack(
    alert_id: AlertId,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Acknowledge an alert."""
    from betawatch.monitor.alerts import actions
    from betawatch.monitor.cli import output

    actions.acknowledge(shared.open_service(config), alert_id, act(by, comment))
    output.say(f"Alert {alert_id} is acknowledged.")


@app.command()
def resolve(
    alert_id: AlertId,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Resolve an alert."""
    from betawatch.monitor.alerts import actions
    from betawatch.monitor.cli import output
    from betawatch.storage import monitors

    service = shared.open_service(config)
    alert = actions.resolve(service, alert_id, act(by, comment))
    output.say(f"Alert {alert_id} is resolved.")
    with service.database.read() as connection:
        monitor = monitors.get(connection, alert.monitor)
    if alert.kind == "instability" and monitor and monitor.phase == "unstable":
        output.say(f"It cannot page for another break until `betawatch rebaseline {monitor.name}`.")


@app.command()
def silence(
    name: shared.Name,
    span: Annotated[str, typer.Option("--for", help="How long, such as 2d. 0 ends a silence.")],
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Hold back a monitor's pages. Its alerts are still recorded."""
    from betawatch.monitor.alerts import actions
    from betawatch.monitor.cli import output

    length = length_of(span)
    until = actions.silence(shared.open_service(config), name, length, act(by, comment))
    output.say(silence_sentence(name, length, until))


def length_of(span: str) -> timedelta:
    from betawatch.monitor.support.settings import parse_duration

    return timedelta() if span.rstrip("smhdw") == "0" else parse_duration(span)


def silence_sentence(subject: str, length: timedelta, until: int) -> str:
    from betawatch.monitor.support import wording

    state = f"silenced until {wording.clock_time(until)}" if length else "no longer silenced"
    return f"{subject} is {state}."


@app.command()
def resend(
    alert_id: Annotated[int | None, typer.Argument(metavar="[ID]", help="Default: all.")] = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Queue failed deliveries again."""
    from betawatch.monitor.alerts import delivery
    from betawatch.monitor.cli import output
    from betawatch.monitor.support import wording

    count = delivery.resend(shared.open_service(config), alert_id, act(by, comment))
    output.say(f"{wording.count(count, 'message')} queued again, for `betawatch run` to send.")


@app.command()
def test(
    channel: Annotated[str, typer.Argument(help="The channel's name.")],
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Send a test message through a channel."""
    from betawatch.monitor.alerts import delivery
    from betawatch.monitor.cli import output
    from betawatch.monitor.support.errors import NotFoundError, UserError

    service = shared.open_service(config)
    try:
        delivery.send_test(service, channel)
    except NotFoundError:
        raise
    except UserError as error:
        typer.echo(f"Error: {error}", err=True)
        raise typer.Exit(1) from None
    output.say(f"{channel} took the test message.")
