"""Splits a formula into names, numbers and signs, and words the errors that point into it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Literal

from betawatch.monitor.support.errors import UserError

MAX_LENGTH = 10_000
MAX_NESTING = 10
QUOTING = "Put a name that holds spaces or signs in backticks, as in `Mkt-RF`."

_NUMBER = re.compile(r"([0-9]+\.?[0-9]*|\.[0-9]+)([eE][-+]?[0-9]+)?")
_SIGN = re.compile(r"\*\*|[=!<>]=|[-+*/^:~(),<>&|]")
_KEYWORD = re.compile(r"(period|harmonics)\s*=(?!=)")
_QUOTES = {'"': '"', "'": "'", "“": "”"}
_HINTS = {
    ".": "Write functions bare, as in log(x), list each column, and put a name that holds a dot "
    "in backticks.",
    "=": "Separate the response from the regressors with ~, give a lag as in lag(x, 2), and "
    "name a label as in status == 'lost'.",
    "−": "Use the plain minus sign, -.",
}


@dataclass(frozen=True)
class Token:
    kind: Literal["name", "quoted", "text", "keyword", "number", "sign", "end"]
    text: str
    position: int


class Tokens:
    """A cursor over one formula."""

    def __init__(self, text: str) -> None:
        if len(text) > MAX_LENGTH:
            raise UserError(f"The formula is longer than {MAX_LENGTH:,} characters; shorten it.")
        self.text = text
        self._tokens = [*self._scan(), Token("end", "", len(text))]
        self._at = 0
        self._depth = 0

    @property
    def next(self) -> Token:
        return self._tokens[self._at]

    def take(self) -> Token:
        token = self.next
        self._at += token.kind != "end"
        return token

    def accept(self, *signs: str) -> str | None:
        """Takes the next token if it is one of these signs."""
        return self.take().text if self.next.kind == "sign" and self.next.text in signs else None

    def label_follows(self) -> bool:
        """Whether a text is next, or a number that no arithmetic goes on from."""
        first, *rest = self._tokens[self._at : self._at + 3]
        if (first.kind, first.text) == ("sign", "-"):
            first, *rest = rest
        goes_on = (
            rest and rest[0].kind == "sign" and rest[0].text in ("+", "-", "*", "/", "^", "**")
        )
        return first.kind == "text" or (first.kind == "number" and not goes_on)

    def keyword(self, name: str) -> None:
        """Takes `name=`, if it is next."""
        if self.next.kind == "keyword" and self.next.text.startswith(name):
            self.take()

    @contextmanager
    def nested(self) -> Iterator[None]:
        """The inside of a bracket that has just been opened; takes the closing one."""
        self._depth += 1
        if self._depth > MAX_NESTING:
            raise self.error(f"brackets nest more than {MAX_NESTING} deep", "Simplify it.")
        yield
        if not self.accept(")"):
            raise self.unexpected("')'")
        self._depth -= 1

    def unexpected(self, wanted: str) -> UserError:
        token = self.next
        if token.kind == "end":
            return self.error(f"it ends where {wanted} should follow", "Complete it.")
        if token.kind == "text" or token.text in ("==", "!="):
            cure = f"A label is compared inside I(), as in I(plan == 'gold'). {QUOTING}"
        elif token.text in ("<", "<=", ">", ">=", "&", "|"):
            cure = f"A condition goes inside I(), as in I((x > 0) & (x < 9)). {QUOTING}"
        elif token.kind != "sign":
            cure = f"Join terms with +. {QUOTING}"
        elif token.text in ("/", "^", "**"):
            cure = f"Arithmetic goes inside I(), as in I(x {token.text} 2). {QUOTING}"
        else:
            cure = QUOTING
        cause = f"expected {wanted} at character {token.position + 1}, not {token.text!r}"
        return self.error(cause, cure)

    def error(self, cause: str, cure: str) -> UserError:
        shown = self.text if len(self.text) <= 120 else f"{self.text[:120]}…"
        return UserError(f"In the formula {shown!r}, {cause}. {cure}")

    def _scan(self) -> Iterator[Token]:
        at = 0
        while at < len(self.text):
            if self.text[at].isspace():
                at += 1
                continue
            token = self._token_at(at)
            yield token
            at += len(token.text) + 2 * (token.kind in ("quoted", "text"))

    def _token_at(self, at: int) -> Token:
        text, first = self.text, self.text[at]
        if first == "`":
            name, closed, _ = text[at + 1 :].partition("`")
            if not closed or not name.strip():
                raise self.error(f"the backtick at character {at + 1} encloses no name", QUOTING)
            return Token("quoted", name, at)
        if first in _QUOTES:
            label, closed, _ = text[at + 1 :].partition(_QUOTES[first])
            if not closed:
                raise self.error(f"the quote at character {at + 1} is never closed", QUOTING)
            return Token("text", label, at)
        if "season" in text[:at] and (match := _KEYWORD.match(text, at)):
            return Token("keyword", match[0], at)
        if first.isidentifier():
            end = at + 1
            # Unlike \w, this admits the vowel signs and accents of other scripts.
            while end < len(text) and f"_{text[end]}".isidentifier():
                end += 1
            return Token("name", text[at:end], at)
        if match := _NUMBER.match(text, at):
            return Token("number", match[0], at)
        if match := _SIGN.match(text, at):
            return Token("sign", match[0], at)
        cause = f"{first!r} at character {at + 1} is not allowed"
        raise self.error(cause, _HINTS.get(first, QUOTING))
