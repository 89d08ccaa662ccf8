"""Ranks the audits of a definition's groups by what their changes cost."""

from collections.abc import Sequence
from math import hypot, inf, sqrt

from betawatch.monitor.support import verdicts, wording
from betawatch.monitor.support.documents import Document

_FEW_ROWS, _FEW_SHARE = 60, 0.05  # too few to stand for the model as it was meant to be


def _harm_of(finding: Document, audit: verdicts.Audit) -> float:
    """How many times larger the errors are for it. One that is over counts by its share of rows."""
    share, ratio = finding["rows"] / audit["n"], finding.get("loss_ratio") or finding["error_ratio"]
    if finding["kind"] == "season" or ratio is None:
        noise = max(audit["regimes"], key=lambda regime: regime["stop"] - regime["start"])["noise"]
        return hypot(1, finding["weight"] / noise) if noise else inf
    if (reference := finding["reference"]["rows"]) < min(_FEW_ROWS, _FEW_SHARE * audit["n"]):
        share = min(share, reference / audit["n"])  # then the odd rows are the earlier ones
    elif finding["last_time"] == audit["last_time"]:
        share = 1
    return hypot(1, sqrt(max(ratio**2 - 1, 0) * share))


def _harm_of_bias(accuracy: Document) -> float:
    left = 1 - (accuracy["bias"] / accuracy["rmse"]) ** 2
    return 1 / sqrt(left) if left > 0 else inf


def is_biased(audit: verdicts.Audit) -> bool:
    return bool(audit.get("expectation", {}).get("rejected"))


def ranked(audits: Sequence[verdicts.Audit], alpha: float) -> list[Document]:
    """The tested ones, each with its `harm` (None if there is no noise) and `finding` in words."""
    tested = [_weighed(audit, alpha) for audit in audits if "error" not in audit]
    return sorted(tested, key=lambda audit: (-(audit["harm"] or inf), audit["p_value"]))


def _weighed(audit: verdicts.Audit, alpha: float) -> Document:
    changed, harms = audit["adjusted_p_value"] <= alpha, [1.0]
    parts = [verdicts.stuck_sentence(each) for each in audit.get("stuck", ()) if each["still"]]
    if is_biased(audit):
        harms.append(_harm_of_bias(audit["accuracy"]))
        parts.append(verdicts.bias_sentence(audit["accuracy"], audit["expectation"]))
    if changed and audit.get("findings"):
        worst = max(audit["findings"], key=lambda finding: _harm_of(finding, audit))
        harms.append(_harm_of(worst, audit))
        parts.append(f"{worst['summary']}.")
    elif changed:  # stored by version 0.1, or changed at no one date
        parts.append(audit["verdict"])
    elif not audit["reliable"]:
        parts.append("Too short or too persistent to be sure.")
    harm = None if max(harms) == inf else max(harms)
    return {**audit, "changed": changed, "harm": harm, "finding": " ".join(parts)}


def headline(audits: Sequence[verdicts.Audit], alpha: float) -> str:
    tested = [audit for audit in audits if "error" not in audit]
    changed = sum(audit["adjusted_p_value"] <= alpha for audit in tested)
    biased = sum(map(is_biased, tested))
    return (
        f"The coefficients changed in {changed} of {wording.count(len(tested), 'group')}, "
        f"at a false discovery rate of {alpha:g}."
    ) + (f" The prediction is biased in {biased}, each at that level." if biased else "")
