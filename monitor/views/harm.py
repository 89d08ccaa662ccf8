"""Ranks the audits of a definition's groups by what their changes cost."""

from collections.abc import Mapping, Sequence
from math import hypot
from typing import Any

from betawatch.monitor.support import verdicts, wording

Document = Mapping[str, Any]

_FEW_ROWS, _FEW_SHARE = 60, 0.05  # too few to stand for the model as it was meant to be


def harm(audit: Document) -> float | None:
    """How many times larger its errors are than they need be; None if there is no noise at all.

    With a prediction, that is for its bias. Otherwise it is for the costliest change, whose
    rows count as their share of all unless it still holds.
    """
    ratios = [1.0]
    for finding in audit.get("findings", ()):
        share, ratio = finding["rows"] / audit["n"], finding["error_ratio"]
        if finding["kind"] == "season" or ratio is None:
            if not (noise := max(audit["regimes"], key=lambda r: r["stop"] - r["start"])["noise"]):
                return None
            ratios.append(hypot(1, finding["weight"] / noise))
            continue
        if (reference := finding["reference"]["rows"]) < min(_FEW_ROWS, _FEW_SHARE * audit["n"]):
            share = min(share, reference / audit["n"])  # then the odd rows are the earlier ones
        elif finding["last_time"] == audit["last_time"]:
            share = 1
        ratios.append(hypot(1, (max(ratio**2 - 1, 0) * share) ** 0.5))
    if (accuracy := audit.get("accuracy")) and audit["expectation"]["rejected"]:
        left = 1 - (accuracy["bias"] / accuracy["rmse"]) ** 2
        if left <= 0:
            return None
        ratios.append(left**-0.5)
    return float(max(ratios))


def is_biased(audit: Document) -> bool:
    return bool(audit.get("expectation", {}).get("rejected"))


def ranked(audits: Sequence[Document], alpha: float) -> list[Document]:
    """The tested ones, each with its `harm` and its `finding` in a sentence."""
    tested = []
    for audit in audits:
        if "error" not in audit:
            changed = audit["adjusted_p_value"] <= alpha
            shown = audit if changed else {**audit, "findings": []}
            tested.append(
                {**audit, "changed": changed, "harm": harm(shown), "finding": _finding(shown)}
            )
    return sorted(tested, key=lambda a: (-(a["harm"] or float("inf")), a["p_value"]))


def _finding(audit: Document) -> str:
    if "findings" not in audit:  # stored by version 0.1
        return str(audit["verdict"])
    parts = [verdicts.stuck_sentence(each) for each in audit["stuck"] if each["still"]]
    if is_biased(audit):
        parts.append(verdicts.bias_sentence(audit["accuracy"], audit["expectation"]))
    if audit["findings"]:
        parts.append(f"{verdicts.foremost(audit['findings'])[0]['summary']}.")
    elif not audit["reliable"]:
        parts.append("Too short or too persistent to be sure.")
    return " ".join(parts)


def headline(audits: Sequence[Document], alpha: float) -> str:
    tested = [audit for audit in audits if "error" not in audit]
    changed = sum(audit["adjusted_p_value"] <= alpha for audit in tested)
    biased = sum(map(is_biased, tested))
    return (
        f"The coefficients changed in {changed} of {wording.count(len(tested), 'group')}, "
        f"at a false discovery rate of {alpha:g}."
    ) + (f" The prediction is biased in {biased}, each at that level." if biased else "")
