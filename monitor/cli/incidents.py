"""`betawatch incidents …`, which also act on all the groups of a definition."""

from __future__ import annotations

from typing import Annotated

import typer

from betawatch.monitor.cli import options as shared
from betawatch.monitor.cli.options import act

app = typer.Typer(
    no_args_is_help=True,
    help="List and handle incidents, or all of a definition's groups.",
    rich_markup_mode=None,
)

IncidentId = Annotated[
    int | None, typer.Argument(metavar="[ID]", help="From `betawatch incidents list`.")
]
Definition = Annotated[str | None, typer.Option(help="In place of an ID: all of this one.")]


def _subject(incident: int | None, definition: str | None) -> int | str:
    from betawatch.monitor.support.errors import UserError

    if incident is not None and definition is None:
        return incident
    if definition is not None and incident is None:
        return definition
    raise UserError("Give either an incident's ID or --definition NAME.")


@app.command("list")
def list_incidents(
    as_json: shared.AsJson = False,
    unresolved: Annotated[bool, typer.Option("--open", help="Leave out the resolved.")] = False,
    definition: Annotated[str | None, typer.Option(help="Only this definition's.")] = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """List incidents, newest first."""
    from betawatch.monitor.alerts.incidents import incident_document
    from betawatch.monitor.cli import output, views
    from betawatch.storage import incidents

    service = shared.open_to_read(config)
    with service.database.read() as connection:
        names = None
        if definition is not None:
            names = [service.member(connection, definition, retired=True).monitor.definition]
        ids = incidents.latest(connection, names, unresolved=unresolved)
        documents = [incident_document(connection, service.config, number) for number in ids]
    (output.json if as_json else views.show_incidents)(documents)


@app.command()
def ack(
    incident: IncidentId = None,
    definition: Definition = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Acknowledge each open alert."""
    from betawatch.monitor.admin import bulk
    from betawatch.monitor.cli import output
    from betawatch.monitor.support import wording

    subject = _subject(incident, definition)
    changed = bulk.acknowledge(shared.open_service(config), subject, act(by, comment))
    output.say(f"{wording.count(len(changed), 'alert')} acknowledged.")


@app.command()
def resolve(
    incident: IncidentId = None,
    definition: Definition = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Resolve each alert."""
    from betawatch.monitor.admin import bulk
    from betawatch.monitor.cli import output
    from betawatch.monitor.support import wording

    subject = _subject(incident, definition)
    changed = bulk.resolve(shared.open_service(config), subject, act(by, comment))
    output.say(f"{wording.count(len(changed), 'alert')} resolved.")


@app.command()
def silence(
    span: Annotated[str, typer.Option("--for", help="How long, such as 2d. 0 ends a silence.")],
    incident: IncidentId = None,
    definition: Definition = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Hold back its messages. Its alerts are still recorded."""
    from betawatch.monitor.admin import bulk
    from betawatch.monitor.cli import alerts, output

    subject, length = _subject(incident, definition), alerts.length_of(span)
    until = bulk.silence(shared.open_service(config), subject, length, act(by, comment))
    output.say(alerts.silence_sentence(definition or f"Incident {incident}", length, until))


@app.command()
def rebaseline(
    incident: IncidentId = None,
    definition: Definition = None,
    since: Annotated[
        str | None, typer.Option("--from", help="When the regime began. Default: after each break.")
    ] = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Accept the new regime of each group that broke."""
    from betawatch.monitor.admin import bulk
    from betawatch.monitor.cli import output, views
    from betawatch.monitor.support import wording

    subject = _subject(incident, definition)
    done = bulk.rebaseline(shared.open_service(config), subject, since, act(by, comment))
    output.say(f"{wording.count(len(done.rebaselined), 'monitor')} rebaselined.")
    views.show_notes([f"One was skipped. {reason}" for reason in done.skipped.values()])
