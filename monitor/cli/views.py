"""How audits, states and alerts look in a terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

from betawatch.monitor.cli import output
from betawatch.monitor.support import wording

Document = Mapping[str, Any]
_NEXT = {
    "pending": "It will be tried again.",
    "failed": "Send it again with `betawatch alerts resend {}`.",
}


def show_audit(audit: Document) -> None:
    output.say(audit["verdict"], strong=True)
    output.say(f"{audit['formula']}, from {audit['first_label']} to {audit['last_label']}")
    if audit["breaks"]:
        output.say()
        output.table(
            ["Break", "95% interval", "p", "Effect", "What moved"], map(_break, audit["breaks"])
        )
    output.say()
    _show_regimes(audit["regimes"])
    output.say()
    tests = {audit["method"]: audit} | {f"paper's {k}": v for k, v in audit["paper"].items()}
    output.table(
        ["Test", "Statistic", f"Critical ({audit['alpha']:g})", "p"],
        [
            [
                name,
                f"{t['statistic']:.3f}",
                f"{t['critical_value']:.3f}",
                wording.p_value(t["p_value"]),
            ]
            for name, t in tests.items()
            if t and name != f"paper's {audit['method']}"
        ],
    )
    show_notes([*audit["notes"], *audit["notices"]])


def show_notes(notes: Sequence[str]) -> None:
    if notes:
        output.say()
    for note in notes:
        output.say(f"Note: {note}")


def _break(found: Document) -> list[str]:
    return [
        found["label"],
        " to ".join(found["interval_labels"]),
        wording.p_value(found["p_value"]),
        f"{wording.number(found['effect'], 2)}σ",
        wording.what_moved(found),
    ]


def _show_regimes(regimes: Sequence[Document]) -> None:
    """Whichever of regimes and coefficients are more go down the page."""
    names = list(regimes[0]["coefficients"])
    grid = [["Regime", "Rows", *names, "Noise"]]
    for regime in regimes:
        estimates = [
            f"{wording.number(regime['coefficients'][name], 4)} ± "
            f"{wording.number(regime['standard_errors'][name], 2)}"
            for name in names
        ]
        span = f"{regime['first_label']} to {regime['last_label']}"
        length = f"{regime['stop'] - regime['start']:,}"
        grid.append([span, length, *estimates, wording.number(regime["noise"])])
    if len(names) > max(len(regimes), 3):
        grid = [list(column) for column in zip(*grid, strict=True)]
    output.table(grid[0], grid[1:])


def show_group_audits(headline: str, audits: Sequence[Document]) -> None:
    tested = [audit for audit in audits if "error" not in audit]
    output.say(headline, strong=True)
    output.say()
    output.table(
        ["Group", "Rows", "p", "Adjusted p", "Last break"],
        [
            [
                audit["group"],
                f"{audit['n']:,}",
                wording.p_value(audit["p_value"]),
                wording.p_value(audit["adjusted_p_value"]),
                wording.break_sentence(audit["breaks"][-1]) if audit["breaks"] else "",
            ]
            for audit in sorted(tested, key=lambda audit: audit["p_value"])
        ],
    )
    show_notes([f"{a['group']} was not tested. {a['error']}" for a in audits if "error" in a])
    show_notes(audits[0]["notices"])


def show_alerts(alerts: Sequence[Document]) -> None:
    if not alerts:
        output.say("No alerts.")
        return
    output.table(
        ["Id", "State", "Kind", "Severity", "Raised", "Summary"],
        [
            [
                alert["id"],
                (alert["resolution"] or alert["state"])
                + (" (silenced)" if alert["silenced"] else ""),
                alert["kind"],
                alert["severity"],
                f"{alert['raised_at'][:16].replace('T', ' ')} UTC",
                alert["summary"],
            ]
            for alert in alerts
        ],
    )
    show_notes(
        [
            f"Alert {alert['id']} could not be sent to {sent['channel']}: {sent['last_error']} "
            + _NEXT[sent["state"]].format(alert["id"])
            for alert in alerts
            for sent in alert["deliveries"]
            if sent["state"] in _NEXT and sent["last_error"]
        ]
    )
