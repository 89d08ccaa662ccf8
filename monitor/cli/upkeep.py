"""The commands that take things out of the store: rows, monitors and old history."""

from typing import Annotated

import typer

from betawatch.monitor.cli import options as shared


def retract(
    name: shared.Name,
    at: Annotated[str, typer.Option(help="The time of the rows to withdraw.")],
    until: Annotated[str | None, typer.Option("--to", help="Up to this time, inclusive.")] = None,
    key: Annotated[str | None, typer.Option(help="Only this key's. Join several by |.")] = None,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Withdraw stored rows. Past audits still verify."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.ingest import retracting
    from betawatch.monitor.pipeline.run import run_cycle
    from betawatch.monitor.store.service import utc_now
    from betawatch.monitor.support import wording

    service = shared.open_service(config)
    count = retracting.retract(service, name, at, shared.act(by, comment), until, key)
    with service.database.read() as connection:
        definition = service.member(connection, name).monitor.definition
    run_cycle(service, definition, utc_now(), fetch=False)
    output.say(f"Retracted {wording.count(count, 'row')} of {name}.")


def retire(
    name: shared.Name,
    erase: Annotated[
        bool, typer.Option("--erase", help="Also delete its rows and audits, for good.")
    ] = False,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Close the alerts of a monitor that has left the configuration."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.registry import retiring
    from betawatch.monitor.support import wording

    rows = retiring.retire(shared.open_service(config), name, shared.act(by, comment), erase=erase)
    fate = "Erased" if erase else "Kept"
    output.say(f"{name} is retired. {fate} its audits and {wording.count(rows, 'row')}.")


def prune(
    name: Annotated[str | None, typer.Argument(help="Default: every monitor.")] = None,
    dry_run: Annotated[bool, typer.Option("--dry-run", help="Only say what would go.")] = False,
    comment: shared.Comment = "",
    by: shared.By = None,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Delete the rows that are older than `keep`."""
    from betawatch.monitor.admin import pruning
    from betawatch.monitor.cli import output
    from betawatch.monitor.pipeline.run import run_cycle
    from betawatch.monitor.registry.settings import is_in_force
    from betawatch.monitor.store.service import utc_now
    from betawatch.monitor.support import wording

    service = shared.open_to_read(config) if dry_run else shared.open_service(config)
    act, asked = shared.act(by, comment), service.config.monitors if name is None else [name]
    if not (names := [each for each in asked if service.config.definition(each).keep]):
        output.say('Nothing is pruned without `keep`. Set one, like keep = "2y".')
    for each in names:
        if not dry_run and not is_in_force(service, each, act.at):
            output.say(f"{each}: left alone, since a running process has other settings for it.")
            continue
        done = pruning.prune(service, each, act, dry_run=dry_run)
        if done.rows and not dry_run:
            run_cycle(service, each, utc_now(), fetch=False)
        said = f"{each}: {'would prune' if dry_run else 'pruned'} {wording.count(done.rows, 'row')}"
        spared = f"; {done.spared:,} more are as old, but still needed" if done.spared else ""
        output.say(f"{said}{spared}.")
