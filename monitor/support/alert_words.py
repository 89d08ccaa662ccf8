"""An alert for someone just woken: a short headline, then the detail, then what to do."""

from typing import NamedTuple

from betawatch.core.estimates.loss import NOTICEABLE
from betawatch.monitor.support import consequences
from betawatch.monitor.support.consequences import Found, Subject
from betawatch.monitor.support.wording import number

_SCATTERED = 2  # times the noise; no refit takes that away
_BIASED = 0.5  # of the RMSE, for a bias to say which way the errors lie
_REBASELINE = "If the change is real and will last, rebaseline."


class Words(NamedTuple):
    """The headline says what, which way, how much and since when. The others are sentences."""

    headline: str
    detail: str = ""
    advice: str = ""


def words_for(found: Found, subject: Subject) -> Words:
    """`found` is a break. A drift has `compared_until`, the end of its earlier rows. It may have a
    `model_version`, and the one that this `replaced`."""
    drift, version = found["kind"] == "drift", found.get("model_version")
    ends = list(dict.fromkeys(found["interval_labels"] or ()))
    when = f"{'from' if len(ends) == 1 else 'around'} {found['label']}"
    went = consequences.went(found, subject, drift=drift)
    when = f"since {found['compared_until']}" if drift else when
    under = f" under version {version}" if version else ""
    details = []
    if loss := found.get("loss"):
        grew = consequences.errors_went(found, drift=drift)
        headline = f"the errors of {loss['prediction']} {grew}{under} {when}{_bias(loss)}"
        details += [f"Its {consequences.rmse_went(found)}.", f"Over the same rows, {went}."]
    else:
        headline = f"{went}{under} {when}"
    if not consequences.is_level(found):
        amount = number(found["rms_shift"])
        details.append(f"That moves {subject.response} by about {amount} in a typical row.")
    if cause := consequences.further_cause(found):
        details.append(f"In the fit, {cause}.")
    if drift:
        details.append(
            f"The change was gradual. Its size is that of the rows from {found['label']} on."
        )
    elif len(ends) > 1:
        details.append(f"It began between {ends[0]} and {ends[1]} (95% confidence).")
    if found.get("replaced"):
        details.append(f"Version {version} replaced version {found['replaced']} at that time.")
    return Words(headline, " ".join(details), _advice(found))


def worsened(words: Words, found: Found, since: str, rmse: float | None, away: float) -> Words:
    """With the total damage, against the `rmse` before the trouble began, or else as a distance."""
    if rmse and (loss := found.get("loss")):
        total = (
            f"In all, the errors are {number(loss['rmse_after'] / rmse, 2)} times what they were "
            f"before {since} (RMSE {number(rmse)} to {number(loss['rmse_after'])})."
        )
    else:
        total = f"In all, outcomes are about {number(away)} from where they were before {since}."
    return Words(f"worse: {words.headline}", f"{total} {words.detail}".strip(), words.advice)


def _bias(loss: Found) -> str:
    bias = loss["bias_after"]
    if abs(bias) <= _BIASED * loss["rmse_after"] and not loss["binary"]:
        return ""
    return f"; it runs {'low' if bias > 0 else 'high'} by {number(abs(bias))}"


def _advice(found: Found) -> str:
    loss, ratio, growth = found.get("loss"), found["error_ratio"], found["error_growth"]
    if loss and not loss["binary"] and loss["rmse_after"] <= NOTICEABLE * loss["rmse_before"]:
        return f"The model is no worse for it. {_REBASELINE}"
    if found.get("replaced"):
        return f"Check that release first, and consider going back to version {found['replaced']}."
    if ratio is None and growth is not None:
        return "Check the data first: the rows have lost all their noise, as stuck values do."
    if ratio and growth and growth >= _SCATTERED * ratio:
        return (
            f"Check the data first: the rows scatter {number(growth / ratio, 2)} times as widely "
            "as before, which a refit would not mend."
        )
    check = "Find out what changed then, in the data or in the world."
    if loss:
        return f"{check} If it is real and will last, a refit should help."
    return f"{check} {_REBASELINE}"
