"""Whether 1,234 is about one or about a thousand, settled by the table's other numbers."""

import re
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from betawatch.monitor.data.files.names import find_column
from betawatch.monitor.data.files.numbers import OTHER_MARK, mark_votes, reads_either_way
from betawatch.monitor.data.files.state import Reading, RereadError, option
from betawatch.monitor.support.errors import UserError

_CURE = f'Set {option("decimal")} to "," or "." to name the decimal mark.'
_BELOW_A_THOUSAND = re.compile(r"^ *-?[1-9]\d{0,2} *$", re.MULTILINE)


class DecimalMarks:
    """A whole file speaks for itself; a few new rows follow what was settled before."""

    def __init__(self, reading: Reading) -> None:
        self._reading = reading
        follows = reading.appended or reading.pushed
        self._open = not (reading.decimal or (follows and reading.conventions.decimal))
        self._guess = "."
        self._guessed = ""  # a cell that was read by the guess

    def of(self, name: str) -> str:
        conventions = self._reading.conventions
        mark = conventions.decimal or self._guess
        usual = name not in conventions.other_decimal
        return self._reading.decimal or (mark if usual else OTHER_MARK[mark])

    def learn(self, columns: Mapping[str, Sequence[Any]]) -> None:
        if not self._open:
            return
        reading = self._reading
        texts = {name: _text_cells(cells) for name, cells in columns.items()}
        needed = [find_column(texts, name) for name in reading.layout.needed]
        used = {name: texts[name] for name in needed if name} or texts
        votes = {name: mark_votes(text) for name, text in texts.items()}
        total = sum((votes[name] for name in used), Counter[str]())
        if total := total or sum(votes.values(), Counter[str]()):
            self._settle(_winner(total), votes)
        elif not (reading.conventions.decimal or self._guessed):
            self._make_guess(used)

    def _settle(self, mark: str, votes: Mapping[str, Counter[str]]) -> None:
        if self._reading.appended:
            raise RereadError  # the earlier lines were read by a guess
        if self._guessed and mark != self._guess:
            raise UserError(f"{self._guessed} could have decimals or thousands. {_CURE}")
        conventions = self._reading.conventions
        conventions.decimal, self._open = mark, False
        conventions.other_decimal = [
            name for name, own in votes.items() if own[OTHER_MARK[mark]] > own[mark]
        ]

    def _make_guess(self, texts: Mapping[str, str]) -> None:
        """The delimiter is the last clue: semicolons go with decimal commas."""
        reading = self._reading
        delimiter = reading.dialect.delimiter if reading.dialect else ""
        doubts = (
            (mark, name, reads_either_way(texts[name], mark)) for mark in ",." for name in texts
        )
        written, name, example = next((doubt for doubt in doubts if doubt[2]), ("", "", None))
        if example is None:
            return
        self._guessed = f"{example!r} in {name!r}"
        no_clue = written == "," and delimiter not in (",", ";")
        # Beside a bare 987, a 1.234 may well be in the thousands.
        if no_clue or (delimiter in (";", "\t") and _BELOW_A_THOUSAND.search(texts[name])):
            cure = "Send plain numbers." if reading.pushed else _CURE
            raise UserError(f"{self._guessed} could have decimals or thousands. {cure}")
        self._guess = written if delimiter == ";" else "."
        if not reading.appended and (written == "," or delimiter == ";"):
            meaning = "decimals" if written == self._guess else "thousands"
            reading.notice(f"{self._guessed} was read as having {meaning}. {_CURE}")


def _winner(votes: Counter[str]) -> str:
    return "," if votes[","] > votes["."] else "."


def _text_cells(cells: Sequence[Any]) -> str:
    try:
        return "\n".join(cells)
    except TypeError:
        return "\n".join([cell for cell in cells if type(cell) is str])
