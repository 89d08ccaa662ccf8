"""An audit's document in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from betawatch.monitor.support import consequences
from betawatch.monitor.support.wording import count, listed, number, p_clause

Audit = Mapping[str, Any]

THE_MODEL = "the model"  # the prediction's name when it comes from `expect`
_MOST_TOLD = 2
_COSTLY = 1.1  # the error ratio at which a lesser change that still holds is told too
_LARGE_BIAS = 0.25  # of the RMSE: a smaller bias follows the breaks
_WORSE_REGIME = 1.5  # times the overall bias, for a regime's own to be worth a sentence
_BEATS = {
    "model": "beats",
    "benchmark": "is beaten by",
    None: "is not clearly better or worse than",
}


def verdict(audit: Audit) -> str:
    """What matters most comes first: a large bias, or else the weightiest change."""
    parts = [stuck_sentence(each) for each in audit["stuck"] if each["still"]]
    parts += _stability(audit)
    if "accuracy" not in audit:
        return " ".join(parts)
    accuracy, test = audit["accuracy"], audit["expectation"]
    who, worst = accuracy["prediction"], worst_regime(audit)
    outweighs = all(abs(accuracy["bias"]) > finding["rms_shift"] for finding in audit["findings"])
    leads = test["rejected"] and (is_large(accuracy) or outweighs)
    judged = [bias_sentence(accuracy, test), *([f"It {worst}."] if worst else [])]
    if worst and not leads:
        judged = [f"{_opening(who)} {worst}.", f"Over all rows it {_bias(accuracy, test)}."]
    contest = list(_contest(_opening(who), audit["benchmark"])) if "benchmark" in audit else []
    first = leads or worst or not audit["rejected"]
    return " ".join([*judged, *parts, *contest] if first else [*parts, *judged, *contest])


def _opening(name: str) -> str:
    return name.capitalize() if name == THE_MODEL else name


def _stability(audit: Audit) -> Iterator[str]:
    rows = count(audit["n"], "row")
    rows += f" in {count(audit['periods'], 'period')}" if audit["periods"] < audit["n"] else ""
    evidence, findings = f"({p_clause(audit['p_value'])}, {rows})", audit["findings"]
    if findings:
        yield from (f"{finding['summary']}." for finding in foremost(findings))
        tally = [count(n, kind) for kind, n in Counter(f["kind"] for f in findings).items()]
        yield f"The coefficients changed {evidence}{f': {listed(tally)}' if findings[1:] else ''}."
    elif audit["rejected"]:
        yield f"The coefficients changed {evidence}, but at no one date."
    else:
        yield f"No coefficient change found {evidence}."
    if audit["season"] and not any(finding["kind"] == "season" for finding in findings):
        yield f"The errors move {_season(audit['season'])}."
    if not audit["reliable"]:
        yield "The data is too short or too persistent to be sure."
    elif not audit["rejected"] and (reach := audit["detectable_shift"]):
        yield (
            f"A lasting change of {number(reach, 2)} ({number(audit['detectable_effect'], 2)}σ) "
            "in the fitted values, midway, would likely have shown."
        )


def foremost(findings: list[Audit]) -> list[Audit]:
    """The weightiest, and one more if that still holds or weighs nearly as much."""
    first, *others = sorted(findings, key=lambda f: (f["kind"] == "season", -f["weight"]))
    lasting = [f for f in others if f is findings[-1] and f["kind"] in ("step", "drift")]
    lasting = [f for f in lasting if (f["error_ratio"] or 2) > _COSTLY]
    return [first, *lasting, *(f for f in others if 2 * f["weight"] > first["weight"])][:_MOST_TOLD]


def finding_sentence(audit: Audit, finding: Audit) -> str:
    response, own = audit["response"], [audit["breaks"][at] for at in finding["breaks"]]
    subject = consequences.Subject(response, audit["regimes"][0]["coefficients"])
    match finding["kind"]:
        case "season":
            swing = f"by about {number(finding['rms_shift'])}{subject.given}"
            return f"{response} swings {swing} {_season(audit['season'])}"
        case "episode":
            return consequences.episode_sentence(finding, subject, None if own[2:] else own[0])
        case "drift":
            before = finding["reference"]["last_label"] if own[1:] else None
            cause = None if own[1:] else own[0]
            return consequences.drift_sentence(finding, subject, before, own[-1]["label"], cause)
    return consequences.step_sentence(own[0], subject)


def _season(season: Audit) -> str:
    term = season["term"]
    cure = f"add `{term}` to the formula" if term else "the formula's terms do not absorb it"
    return f"in a season that recurs every {season['every']}; {cure}"


def stuck_sentence(stuck: Audit) -> str:
    name, first, value = stuck["name"], stuck["first_label"], number(stuck["value"], 6)
    if stuck["still"]:
        return f"{name} has been constant since {first}, at {value}."
    return f"{name} was constant from {first} to {stuck['last_label']}, at {value}."


def is_large(scores: Audit) -> bool:
    """Whether the bias is a fair part of the errors."""
    return bool(abs(scores["bias"]) > _LARGE_BIAS * scores["rmse"])


def ran(scores: Audit) -> str:
    """A positive bias means that the outcomes were higher, so the prediction ran low."""
    share = f" ({consequences.percent(scores['bias_percent'])})" if scores["bias_percent"] else ""
    return f"ran {'low' if scores['bias'] > 0 else 'high'} by {number(abs(scores['bias']))}{share}"


def bias_sentence(accuracy: Audit, test: Audit) -> str:
    return f"{_opening(accuracy['prediction'])} {_bias(accuracy, test)}."


def _bias(accuracy: Audit, test: Audit) -> str:
    scores = f"MAE {number(accuracy['mae'])}, RMSE {number(accuracy['rmse'])}"
    scores = f"Brier score {number(accuracy['brier'])}" if "brier" in accuracy else scores
    if test["p_value"] is None:
        return f"has too few periods to be tested ({scores})"
    figures = f"({scores}; {p_clause(test['p_value'])})"
    if not test["rejected"]:
        return f"shows no clear bias in predicting {accuracy['outcome']} {figures}"
    (low, high), (least, most) = test["slope_interval"] or (1, 1), test["bias_interval"]
    tilted, faults = not low <= 1 <= high, []
    if not (least <= 0 <= most and tilted):
        faults.append(f"{ran(accuracy)} on average")
    if tilted and not (faults and is_large(accuracy)):
        slope = number(test["slope"], 2 + (abs(test["slope"] - 1) < 0.05))
        swings = f"{'overstates' if high < 1 else 'understates'} its swings"
        faults.append(f"{swings}, as {accuracy['outcome']} moves by {slope} for each 1 of it")
    return f"is biased: it {' and '.join(faults)} {figures}"


def worst_regime(audit: Audit) -> str | None:
    """What the prediction did, if one regime's bias stands well above the whole sample's."""
    judged = [regime for regime in audit["regimes"] if regime["accuracy"]]
    worst = max(judged, key=lambda r: abs(r["accuracy"]["bias"]) * r["accuracy"]["n"] ** 0.5)
    scores, overall = worst["accuracy"], audit["accuracy"]
    least = max(_WORSE_REGIME * abs(overall["bias"]), _LARGE_BIAS * overall["rmse"])
    when = f"from {worst['first_label']} to {worst['last_label']}"
    return f"{ran(scores)} {when}" if abs(scores["bias"]) > least else None


def _contest(who: str, contest: Audit) -> Iterator[str]:
    if contest["p_value"] is None:
        yield f"Too few periods have {contest['name']} for a comparison."
        return
    figures = f"{_rmses(contest)}; {p_clause(contest['p_value'])}"
    yield f"{who} {_BEATS[contest['better']]} {contest['name']} ({figures})."
    if len(regimes := contest["regimes"]) > 1:
        before, after = regimes[-2:]
        yield (
            f"That comparison changed around {after['first_label']}: {_rmses(after)} since, "
            f"and {_rmses(before)} before."
        )


def _rmses(scores: Audit) -> str:
    return f"RMSE {number(scores['rmse'])} against {number(scores['rival_rmse'])}"


def forecast_advice(column: str) -> str:
    return f"To test whether {column} is right, set `forecast` (--forecast {column})."
