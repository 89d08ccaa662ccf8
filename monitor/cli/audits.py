"""How audits look in a terminal."""

from collections.abc import Sequence

from betawatch.monitor.cli import output
from betawatch.monitor.cli.views import show_notes
from betawatch.monitor.support import consequences, verdicts, wording
from betawatch.monitor.support.documents import Document
from betawatch.monitor.support.wording import number
from betawatch.monitor.views import harm


def show_audit(audit: Document) -> None:
    output.say(audit["verdict"], strong=True)
    output.say(f"{audit['formula']}, from {audit['first_label']} to {audit['last_label']}")
    if audit["breaks"]:
        output.say()
        header = ["Break", "Kind", "95% interval", "Shift", "Errors", "p", "What moved"]
        grid = [header, *map(_break, audit["breaks"])]
        if "accuracy" not in audit:  # only a deployed model has errors
            grid = [row[:4] + row[5:] for row in grid]
        output.table(grid[0], grid[1:])
    output.say()
    _show_regimes(audit["regimes"])
    if "accuracy" in audit:
        output.say()
        _show_accuracy(audit)
    if "accuracy" in audit and audit.get("versions"):
        output.say()
        _show_versions(audit["versions"])
    if scored := [event for event in audit.get("events", ()) if event["accuracy"]]:
        output.say()
        rows = [[event["name"], *_scores(event["accuracy"])] for event in scored]
        output.table(["Known event", "Rows", "Bias", "MAE", "RMSE"], rows)
    output.say()
    _show_tests(audit)
    show_notes([*audit["notes"], *audit["notices"]])


def _break(found: Document) -> list[str]:
    return [
        found["label"],
        found["kind"],
        " to ".join(dict.fromkeys(found["interval_labels"])),
        consequences.shift_cell(found),
        consequences.ratio_cell(found["loss_ratio"]),
        wording.p_value(found["p_value"]),
        consequences.what_moved(found) or consequences.NONE_NAMED,
    ]


def _span(part: Document) -> str:
    return f"{part['first_label']} to {part['last_label']}"


def _show_regimes(regimes: Sequence[Document]) -> None:
    """Whichever of regimes and coefficients are more go down the page."""
    names = list(regimes[0]["coefficients"])
    grid = [["Regime", "Rows", *names, "Noise"]]
    for regime in regimes:
        values, errors = regime["coefficients"], regime["standard_errors"]
        estimates = [
            number(values[name], 4) + (f" ± {number(errors[name], 2)}" if errors[name] else "")
            for name in names
        ]
        length = f"{regime['stop'] - regime['start']:,}"
        grid.append([_span(regime), length, *estimates, number(regime["noise"])])
    if len(names) > max(len(regimes), 3):
        grid = [list(column) for column in zip(*grid, strict=True)]
    output.table(grid[0], grid[1:])
    if any(any(regime["standard_errors"].values()) for regime in regimes):
        output.say("± is one standard error.")


def _show_accuracy(audit: Document) -> None:
    accuracy = audit["accuracy"]
    parts = [
        (_span(r), r["accuracy"]) for r in audit["regimes"] if r["accuracy"] and audit["breaks"]
    ]
    parts = parts or [(_span(part), part) for part in accuracy["over_time"]]
    columns = {"Bias": "bias", "MAE": "mae", "RMSE": "rmse"}
    columns |= {"Brier score": "brier"} if "brier" in accuracy else {}
    output.table(
        [f"{accuracy['outcome']} − {accuracy['prediction']}", "Rows", *columns],
        [
            [label, f"{scores['n']:,}", *(number(scores[key]) for key in columns.values())]
            for label, scores in [("All", accuracy), *parts]
        ],
    )
    if bins := accuracy.get("calibration"):
        output.say()
        rows = [[number(b["predicted"]), number(b["observed"]), f"{b['n']:,}"] for b in bins]
        output.table(["Predicted", "Observed", "Rows"], rows)


def _scores(scores: Document) -> list[str]:
    return [f"{scores['n']:,}", *(number(scores[key]) for key in ("bias", "mae", "rmse"))]


def _show_versions(versions: Sequence[Document]) -> None:
    def against(compared: Document | None) -> str:
        if not compared:
            return ""
        return f"{number(compared['rmse_ratio'])}× {compared['finding'] or ''}".strip()

    output.table(
        ["Version", "From", "Rows", "Bias", "MAE", "RMSE", "Against the last"],
        [
            [v["version"], v["first_label"], *_scores(v["accuracy"]), against(v["comparison"])]
            for v in versions
            if v["accuracy"]
        ],
    )


def _show_tests(audit: Document) -> None:
    tests = {audit["method"]: audit} | {f"paper's {k}": v for k, v in audit["paper"].items()}
    output.table(
        ["Test", "Statistic", f"Critical ({audit['alpha']:g})", "p"],
        [
            [
                name,
                _fixed(t["statistic"]),
                _fixed(t["critical_value"]),
                wording.p_value(t["p_value"]),
            ]
            for name, t in tests.items()
            if t and name != f"paper's {audit['method']}"
        ],
    )
    if audit["disagreement"]:
        output.say(audit["disagreement"])


def _fixed(value: float | None) -> str:
    return "n/a" if value is None else f"{value:.3f}"


def show_groups(audits: Sequence[Document], alpha: float) -> None:
    output.say(harm.headline(audits, alpha), strong=True)
    output.say()
    output.table(
        ["Group", "Rows", "Harm", "p", "Adjusted p", "Finding"],
        [
            [
                audit["group"],
                f"{audit['n']:,}",
                "" if audit["harm"] == 1 else consequences.ratio_cell(audit["harm"]),
                wording.p_value(audit["p_value"]),
                wording.p_value(audit["adjusted_p_value"]),
                audit["finding"],
            ]
            for audit in harm.ranked(audits, alpha)
        ],
    )
    untested = [f"{a['group']} was not tested. {a['error']}" for a in audits if "error" in a]
    suggested = next((a["likely_forecast"] for a in audits if a.get("likely_forecast")), None)
    advice = [verdicts.forecast_advice(suggested)] if suggested else []
    show_notes([*untested, *audits[0]["notices"], *advice])
