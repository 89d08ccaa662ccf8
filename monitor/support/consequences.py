"""A change in plain words, consequence first: the same sentence in alerts, commands and pages.

Breaks are as audits and alerts store them. Those stored by version 0.1 lack the consequence.
"""

from collections.abc import Mapping
from typing import Any

from betawatch.monitor.support.wording import listed, number

Found = Mapping[str, Any]

NONE_NAMED = "no single coefficient stands out"
_MOST_NAMED = 3
_MOSTLY_LEVEL, _ALL_LEVEL = 0.45, 0.8  # the mean's share of a shift's size; with less it is a tilt
_NOTICEABLE_RATIO = 1.05
_BEYOND_A_REFIT = 2  # errors that a refit leaves this much larger make its gain alone sound mild


def coefficient_name(name: str, dummies: Any) -> str:
    if name == "Intercept":
        return "intercept"
    return f"effect of {name}" if name in dummies else f"slope on {name}"


def _moved(change: Found, dummies: Any) -> str:
    before, after = change["before"], change["after"]
    digits = [2 if value is not None and abs(value) < 1 else 3 for value in (before, after)]
    while number(before, digits[0]) == number(after, digits[1]) and digits[0] < 12:
        digits = [d + 1 for d in digits]
    name = coefficient_name(change["name"], dummies)
    return f"{name} moved from {number(before, digits[0])} to {number(after, digits[1])}"


def visible(found: Found) -> list[Found]:
    return [c for c in found["changed"] if c["name"] in found.get("visible", [c["name"]])]


def what_moved(found: Found) -> str:
    """Empty when no coefficient can be singled out."""
    changed = visible(found)
    parts = [_moved(change, found.get("dummies", ())) for change in changed[:_MOST_NAMED]]
    if len(changed) > _MOST_NAMED:
        parts.append(f"{len(changed) - _MOST_NAMED} more")
    if found["ambiguous"] and len(parts) > 1:
        return f"{listed(parts, 'or')} (the data cannot tell which)"
    return listed(parts)


def is_level(found: Found) -> bool:
    return bool(abs(found["shift"]) >= _MOSTLY_LEVEL * found["rms_shift"])


def amount(found: Found) -> str:
    """How far the outcomes moved, without a sign."""
    if not is_level(found):
        return number(found["rms_shift"])
    share = found["shift_percent"]
    return number(abs(found["shift"])) + (f" ({percent(share)})" if share else "")


def percent(share: float) -> str:
    return f"{number(abs(share), 2 if abs(share) < 99.5 else 3)}%"


def shift_cell(found: Found) -> str:
    """For a table."""
    if found.get("rms_shift") is None:
        return "n/a"
    if not is_level(found):
        return f"{amount(found)} either way"
    return f"{'+' if found['shift'] > 0 else '−'}{amount(found)}"


def ratio_cell(ratio: float | None) -> str:
    if ratio is None:
        return "n/a"
    return f"+{ratio - 1:.0%}" if ratio < 2 else f"{number(ratio, 2)}×"


def _went(found: Found, response: str, verbs: tuple[str, str, str]) -> str:
    if not is_level(found):
        return f"{response} {verbs[2]} by about {amount(found)} either way against the model"
    uneven = " on average" * (abs(found["shift"]) < _ALL_LEVEL * found["rms_shift"])
    return f"{response} {verbs[found['shift'] < 0]} by {amount(found)}{uneven} against the model"


def _cost(found: Found, *, over: bool = False) -> str:
    ratio, growth = found["error_ratio"], found.get("error_growth")
    if ratio is None:
        return ""
    if growth and growth >= _BEYOND_A_REFIT * ratio:
        if over:
            return f"; errors were {number(growth, 2)} times what they had been"
        cut = f"cut them by {1 - 1 / ratio:.0%}" if ratio >= _NOTICEABLE_RATIO else "not help"
        return f"; errors are {number(growth, 2)} times what they were, and a refit would {cut}"
    if ratio < _NOTICEABLE_RATIO:
        return ""
    larger = f"{ratio - 1:.0%} larger" if ratio < 2 else f"{number(ratio, 2)} times as large"
    return f"; errors were {larger}" if over else f"; errors are {larger} until it is refitted"


def _cause(found: Found | None) -> str:
    return f"; {moved}" if found and (moved := what_moved(found)) else ""


def step_sentence(found: Found, response: str, *, over: bool = False) -> str:
    """`over` says that a later change has followed it."""
    ends = dict.fromkeys(found["interval_labels"] or ())
    when = f"around {found['label']} (95%: {' to '.join(ends)})"
    when = when if len(ends) > 1 else f"{'from' if ends else 'around'} {found['label']}"
    went = _went(found, response, ("rose", "fell", "moved"))
    return f"{went} {when}{_cost(found, over=over)}{_cause(found)}"


def episode_sentence(found: Found, response: str, first: Found | None) -> str:
    """`first` is the break that began it, if one regime is all that it holds."""
    went = _went(found, response, ("rose", "fell", "moved"))
    stood = "" if found["stood_at"] is None else f", stood at {number(found['stood_at'])}"
    when = f"from {found['first_label']}{stood}, and came back after {found['last_label']}"
    return f"{went} {when}{_cost(found, over=True)}{'' if stood else _cause(first)}"


def drift_sentence(
    found: Found,
    response: str,
    before: str | None,
    since: str,
    cause: Found | None,
    *,
    over: bool = False,
) -> str:
    went = _went(found, response, ("has drifted up", "has drifted down", "has drifted"))
    when = (
        f"comparing the rows since {since} with those {f'up to {before}' if before else 'before'}"
    )
    return f"{went}, {when}{_cost(found, over=over)}{_cause(cause)}"
