"""The deployed model's versions in an audit, each compared with the one before it."""

import math
from statistics import NormalDist

import numpy as np

from betawatch.core.metrics.forecasts import FEWEST_PERIODS, diebold_mariano
from betawatch.monitor.audits.accuracy import Judged
from betawatch.monitor.audits.breaks import span_of
from betawatch.monitor.data.regression import Regression
from betawatch.monitor.support import wording
from betawatch.monitor.support.documents import Document

_Z = NormalDist().inv_cdf(0.975)


def versions_of(
    rows: Regression, column: str, judged: Judged | None, alpha: float
) -> list[Document]:
    """In the order in which they first appear. A version has all its rows, wherever they lie."""
    labels, every = rows.frame.categories(column)
    codes = every[rows.design.kept]
    order = np.argsort(codes, kind="stable")
    parts = np.split(order, np.flatnonzero(np.diff(codes[order])) + 1)
    documents: list[Document] = []
    before = None
    for at in sorted((at for at in parts if codes[at[0]] >= 0), key=lambda at: at[0]):
        document = {"version": labels[codes[at[0]]], "n": len(at), "start": int(at[0])}
        document |= span_of(rows, int(at[0]), int(at[-1]) + 1)
        document |= {"accuracy": None, "comparison": None}
        own = judged.among(at) if judged else None
        if own:
            document["accuracy"] = own.scores(0, len(own.rows))
        if own and before:
            document["comparison"] = _comparison(own, before, documents[-1]["version"], alpha)
        documents.append(document)
        before = own
    return documents


def _comparison(new: Judged, old: Judged, name: str, alpha: float) -> Document | None:
    """By the ratio of their RMSEs, each on its own rows."""
    now, then = (each.scores(0, len(each.rows))["rmse"] for each in (new, old))
    if not (now and then):
        return None
    ratio = now / then
    found = {"previous": name, "rmse_ratio": ratio, "interval": None, "p_value": None}
    if min(len(new.starts), len(old.starts)) < FEWEST_PERIODS:
        return found | {"finding": None}
    means = [
        diebold_mariano(np.square(j.errors / r), j.edges) for j, r in ((new, now), (old, then))
    ]
    # Each mean is 1, so that its interval is relative. The root halves it.
    reach = math.hypot(*((mean.high - mean.low) / 4 for mean in means))
    if not 0 < reach < math.inf:
        return found | {"finding": None}
    p_value = math.erfc(abs(math.log(ratio)) * _Z / reach / math.sqrt(2))
    return found | {
        "interval": [ratio * math.exp(-reach), ratio * math.exp(reach)],
        "p_value": p_value,
        "finding": None if p_value > alpha else "worse" if ratio > 1 else "better",
    }


def latest_version_note(versions: list[Document]) -> str | None:
    if len(versions) < 2:
        return None
    old, new = versions[-2:]
    opening = f"Version {new['version']} followed {old['version']} at {new['first_label']}"
    if not (compared := new["comparison"]):
        return f"{opening}."
    now, then = (wording.number(each["accuracy"]["rmse"]) for each in (new, old))
    unclear = "too soon to judge" if compared["p_value"] is None else "no clear difference"
    verdict = f"which is {compared['finding'] or unclear}"
    return f"{opening}. Its RMSE is {now} against {then}, {verdict}."
