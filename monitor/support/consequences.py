"""A change in plain words, consequence first: the same sentence in alerts, commands and pages.

Breaks are as audits and alerts store them. Those stored by version 0.1 lack the consequence.
"""

from collections.abc import Collection, Mapping
from typing import Any, NamedTuple

from betawatch.core.estimates.loss import NOTICEABLE
from betawatch.monitor.support.wording import listed, number

Found = Mapping[str, Any]

NONE_NAMED = "no single coefficient stands out"
_MOST_NAMED = 3
_REVERSED = 0.2  # of a slope's move, on each side of zero, for its sign to have turned
_MOSTLY_LEVEL, _ALL_LEVEL = 0.45, 0.8  # the mean's share of a shift's size; with less it is a tilt


class Subject(NamedTuple):
    """What a sentence is about: the response, and the names of its coefficients."""

    response: str
    names: Collection[str]

    @property
    def given(self) -> str:
        """A change is in the response for given regressors, whatever it did by itself."""
        names = [name for name in self.names if name != "Intercept"]
        if len(names) == 1 and names[0].isidentifier():
            return f" for the same {names[0]}"
        return " for the same inputs" if names else ""


def coefficient_name(name: str, dummies: Any) -> str:
    if name == "Intercept":
        return "intercept"
    return f"effect of {name}" if name in dummies else f"slope on {name}"


def _values(change: Found) -> str:
    before, after = change["before"], change["after"]
    digits = [2 if value is not None and abs(value) < 1 else 3 for value in (before, after)]
    while number(before, digits[0]) == number(after, digits[1]) and digits[0] < 12:
        digits = [d + 1 for d in digits]
    return f"{number(before, digits[0])} to {number(after, digits[1])}"


def _moved(change: Found, dummies: Any) -> str:
    return f"{coefficient_name(change['name'], dummies)} moved from {_values(change)}"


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
    share = found.get("shift_percent")
    return number(abs(found["shift"])) + (f" ({percent(share)})" if share else "")


def percent(share: float) -> str:
    return f"{number(abs(share), 2 if abs(share) < 99.5 else 3)}%"


def shift_cell(found: Found) -> str:
    """For a table."""
    if found.get("rms_shift") is None:
        return "n/a"
    if not is_level(found):
        return f"±{amount(found)}"
    return f"{'+' if found['shift'] > 0 else '−'}{amount(found)}"


def ratio_cell(ratio: float | None) -> str:
    if ratio is None:
        return "n/a"
    return f"{ratio - 1:+.0%}".replace("-", "−") if ratio < 2 else f"{number(ratio, 2)}×"


def _tilted(found: Found) -> Found | None:
    """The one slope that tells a change which is not of level, if one does."""
    if is_level(found) or found.get("ambiguous", True):
        return None
    slopes = [change for change in visible(found) if change["name"] != "Intercept"]
    known = len(slopes) == 1 and None not in (slopes[0]["before"], slopes[0]["after"])
    return slopes[0] if known else None


def went(found: Found, subject: Subject, *, drift: bool = False) -> str:
    """What moved, which way and by how much."""
    response = subject.response
    if is_level(found):
        verbs = ("has drifted up", "has drifted down") if drift else ("rose", "fell")
        uneven = " on average" * (abs(found["shift"]) < _ALL_LEVEL * found["rms_shift"])
        return f"{response} {verbs[found['shift'] < 0]} by {amount(found)}{uneven}{subject.given}"
    if not (slope := _tilted(found)):
        return f"{response} rose in some rows and fell in others{subject.given}"
    name, before, after = slope["name"], slope["before"], slope["after"]
    if name in found.get("dummies", ()):
        return f"the effect of {name} on {response} moved from {_values(slope)}"
    how = "more strongly" if abs(after) > abs(before) else "less strongly"
    if before * after < 0 and min(abs(before), abs(after)) > _REVERSED * abs(after - before):
        how = "in the opposite way"
    return f"{response} responded {how} to {name} (slope {_values(slope)})"


def further_cause(found: Found) -> str:
    """The coefficients that moved, unless `went` has said it."""
    return "" if _tilted(found) else what_moved(found)


def errors_went(found: Found, *, drift: bool = False) -> str:
    """The deployed model's, of a break that has a `loss`."""
    ratio, rose, fell = found["loss_ratio"], "grew", "fell"
    if drift:
        rose, fell = "have drifted up", "have drifted down"
    if ratio is None:
        return f"{rose} from nothing" if found["loss"]["rmse_after"] else "stayed at nothing"
    if ratio >= 2:
        return f"{rose} to {number(ratio, 2)} times their size"
    if ratio >= NOTICEABLE:
        return f"{rose} by {ratio - 1:.0%}"
    return f"{fell} by {1 - ratio:.0%}" if NOTICEABLE * ratio < 1 else "kept their size"


def rmse_went(found: Found) -> str:
    loss = found["loss"]
    return f"RMSE went from {number(loss['rmse_before'])} to {number(loss['rmse_after'])}"


def _rest(found: Found, cause: Found | None) -> str:
    """Only a deployed model has errors to speak of."""
    parts = [] if is_level(found) else [f"that is about {amount(found)} in a typical row"]
    if loss := found.get("loss"):
        sizes = f"RMSE {number(loss['rmse_before'])} to {number(loss['rmse_after'])}"
        parts.append(f"the errors of {loss['prediction']} {errors_went(found)} ({sizes})")
    if cause and not _tilted(found):
        parts.append(what_moved(cause))
    return "".join(f"; {part}" for part in parts if part)


def step_sentence(found: Found, subject: Subject) -> str:
    ends = dict.fromkeys(found["interval_labels"] or ())
    when = f"around {found['label']} (95%: {' to '.join(ends)})"
    when = when if len(ends) > 1 else f"{'from' if ends else 'around'} {found['label']}"
    return f"{went(found, subject)} {when}{_rest(found, found)}"


def episode_sentence(found: Found, subject: Subject, first: Found | None) -> str:
    """`first` is the break that began it, if one regime is all that it holds."""
    found = {**(first or {}), **found}
    stood = "" if found["stood_at"] is None else f", stood at {number(found['stood_at'])}"
    when = f"from {found['first_label']}{stood}, and came back after {found['last_label']}"
    return f"{went(found, subject)} {when}{_rest(found, None if stood else first)}"


def drift_sentence(
    found: Found, subject: Subject, before: str | None, since: str, cause: Found | None
) -> str:
    found = {**(cause or {}), **found}
    when = (
        f"comparing the rows since {since} with those {f'up to {before}' if before else 'before'}"
    )
    return f"{went(found, subject, drift=True)}, {when}{_rest(found, cause)}"
