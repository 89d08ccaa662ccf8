"""An audit's document in plain words."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import Any

from betawatch.monitor.support import consequences
from betawatch.monitor.support.wording import count, listed, number, p_clause

Audit = Mapping[str, Any]

_MOST_TOLD = 2
_LEADING_BIAS = 0.25  # of the RMSE: a smaller bias follows the breaks
_WORSE_REGIME = 1.5  # times the overall bias, for a regime's own to be worth a sentence


def finding_sentence(audit: Audit, finding: Audit) -> str:
    response, own = audit["response"], [audit["breaks"][at] for at in finding["breaks"]]
    match finding["kind"]:
        case "season":
            swing = f"by up to {number(finding['rms_shift'])} against the model"
            return f"{response} swings {swing} {_season(audit['season'])}"
        case "episode":
            return consequences.episode_sentence(
                finding, response, own[0] if len(own) == 2 else None
            )
        case "drift":
            before, cause = (
                audit["regimes"][finding["breaks"][0]],
                own[0] if len(own) == 1 else None,
            )
            when = before["last_label"], own[-1]["label"]
            return consequences.drift_sentence(finding, response, *when, cause)
    return consequences.step_sentence(own[0], response, over=own[0] is not audit["breaks"][-1])


def _season(season: Audit) -> str:
    return f"in a season that recurs every {season['every']}; add `{season['term']}` to the formula"


def verdict(audit: Audit) -> str:
    """What matters most comes first: a large bias, or else the costliest change."""
    parts = [*map(stuck_sentence, (s for s in audit["stuck"] if s["still"])), *_stability(audit)]
    if "accuracy" not in audit:
        return " ".join(parts)
    accuracy = audit["accuracy"]
    leads = (
        audit["expectation"]["rejected"]
        and abs(accuracy["bias"]) > _LEADING_BIAS * accuracy["rmse"]
    )
    judged = [bias_sentence(accuracy, audit["expectation"]), *worst_regime(audit)]
    leads = leads or len(judged) > 1 or not audit["rejected"]
    contest = (
        list(_contest(accuracy["prediction"], audit["benchmark"])) if "benchmark" in audit else []
    )
    return " ".join([*judged, *parts, *contest] if leads else [*parts, *judged, *contest])


def _stability(audit: Audit) -> Iterator[str]:
    rows = count(audit["n"], "row")
    rows += f" in {count(audit['periods'], 'period')}" if audit["periods"] < audit["n"] else ""
    evidence, findings = f"({p_clause(audit['p_value'])}, {rows})", audit["findings"]
    if findings:
        yield from (f"{finding['summary']}." for finding in foremost(findings))
        kinds = Counter(finding["kind"] for finding in findings)
        tally = listed(
            [
                count(n, kind) if n > 1 else f"a{'n' * (kind == 'episode')} {kind}"
                for kind, n in kinds.items()
            ]
        )
        yield f"The coefficients changed {evidence}" + (f": {tally}." if len(findings) > 1 else ".")
    elif audit["rejected"]:
        yield f"The coefficients changed {evidence}, but at no one date."
    else:
        yield f"No coefficient change found {evidence}."
    if audit["season"] and not any(finding["kind"] == "season" for finding in findings):
        yield f"The errors move {_season(audit['season'])}."
    if not audit["reliable"]:
        yield "The data is too short or too persistent to be sure."
    elif not audit["rejected"] and (reach := audit["detectable_shift"]):
        sigmas = number(audit["detectable_effect"], 2)
        yield (
            f"A lasting change of {number(reach, 2)} ({sigmas}σ) in the fitted values, midway, "
            "would likely have shown."
        )


def foremost(findings: list[Audit]) -> list[Audit]:
    """The one that added most squared error, and then the latest of the others."""
    costliest = max(
        findings, key=lambda f: (f["kind"] != "season", f["rms_shift"] * f["rows"] ** 0.5)
    )
    return [costliest, *(f for f in findings[::-1] if f is not costliest)][:_MOST_TOLD]


def stuck_sentence(stuck: Audit) -> str:
    name, first, value = stuck["name"], stuck["first_label"], number(stuck["value"], 6)
    if stuck["still"]:
        return f"{name} has been constant since {first}, at {value}."
    return f"{name} was constant from {first} to {stuck['last_label']}, at {value}."


def ran(scores: Audit) -> str:
    """A positive bias means that the outcomes were higher, so the prediction ran low."""
    share = f" ({consequences.percent(scores['bias_percent'])})" if scores["bias_percent"] else ""
    return f"ran {'low' if scores['bias'] > 0 else 'high'} by {number(abs(scores['bias']))}{share}"


def bias_sentence(accuracy: Audit, test: Audit) -> str:
    who, what = accuracy["prediction"], accuracy["outcome"]
    who = "The model" if who == "the model" else who
    scores = f"MAE {number(accuracy['mae'])}, RMSE {number(accuracy['rmse'])}"
    scores = f"Brier score {number(accuracy['brier'])}" if "brier" in accuracy else scores
    if test["p_value"] is None:
        return f"{who} has too few periods to be tested ({scores})."
    figures = f"({scores}; {p_clause(test['p_value'])})"
    if not test["rejected"]:
        return f"{who} shows no clear bias in predicting {what} {figures}."
    low, high = test["slope_interval"] or (1, 1)
    faults = (
        [f"{ran(accuracy)} on average"] if test["bias_p_value"] <= 0.05 or low <= 1 <= high else []
    )
    if (
        not (faults and abs(accuracy["bias"]) > _LEADING_BIAS * accuracy["rmse"])
        and not low <= 1 <= high
    ):
        faults.append(
            f"{'overstates' if high < 1 else 'understates'} its swings: {what} moves by "
            f"{number(test['slope'], 2 + (abs(test['slope'] - 1) < 0.05))} for each 1 of it"
        )
    return f"{who} is biased: it {' and '.join(faults)} {figures}."


def worst_regime(audit: Audit) -> Iterator[str]:
    """If one regime's bias stands well above the whole sample's."""
    judged = [regime for regime in audit["regimes"] if regime["accuracy"]]
    worst = max(judged, key=lambda r: abs(r["accuracy"]["bias"]) * r["accuracy"]["n"] ** 0.5)
    scores, overall = worst["accuracy"], audit["accuracy"]
    if abs(scores["bias"]) > max(
        _WORSE_REGIME * abs(overall["bias"]), _LEADING_BIAS * overall["rmse"]
    ):
        yield f"From {worst['first_label']} to {worst['last_label']} it {ran(scores)}."


def _contest(who: str, contest: Audit) -> Iterator[str]:
    who, rival = "The model" if who == "the model" else who, contest["name"]
    if contest["p_value"] is None:
        yield f"Too few periods have {rival} for a comparison."
        return
    verb = {
        "model": "beats",
        "benchmark": "is beaten by",
        None: "is not clearly better or worse than",
    }
    figures = f"{_rmses(contest)}; {p_clause(contest['p_value'])}"
    yield f"{who} {verb[contest['better']]} {rival} ({figures})."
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
