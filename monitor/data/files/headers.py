"""Finds the row that names the columns, and sorts the rows below it into columns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from betawatch.monitor.data.files.cells import cell_text, excerpt
from betawatch.monitor.data.files.limits import MAX_NAME_LENGTH, check_shape
from betawatch.monitor.data.files.names import find_column, fold
from betawatch.monitor.data.files.numbers import read_cell
from betawatch.monitor.data.files.state import Chunk, Reading, Stray
from betawatch.monitor.data.files.timeshapes import looks_like_time
from betawatch.monitor.support.errors import UserError

SEARCHED_ROWS = 200


class Header(NamedTuple):
    """A candidate. Compared as tuples, the greater is the likelier header."""

    matches: int
    words: int
    height: int

    @property
    def row(self) -> int:
        return -self.height


def unnamed(position: int) -> str:
    """What the column at this 0-based position is called if it has no name."""
    return f"column{position + 1}"


def is_word(text: str) -> bool:
    """Neither a number, nor a time, nor missing."""
    return isinstance(read_cell(text), str) and not looks_like_time(text)


def find_header(rows: Iterable[Sequence[Any]], wanted: Sequence[str]) -> Header:
    """The first row with the most wanted names, or failing that with the most words."""
    folded = set(map(fold, wanted))
    best = Header(0, 0, 0)
    for index, row in enumerate(rows):
        texts = [excerpt(cell_text(cell), MAX_NAME_LENGTH) for cell in row]
        matches = len(folded.intersection(map(fold, _named(texts) if any(texts) else ())))
        if matches >= best.matches:
            best = max(best, Header(matches, sum(map(is_word, texts)), -index))
        if matches == len(folded) > 1:
            break
    return best


def column_names(cells: Sequence[Any], reading: Reading) -> list[str]:
    """One distinct name for each cell of a header."""
    check_shape(0, len(cells))
    names = _named([excerpt(cell_text(cell), MAX_NAME_LENGTH) for cell in cells])
    taken, seen = set(names), Counter[str]()
    for position, name in enumerate(names):
        seen[name] += 1
        if seen[name] == 1:
            continue
        if find_column(reading.wanted, name):
            raise UserError(f"Two columns are named {name!r}. Rename one of them.")
        while (renamed := f"{name} ({seen[name]})") in taken:
            seen[name] += 1
        names[position] = renamed
    return names


def note_title(header_line: int, above: Sequence[Sequence[Any]], reading: Reading) -> None:
    if texts := [text for row in above for text in map(cell_text, row) if text]:
        reading.notice(
            f"The header is on {reading.unit} {header_line}. "
            f"Left out what is above it, from {excerpt(texts[0])!r}."
        )


def sort_rows(
    rows: Iterable[tuple[int, Sequence[Any]]], names: Sequence[str], reading: Reading
) -> Chunk:
    """Numbered rows as a chunk. One of another width is kept only if no wanted cell is in doubt."""
    width = len(names)
    found = [find_column(names, name) for name in reading.wanted]
    least = max([2, *(names.index(name) + 1 for name in found if name)])
    cells: list[Any] = []
    lines, strays, short = [], [], []
    for line, row in rows:
        if len(row) != width:
            if not any(map(cell_text, row)):
                continue
            if len(row) < min(least, width) or any(map(cell_text, row[width:])):
                reason = f"it has {len(row)} cells where the header has {width}"
                reason += "; a cell that holds the delimiter needs quotes" * (len(row) > width)
                strays.append(Stray(line, reason, list(map(cell_text, row))))
                continue
            if any(name != unnamed(at) for at, name in enumerate(names) if at >= len(row)):
                short.append(line)
            row = [*row, *[""] * width][:width]
        cells += row
        lines.append(line)
    if short:
        reading.notice(
            f"Some rows, such as {reading.unit} {short[0]}, have fewer cells than the header. "
            "Their last columns were read as missing."
        )
    return Chunk({name: cells[at::width] for at, name in enumerate(names)}, lines, strays)


def _named(texts: Sequence[str]) -> list[str]:
    names = [" ".join(text.split()) or unnamed(at) for at, text in enumerate(texts)]
    # numpy writes its header as a comment.
    return [names[0].removeprefix("# "), *names[1:]] if len(names) > 1 else names
