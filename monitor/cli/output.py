"""Printing: sentences, tables, JSON and progress. Users' text is never taken for markup."""

import sys
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager

import orjson
from rich import box
from rich.console import Console
from rich.progress import Progress, TaskID
from rich.table import Table
from rich.text import Text

from betawatch.monitor.support.wording import one_line

_PIPED_WIDTH = 240


def _console() -> Console:
    if hasattr(sys.stdout, "reconfigure"):
        sys.stdout.reconfigure(errors="replace")  # a legacy code page has no σ
    return Console(highlight=False, width=None if sys.stdout.isatty() else _PIPED_WIDTH)


def say(sentence: str = "", *, strong: bool = False) -> None:
    text = Text(one_line(sentence), "bold" if strong else "")
    _console().print(text, soft_wrap=not sys.stdout.isatty())


def table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    grid = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    for title in header:
        grid.add_column(Text(one_line(title)), overflow="fold")
    for row in rows:
        grid.add_row(*(Text("" if cell is None else one_line(str(cell))) for cell in row))
    _console().print(grid)


def json(document: object) -> None:
    options = orjson.OPT_INDENT_2 | orjson.OPT_SERIALIZE_NUMPY | orjson.OPT_APPEND_NEWLINE
    raw([orjson.dumps(document, option=options).decode()])


def raw(pieces: Iterable[str]) -> None:
    """As UTF-8 whatever the terminal's encoding, since a program will read it."""
    for piece in pieces:
        sys.stdout.buffer.write(piece.encode())
    sys.stdout.buffer.flush()


@contextmanager
def progress() -> Iterator[Callable[[str, float], None]]:
    """A bar for each activity reported, on standard error, when a person is watching it."""
    console = Console(stderr=True)
    tasks: dict[str, TaskID] = {}
    quiet = not console.is_terminal
    with Progress(console=console, transient=True, disable=quiet, redirect_stdout=False) as bars:

        def report(activity: str, fraction: float) -> None:
            if activity not in tasks:
                tasks[activity] = bars.add_task(activity, total=1)
            bars.update(tasks[activity], completed=fraction)

        yield report
