"""What people put around a table's rows: units, totals, notes, more headers and more tables."""

import re
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from betawatch.core.arrays import Mask
from betawatch.monitor.data.files.cells import excerpt
from betawatch.monitor.data.files.gathering import Table
from betawatch.monitor.data.files.headers import is_word, unnamed
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.files.state import Reading, RereadError, Stray
from betawatch.monitor.support.errors import UserError

_LABEL = re.compile(
    r".*:$|# |(grand |sub-?)?(totals?|totale|summe|gesamt|somme|итого|合计|合計)\b"
    r"|(sum|average|mean|count|source|notes?|units?)(:|$)",
    re.IGNORECASE,
)
_MOST_EXAMINED = 20_000
_EDGE_ROWS = 5


@dataclass(frozen=True, eq=False)
class _Margins:
    """The lines to leave out: some one by one, and all from `end` on."""

    lines: set[int] = field(default_factory=set)
    end: float = np.inf


class _Odd(NamedTuple):
    """A line that is no plain row."""

    line: int
    cells: list[str]

    @property
    def filled(self) -> list[str]:
        return [cell for cell in self.cells if cell]


def without_margins(table: Table, timed: Mask, reading: Reading) -> tuple[Mask, list[Stray]]:
    """Which rows, and which strays, belong to the table. `timed` rows surely do."""
    plain = timed if table.time else _plain_without_times(table)
    if not reading.has_margins or (not table.strays and plain.all()):
        return np.ones(len(table), dtype=bool), table.strays
    margins = _Survey(table, plain, reading).margins(_odd_lines(table, plain))
    inside = (table.lines < margins.end) & ~np.isin(table.lines, list(margins.lines))
    strays = [s for s in table.strays if s.line < margins.end and s.line not in margins.lines]
    return inside, strays


def _plain_without_times(table: Table) -> Mask:
    """All but remarks near the edges, unless the rows further in look just the same."""
    plain, rows = np.ones(len(table), dtype=bool), range(len(table))
    if rows and not _is_remark(list(table.texts(len(rows) // 2).values())):
        for row in {*rows[:_EDGE_ROWS], *rows[-_EDGE_ROWS:]}:
            plain[row] = not _is_remark(list(table.texts(row).values()))
    return plain


def _odd_lines(table: Table, plain: Mask) -> list[_Odd]:
    rows = np.flatnonzero(~plain).tolist()
    if len(rows) > 2 * _MOST_EXAMINED:
        rows = rows[:_MOST_EXAMINED] + rows[-_MOST_EXAMINED:]
    odd = [_Odd(int(table.lines[row]), list(table.texts(row).values())) for row in rows]
    odd += [_Odd(stray.line, [cell.strip() for cell in stray.cells]) for stray in table.strays]
    return sorted(odd)


def _is_remark(cells: list[str]) -> bool:
    """Words alone, or figures under a label such as "Total"."""
    words = [cell for cell in cells if cell and (is_word(cell) or cell == "%")]
    figures = [cell for cell in cells if cell not in words and any(map(str.isdigit, cell))]
    return not figures or any(_LABEL.match(word) for word in words)


class _Survey:
    def __init__(self, table: Table, plain: Mask, reading: Reading) -> None:
        self._table, self._reading = table, reading
        self._rows = np.flatnonzero(plain)
        self._lines = table.lines[plain]
        self._names = [fold(name) for name in table.names]

    def margins(self, odd: list[_Odd]) -> _Margins:
        margins = _Margins({row.line for row in odd if not row.filled})
        remarks = []
        for row in odd:
            if not row.filled:
                continue
            above = int(self._lines.searchsorted(row.line))
            if self._starts_another_table(row, above):
                margins = self._end_at(row, above, margins)
                break
            at_edge = above == len(self._lines) or (above == 0 and not self._reading.appended)
            if self._named_in_place(row):
                margins.lines.add(row.line)
            elif (at_edge or row.filled[0].startswith("# ")) and _is_remark(row.cells):
                remarks.append(row)
        if remarks := [row for row in remarks if row.line < margins.end]:
            margins.lines.update(row.line for row in remarks)
            shown = ", ".join(f"{row.line} ({excerpt(row.filled[0], 30)!r})" for row in remarks[:3])
            more = f" and {len(remarks) - 3} more" if len(remarks) > 3 else ""
            self._reading.notice(f"Left out as no data: {self._reading.unit} {shown}{more}.")
        return margins

    def _named_in_place(self, row: _Odd) -> bool:
        names = [fold(cell or unnamed(at)) for at, cell in enumerate(row.cells)]
        if len(names) != len(self._names):
            return False
        others = {name for name, own in zip(names, self._names, strict=True) if name != own}
        return 2 * len(others) < len(names) and others.isdisjoint(self._names)

    def _starts_another_table(self, row: _Odd, above: int) -> bool:
        filled = row.filled
        if len(filled) < min(2, len(self._names)) or not all(map(is_word, filled)):
            return False
        repeats = self._named_in_place(row)
        renames = not repeats and len({fold(cell) for cell in filled} & set(self._names)) >= 2
        if self._reading.appended and (repeats or renames or len(filled) == len(self._names)):
            raise RereadError
        if above == 0 or filled[0].startswith("#"):
            return False
        set_apart = row.line > self._lines[above - 1] + 1
        if renames and not set_apart:
            raise UserError(
                f"The header changes on {self._reading.unit} {row.line}. "
                "Move the rows from there on into a file of their own."
            )
        if not set_apart or above == len(self._lines):
            return renames
        follows = self._lines[above] == row.line + 1 and len(filled) == len(self._names)
        return renames or self._times_start_again(above) or (follows and not repeats)

    def _times_start_again(self, above: int) -> bool:
        table, layout = self._table, self._reading.layout
        if not table.time:
            return False
        first, before, after = (
            table.written[self._rows[at]].strip() for at in (0, above - 1, above)
        )
        if (before + after).isdigit() and abs(len(before) - len(after)) > 1:
            return True
        return after == first and not (layout.key or layout.group_by)

    def _end_at(self, row: _Odd, above: int, margins: _Margins) -> _Margins:
        reading = self._reading
        reading.dialect = None
        reading.notice(
            f"Read only the first table. Left out another that starts on {reading.unit} "
            f"{row.line}, and all that follows it."
        )
        return _Margins(margins.lines, int(self._lines[above - 1]) + 1)
