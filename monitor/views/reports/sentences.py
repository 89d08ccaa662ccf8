"""Messages that were written for a terminal, set as sentences on a page."""

import re

from markupsafe import Markup, escape

from betawatch.monitor.support import wording

_CODE = re.compile(r"`([^`]+)`")
_FULL_STOP = re.compile(r"(?<=\.) ")
_UNBROKEN = re.compile(r"\b(\d{4}(-\d\d){1,2}|p (=|&lt;) \d[\d.e-]*)\b")


def marked(text: str) -> Markup:
    """Escaped, with `code` set as code and no date or p-value split over two lines."""
    html = _CODE.sub(r"<code>\1</code>", str(escape(text)))
    return Markup(_UNBROKEN.sub(r'<span class="tight">\g<0></span>', html))


def led(text: str) -> Markup:
    """Its first sentence stands out, and the rest follows in smaller type."""
    first, *rest = _FULL_STOP.split(text, 1)
    return marked(first) + Markup("").join(
        Markup(' <span class="rest">{}</span>').format(marked(r)) for r in rest
    )


def sentence(text: str) -> Markup:
    """With a capital and a full stop. A first word such as x1 or a.csv keeps its case."""
    if text.partition(" ")[0].isalpha():
        text = text[0].upper() + text[1:]
    return marked(text if text.endswith((".", "?", "…")) else f"{text}.")


def finding(summary: str, monitor: str) -> Markup:
    """An alert's first line, where the monitor's name is plain already."""
    return sentence(summary.removeprefix(wording.one_line(f"{monitor}:")).lstrip())
