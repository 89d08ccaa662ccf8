"""Parses `response ~ terms`, expanding `*`, `:`, brackets and `-` into a list of terms."""

from dataclasses import dataclass, field

from betawatch.core.limits import MAX_COEFFICIENTS
from betawatch.monitor.data.formula.arithmetic import (
    column_or_call,
    compared,
    expression,
    no_argument,
)
from betawatch.monitor.data.formula.nodes import Node
from betawatch.monitor.data.formula.timeterms import CALENDAR, CalendarPart, season
from betawatch.monitor.data.formula.tokens import QUOTING, Tokens

MAX_INTERACTION = 6
_EXAMPLE = "Write it as in 'y ~ x1 + x2', or 'y ~ 1' for the mean alone."


@dataclass(frozen=True)
class Factor:
    """One part of a term. `key` names it in `levels`; `declared` is set by C() and the calendar."""

    key: str
    code: str
    node: Node = field(compare=False)
    declared: bool = False


Term = tuple[Factor, ...]  # the intercept has no factors


def parse(text: str) -> tuple[Node, tuple[Term, ...]]:
    tokens = Tokens(text)
    response = _response(tokens)
    terms = _sum(tokens, [()])
    if tokens.next.kind != "end":
        raise tokens.unexpected("+ or the end")
    if not terms:
        raise tokens.error("no term is left on the right", _EXAMPLE)
    if any(len(term) == 1 and term[0].code == response.code for term in terms):
        cure = f"Remove it there, or use lag({response.code})."
        raise tokens.error(f"{response.label} stands on both sides", cure)
    return response, tuple(sorted(terms, key=bool))


def _response(tokens: Tokens) -> Node:
    if "~" not in tokens.text:
        raise tokens.error("the ~ is missing", _EXAMPLE)
    bracketed = tokens.accept("(")
    if tokens.next.kind not in ("name", "quoted"):
        raise tokens.error("no response stands before the ~", f"{_EXAMPLE} {QUOTING}")
    node = compared(tokens, column_or_call(tokens, tokens.take()))
    if not node.columns:
        raise tokens.error(f"{node.label} uses no column", QUOTING)
    if (bracketed and not tokens.accept(")")) or not tokens.accept("~"):
        cure = f"Arithmetic goes inside I(), as in I(y - z) ~ x. {QUOTING}"
        raise tokens.error("the response is not one column or function", cure)
    return node


def _sum(tokens: Tokens, terms: list[Term]) -> list[Term]:
    """Adds to `terms`, which begin with the intercept at the top level and empty in brackets."""
    outermost = bool(terms)
    sign = tokens.accept("+", "-") or "+"
    while True:
        if outermost and tokens.next.kind == "number" and tokens.next.text in ("0", "1"):
            wanted = (tokens.take().text == "1") == (sign == "+")
            terms = [term for term in terms if term] + ([()] if wanted else [])
        elif sign == "+":
            terms = _distinct(tokens, terms + _crossing(tokens))
        else:
            terms = _without(tokens, terms, _crossing(tokens))
        if not (sign := tokens.accept("+", "-") or ""):
            return terms


def _without(tokens: Tokens, terms: list[Term], unwanted: list[Term]) -> list[Term]:
    dropped = set(map(frozenset, unwanted))
    left = [term for term in terms if frozenset(term) not in dropped]
    if len(left) == len(terms):
        name = ":".join(factor.key for factor in unwanted[0])
        cause = f"'- {name}' removes a term that is not in the model"
        raise tokens.error(cause, f"To subtract, write I(a - b). {QUOTING}")
    return left


def _crossing(tokens: Tokens) -> list[Term]:
    terms = _interaction(tokens)
    while tokens.accept("*"):
        right = _interaction(tokens)
        terms = _distinct(tokens, terms + right + _pairs(tokens, terms, right))
    return terms


def _interaction(tokens: Tokens) -> list[Term]:
    terms = _operand(tokens)
    while tokens.accept(":"):
        terms = _pairs(tokens, terms, _operand(tokens))
    return terms


def _pairs(tokens: Tokens, left: list[Term], right: list[Term]) -> list[Term]:
    terms = [tuple(dict.fromkeys(a + b)) for a in left for b in right]
    if any(len(term) > MAX_INTERACTION for term in terms):
        raise tokens.error(
            f"an interaction joins more than {MAX_INTERACTION} columns", "Use fewer."
        )
    return _distinct(tokens, terms)


def _distinct(tokens: Tokens, terms: list[Term]) -> list[Term]:
    first: dict[frozenset[Factor], Term] = {}
    for term in terms:
        first.setdefault(frozenset(term), term)
    if len(first) > MAX_COEFFICIENTS:
        raise tokens.error(
            f"there are more than {MAX_COEFFICIENTS} coefficients", "Use fewer terms."
        )
    return list(first.values())


def _operand(tokens: Tokens) -> list[Term]:
    if tokens.accept("("):
        with tokens.nested():
            terms = _sum(tokens, [])
        if not terms:
            raise tokens.error("a bracket is left with no term", "Remove it.")
        return terms
    if tokens.next.kind == "number":
        cure = f"Only '+ 1', '- 1' and '+ 0' can; arithmetic goes inside I(). {QUOTING}"
        raise tokens.error(f"the number {tokens.next.text} cannot be a term", cure)
    if tokens.next.kind not in ("name", "quoted"):
        raise tokens.unexpected("a column")
    name = tokens.take()
    if (name.kind, name.text) == ("name", "C") and tokens.accept("("):
        return [(_category(tokens),)]
    if name.kind == "name" and name.text in CALENDAR and tokens.accept("("):
        no_argument(tokens, name.text)
        part = CalendarPart(name.text)
        return [(Factor(part.label, part.code, part, declared=True),)]
    if (name.kind, name.text) == ("name", "season") and tokens.accept("("):
        return [(Factor(wave.label, wave.code, wave),) for wave in season(tokens)]
    node = column_or_call(tokens, name)
    if not (node.columns or node.spaced):
        raise tokens.error(f"{node.label} uses no column", QUOTING)
    return [(Factor(node.label, node.code, node),)]


def _category(tokens: Tokens) -> Factor:
    with tokens.nested():
        node = expression(tokens)
    if node.source is None:
        raise tokens.error("C() holds more than a column or its lag", "Write C(x) or C(lag(x)).")
    return Factor(f"C({node.label})", f"C({node.code})", node, declared=True)
