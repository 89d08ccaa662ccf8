"""The commands for incidents, and for all the groups of a definition."""

import typer

app = typer.Typer(no_args_is_help=True, help="Act on many groups at once.")
