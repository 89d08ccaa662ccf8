"""Parses what stands inside a function's brackets. These tables are all that can be evaluated."""

import math
from collections.abc import Callable
from functools import reduce

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.monitor.data.formula.conditions import COMPARISONS, Same, combination, comparison
from betawatch.monitor.data.formula.frame import number_text
from betawatch.monitor.data.formula.nodes import (
    Apply,
    Lag,
    Match,
    Node,
    Number,
    Variable,
    call_code,
)
from betawatch.monitor.data.formula.timeterms import CALENDAR, Trend
from betawatch.monitor.data.formula.tokens import QUOTING, Token, Tokens
from betawatch.monitor.support.errors import suggest

MAX_LAG = 10_000
MAX_POWER = 10
_MAX_HEIGHT = 150
_OVERFLOW = "is too large"

_FUNCTIONS: dict[str, tuple[Callable[..., Floats], str]] = {
    "log": (np.log, "takes the log of a value that is not positive"),
    "sqrt": (np.sqrt, "takes the root of a negative value"),
    "abs": (np.abs, _OVERFLOW),
    "I": (np.positive, _OVERFLOW),
}
_OPERATORS: dict[str, tuple[Callable[..., Floats], str, int]] = {
    "+": (np.add, _OVERFLOW, 1),
    "-": (np.subtract, _OVERFLOW, 1),
    "*": (np.multiply, _OVERFLOW, 2),
    "/": (np.divide, "divides by zero", 2),
}
_NEGATION, _POWER = 3, 4  # bindings, as in the table above
_NAMES = ("lag", "diff", *_FUNCTIONS, "C", "trend", *CALENDAR, "season")


def column_or_call(tokens: Tokens, name: Token) -> Node:
    """What begins with this name, which has just been taken."""
    if name.kind == "quoted" or not tokens.accept("("):
        return Variable(name.text.strip())
    function = name.text
    if function == "C":
        cure = "Use it as a term on the right, around a column or its lag: C(x) or C(lag(x))."
        raise tokens.error("C() cannot stand there", cure)
    if function in (*CALENDAR, "season"):
        raise tokens.error(f"{function}() cannot stand there", "Use it as a term on the right.")
    if function == "trend":
        no_argument(tokens, function)
        return Trend()
    if function not in _NAMES:
        raise tokens.error(
            f"{function!r} is not a function", f"{suggest(function, _NAMES)} {QUOTING}"
        )
    with tokens.nested():
        node = condition(tokens)
        rows = _lag_length(tokens) if function in ("lag", "diff") and tokens.accept(",") else 1
    code = call_code(function, node, rows)
    if function in _FUNCTIONS:
        return Apply(code, *_FUNCTIONS[function], node)
    if node.memory + rows > MAX_LAG:
        raise tokens.error(f"a lag reaches back more than {MAX_LAG:,} rows", "Use a shorter one.")
    if function == "lag":
        return Lag(node, rows)
    return Apply(code, np.subtract, _OVERFLOW, node, Lag(node, rows, within=code))


def no_argument(tokens: Tokens, function: str) -> None:
    if not tokens.accept(")"):
        raise tokens.error(f"{function}() reads the time column", "Leave its brackets empty.")


def condition(tokens: Tokens, sign: str = "|") -> Node:
    """Arithmetic, or comparisons joined by & and |. As in R, & binds the tighter of the two."""

    def operand() -> Node:
        return condition(tokens, "&") if sign == "|" else compared(tokens, expression(tokens))

    node = operand()
    while tokens.accept(sign):
        right = operand()
        node = _binding(0, combination(_joined(node, sign, right), sign, node, right))
        _check_height(tokens, node)
    return node


def compared(tokens: Tokens, node: Node) -> Node:
    """The node, or its comparison with what follows."""
    if not (sign := tokens.accept(*COMPARISONS)):
        return node
    equality = sign in ("==", "!=")
    if tokens.next.kind == "text" or (equality and node.source and tokens.label_follows()):
        minus, label = tokens.accept("-") or "", tokens.take()
        if node.source is None or not equality or not label.text.strip():
            cure = "Write it as in status == 'lost', with the label in quotes."
            raise tokens.error(f"{sign} does not stand between a column and a label", cure)
        return Match(node, sign, minus + label.text)
    right = expression(tokens)
    if tokens.accept(*COMPARISONS):
        raise tokens.error("comparisons are chained", "Join them, as in (a < x) & (x < b).")
    if equality and node.source and right.source:
        return Same(node, sign, right)
    return _binding(0, comparison(_joined(node, sign, right), sign, node, right))


def _joined(left: Node, sign: str, right: Node) -> str:
    return f"{_bracketed(left, 1)} {sign} {_bracketed(right, 1)}"


def _check_height(tokens: Tokens, node: Node) -> None:
    if node.height > _MAX_HEIGHT:
        raise tokens.error("one term holds too much arithmetic", "Compute it in the data.")


def product_of(nodes: list[Node]) -> Node:
    return reduce(lambda left, right: _binary("*", left, right), nodes)


def expression(tokens: Tokens, signs: tuple[str, str] = ("+", "-")) -> Node:
    def operand() -> Node:
        return expression(tokens, ("*", "/")) if "+" in signs else _signed(tokens)

    node = operand()
    while sign := tokens.accept(*signs):
        node = _binary(sign, node, operand())
        _check_height(tokens, node)
    return node


def _binary(sign: str, left: Node, right: Node) -> Node:
    function, problem, binding = _OPERATORS[sign]
    code = f"{_bracketed(left, binding)} {sign} {_bracketed(right, binding + 1)}"
    return _binding(binding, Apply(code, function, problem, left, right))


def _signed(tokens: Tokens) -> Node:
    negative = tokens.accept("+", "-") == "-"
    node = _power(tokens)
    if not negative:
        return node
    return _binding(_NEGATION, Apply(f"-{_bracketed(node, _POWER)}", np.negative, _OVERFLOW, node))


def _power(tokens: Tokens) -> Node:
    base = _atom(tokens)
    if not tokens.accept("**", "^"):
        return base
    power = _exponent(tokens)
    if not 0 < abs(power) <= MAX_POWER or tokens.accept("**", "^"):
        raise tokens.error(
            "a power is not allowed",
            f"Use one plain number from -{MAX_POWER} to {MAX_POWER} other than 0, as in I(x ** 2).",
        )
    code = f"{_bracketed(base, _POWER + 1)} ** {number_text(power)}"
    return _binding(_POWER, Apply(code, lambda x: np.power(x, power), "has no finite value", base))


def _exponent(tokens: Tokens) -> float:
    """A signed number or a bracketed fraction; NaN for anything else."""
    if tokens.accept("("):
        with tokens.nested():
            top = _exponent(tokens)
            bottom = _exponent(tokens) if tokens.accept("/") else 1.0
        return top / bottom if bottom else math.nan
    sign = -1 if tokens.accept("+", "-") == "-" else 1
    token = tokens.take()
    return sign * float(token.text) if token.kind == "number" else math.nan


def _atom(tokens: Tokens) -> Node:
    if tokens.accept("("):
        with tokens.nested():
            return condition(tokens)
    if tokens.next.kind in ("name", "quoted"):
        return column_or_call(tokens, tokens.take())
    if tokens.next.kind != "number":
        raise tokens.unexpected("a column or a number")
    value = float(tokens.take().text)
    if math.isinf(value):
        raise tokens.error("a number is too large", "Use a smaller one.")
    return Number(value)


def _lag_length(tokens: Tokens) -> int:
    token = tokens.take()
    if token.kind != "number" or not float(token.text).is_integer() or float(token.text) < 1:
        raise tokens.error(
            "a lag is not a whole number of rows, 1 or more",
            "Write it as in lag(x, 2); a formula cannot look at later rows.",
        )
    return int(float(token.text))


def _bracketed(node: Node, binding: int) -> str:
    return node.code if node.binding >= binding else f"({node.code})"


def _binding(binding: int, node: Node) -> Node:
    node.binding = binding
    return node
