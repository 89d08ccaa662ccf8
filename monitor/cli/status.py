"""How the monitors' states look in a terminal."""

from collections.abc import Sequence

from betawatch.monitor.cli import output
from betawatch.monitor.cli.views import show_notes
from betawatch.monitor.support import wording
from betawatch.monitor.support.documents import Document


def show_status(monitors: Sequence[Document], troubles: Sequence[str] = ()) -> None:
    counts = {"observations": "Rows", "waiting": "Waiting", "set_aside": "Set aside"}
    if not any(monitor["waiting"] for monitor in monitors):
        del counts["waiting"]
    output.table(
        ["Monitor", "State", *counts.values(), "Last row", "Last break", "p", "Adjusted p"],
        [
            [
                monitor["name"],
                _state(monitor),
                *(f"{monitor[count]:,}" for count in counts),
                monitor["last_time_label"],
                monitor["last_break_label"],
                wording.p_value(monitor["p_value"]),
                wording.p_value(monitor["adjusted_p_value"]),
            ]
            for monitor in monitors
        ],
    )
    problems = {text: m["name"] for m in reversed(monitors) for text in m["problems"]}
    unread = {m["definition"]: m["source_set_aside"] for m in monitors if m["source_set_aside"]}
    show_notes(
        [f"{name}: {text}" for text, name in reversed(problems.items())]
        + [
            f"{name}: {wording.count(n, 'row')} of its source set aside."
            for name, n in unread.items()
        ]
    )
    if troubles:
        output.say()
    for sentence in troubles:
        output.say(f"Warning: {sentence}", strong=True)


def _state(monitor: Document) -> str:
    marks = {"poll overdue": monitor["overdue_since"], "silenced": monitor["silenced_until"]}
    return " ".join([monitor["state"], *(f"({mark})" for mark, holds in marks.items() if holds)])
