"""The commands for auditors: past audits, reports, verification and the journal."""

from pathlib import Path
from typing import Annotated

import typer

from betawatch.monitor.cli import options as shared


def audits(
    name: shared.Name,
    limit: Annotated[int, typer.Option(min=1, max=10**6, help="How many to list.")] = 20,
    as_json: shared.AsJson = False,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """List a monitor's audits, newest first."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.support import wording
    from betawatch.monitor.views.evidence import record_document
    from betawatch.storage import audits as stored

    service = shared.open_to_read(config)
    with service.database.read() as connection:
        monitor = service.member(connection, name, retired=True).monitor
        records = stored.latest(connection, monitor.id, limit)
    if as_json:
        output.json([record_document(record) for record in records])
        return
    output.table(
        ["Id", "Run at", "Data hash", "Verdict"],
        [
            [r.id, wording.clock_time(r.created_at), r.data_hash[:12], r.result["verdict"]]
            for r in records
        ],
    )


def report(
    name: shared.Name,
    out: Annotated[Path, typer.Option("--output", "-o", help="The HTML file to write.")],
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Write a monitor's latest audit as one HTML file."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.views.reports.report import monitor_report

    out.write_text(monitor_report(shared.open_to_read(config), name), encoding="utf-8")
    output.say(f"Wrote {out}.")


def verify(
    run_id: Annotated[int, typer.Argument(help="From `betawatch audits NAME` or a report.")],
    as_json: shared.AsJson = False,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Recompute a past audit from the rows as they were then."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.support import wording
    from betawatch.monitor.views import evidence

    checked = evidence.verify(shared.open_to_read(config), run_id)
    record = checked.record
    if as_json:
        output.json(checked.document())
    else:
        outcome = "does not match" if checked.differences else "matches"
        outcome = "cannot be verified" if checked.pruned else outcome
        output.say(f"Audit {record.id} of {record.monitor} {outcome}.", strong=True)
        output.say(
            f"It ran at {wording.clock_time(record.created_at)} with betawatch "
            f"{record.package_version}, on {wording.count(record.result['n'], 'row')} "
            f"with the hash {record.data_hash}."
        )
        for difference in checked.differences:
            output.say(difference)
    if checked.differences:
        raise typer.Exit(1)


def log(
    monitor: Annotated[str | None, typer.Option(help="Only this monitor's entries.")] = None,
    as_json: Annotated[bool, typer.Option("--json", help="JSON Lines rather than CSV.")] = False,
    config: shared.ConfigPath = shared.DEFAULT_CONFIG,
) -> None:
    """Export the append-only journal: who did what, and when."""
    from betawatch.monitor.cli import output
    from betawatch.monitor.views import exports

    export = exports.journal_jsonl if as_json else exports.journal_csv
    service = shared.open_to_read(config)
    if monitor is not None:
        with service.database.read() as connection:
            service.member(connection, monitor, retired=True)
    output.raw(export(service, monitor))
