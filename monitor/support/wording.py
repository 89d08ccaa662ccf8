"""Breaks and verdicts in plain words: the same sentence in alerts, commands and pages."""

from collections.abc import Mapping
from datetime import timedelta
from typing import Any

from betawatch.monitor.support.timeaxis import to_moment

_MOST_NAMED = 3
_MOSTLY_LEVEL = 0.75  # of a shift's size: with a smaller mean, it is a tilt
_FAR_FROM_ZERO = 3  # standard deviations, for a percentage of the level to mean something
_NOTICEABLE_RATIO = 1.05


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


def _moved(change: Mapping[str, Any]) -> str:
    before, after = change["before"], change["after"]
    digits = [2 if value is not None and abs(value) < 1 else 3 for value in (before, after)]
    while number(before, digits[0]) == number(after, digits[1]) and digits[0] < 12:
        digits = [d + 1 for d in digits]
    name = "intercept" if change["name"] == "Intercept" else f"slope on {change['name']}"
    return f"{name} moved from {number(before, digits[0])} to {number(after, digits[1])}"


def what_moved(found: Mapping[str, Any]) -> str:
    """`found` is a break as audits and alerts store it."""
    changed = found["changed"]
    parts = [_moved(change) for change in changed[:_MOST_NAMED]]
    if len(changed) > _MOST_NAMED:
        parts.append(f"{len(changed) - _MOST_NAMED} more")
    joint = " or " if found["ambiguous"] else " and "
    return joint.join(filter(None, [", ".join(parts[:-1]), *parts[-1:]]))


def _when(found: Mapping[str, Any]) -> str:
    labels = found["interval_labels"]
    return f"around {found['label']}" + (
        f" (95%: {' to '.join(dict.fromkeys(labels))})" if labels else ""
    )


def _cost(found: Mapping[str, Any]) -> str:
    ratio = found["error_ratio"]
    if ratio is None or ratio < _NOTICEABLE_RATIO:
        return ""
    if ratio < 2:
        return f"; errors are {ratio - 1:.0%} larger"
    return f"; errors are {number(ratio, 2)} times as large"


def alert_sentence(
    found: Mapping[str, Any], response: str, size: float, expected: float, noise: float
) -> str:
    """The consequence first. `size` is the shift's root mean square, and `expected` the level."""
    shift, when = found["shift"], _when(found) + _cost(found)
    # An intercept beside a slope only offsets it, and of two suspects either may be innocent.
    slopes = [change for change in found["changed"] if change["name"] != "Intercept"]
    moved = (
        "" if found["ambiguous"] else what_moved({**found, "changed": slopes or found["changed"]})
    )
    if abs(shift) < _MOSTLY_LEVEL * size:
        tilt = f"{response} moved by about {number(size)} either way against the model"
        return f"{moved if moved and slopes else tilt} {when}"
    has_scale = "(" not in response and expected > max(_FAR_FROM_ZERO * noise, -shift / 1.1)
    share = f" ({number(100 * abs(shift) / expected, 2)}%)" if has_scale else ""
    level = f"{response} {'rose' if shift > 0 else 'fell'} by {number(abs(shift))}{share}"
    return f"{level} against the model {when}" + (f"; {moved}" if moved else "")


def drift_sentence(found: Mapping[str, Any], response: str, before: str) -> str:
    way = f"{'up' if found['shift'] > 0 else 'down'} by {number(abs(found['shift']))}"
    cause = f"; {what_moved(found)}" if found["changed"] else ""
    return (
        f"{response} has drifted {way} on average against the model, from the rows up to {before} "
        f"to those since {found['label']}{_cost(found)}{cause}"
    )


def break_sentence(found: Mapping[str, Any]) -> str:
    sentence = f"{what_moved(found)} {_when(found)}"
    if found["ambiguous"] and len(found["changed"]) > 1:
        sentence += "; the data cannot tell which"
    return sentence


def verdict(audit: Mapping[str, Any]) -> str:
    """An audit's answer in a sentence or two."""
    evidence = f"({p_clause(audit['p_value'])}, {count(audit['n'], 'row')})"
    doubt = "" if audit["reliable"] else " The data is too short or too persistent to be sure."
    breaks = audit["breaks"]
    if len(breaks) == 1:
        return f"The coefficients changed {evidence}: {break_sentence(breaks[0])}.{doubt}"
    if breaks:
        latest = break_sentence(breaks[-1])
        return f"The coefficients changed {len(breaks)} times {evidence}. Last, {latest}.{doubt}"
    if audit["rejected"]:
        return f"The coefficients changed {evidence}, but at no one date.{doubt}"
    reach = audit["detectable_effect"]
    if reach is not None and audit["reliable"]:
        doubt = f" A change of {reach:.2g}σ in the fitted values would likely have shown."
    return f"No coefficient change found {evidence}.{doubt}"
