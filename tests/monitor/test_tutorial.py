"""The tutorial's commands, and what it says that they print."""

import re
import runpy
import shlex
import sys
from pathlib import Path

from tests.monitor.pages.reading import Page

TUTORIAL = (Path(__file__).parents[2] / "docs" / "tutorial.md").read_text()


def test_the_tutorial_runs_as_written(betawatch, monkeypatch):
    Path("make_sales.py").write_text(re.search(r"```python\n(.*?)```", TUTORIAL, re.S)[1])
    sessions = "".join(re.findall(r"```console\n(.*?)```", TUTORIAL, re.S))
    steps = [step.splitlines() for step in re.split(r"^\$ ", sessions, flags=re.M)[1:]]
    assert len(steps) == 12
    for command, *expected in steps:
        program, *arguments = shlex.split(command)
        if program == "python":
            monkeypatch.setattr(sys, "argv", arguments)
            runpy.run_path(arguments[0])
            continue
        printed = " ".join(betawatch(*arguments).split())
        for line in expected:
            assert re.search(
                ".*".join(re.escape(part.strip()) for part in line.split("…")), printed
            )
    report = Page(Path("sales.html").read_text()).text
    for words in ("audit no. 2", "A rival opened next door", "will be refitted", "ran high by"):
        assert words in report
