"""Numbers, times and lists as people read them."""

from collections.abc import Sequence
from datetime import timedelta

from betawatch.monitor.support.timeaxis import to_moment


def number(value: float | None, digits: int = 3) -> str:
    """With a true minus sign, and without an exponent unless the value is tiny or huge."""
    if value is None:
        return "n/a"
    text = f"{value:.{digits}g}"
    if "e+" in text and abs(value) < 1e12:
        text = f"{float(text):,.0f}"
    return text.replace("-", "−")


def p_value(value: float | None) -> str:
    if value is None:
        return "n/a"
    return "< 1e-08" if value < 1e-8 else f"{value:.2g}"


def p_clause(value: float) -> str:
    shown = p_value(value)
    return f"p {shown}" if shown.startswith("<") else f"p = {shown}"


def count(amount: int, noun: str) -> str:
    return f"{amount:,} {noun}{'' if amount == 1 else 's'}"


def clock_time(stamp: int) -> str:
    return f"{to_moment(stamp):%Y-%m-%d %H:%M:%S} UTC"


def duration(span: timedelta) -> str:
    for unit, seconds in (("day", 86_400), ("hour", 3600), ("minute", 60)):
        if span.total_seconds() >= 2 * seconds:
            return count(round(span.total_seconds() / seconds), unit)
    return count(round(span.total_seconds()), "second")


def one_line(text: str) -> str:
    return " ".join("".join(c if c.isprintable() else " " for c in text).split())


def listed(parts: Sequence[str], joint: str = "and") -> str:
    return f" {joint} ".join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))
