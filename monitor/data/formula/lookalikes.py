"""Labels that are probably one category, typed in two ways."""

import re
import unicodedata
from collections.abc import Mapping

from betawatch.monitor.data.files.cells import excerpt
from betawatch.monitor.data.files.names import fold
from betawatch.monitor.support import wording

_MOST_SHOWN = 3
# These marks carry meaning: the grade A-, the numbers -1 and 1.5, the band 1-5, C#.
_MEANINGFUL = re.compile(r"[-#%*]+$|^-(?=\d)|(?<=\d)\W(?=\d)")


def lookalikes(column: str, counts: Mapping[str, int]) -> list[str]:
    """A notice, if some labels differ from a more common one only by case, width or punctuation."""
    usual: dict[str, str] = {}
    found = [
        f"{excerpt(label)!r} ({wording.count(counts[label], 'row')}) and {excerpt(common)!r}"
        for label in sorted(counts, key=lambda label: (-counts[label], label))
        if (common := usual.setdefault(_bare(label), label)) != label
    ]
    if not found:
        return []
    more = f", and {len(found) - _MOST_SHOWN} more" if len(found) > _MOST_SHOWN else ""
    return [
        f"In {column!r}, labels that differ only by case, width or punctuation were kept apart: "
        f"{'; '.join(found[:_MOST_SHOWN])}{more}. If they mean the same, spell them alike."
    ]


def _bare(label: str) -> str:
    text = fold(label)
    kept = {at for match in _MEANINGFUL.finditer(text) for at in range(*match.span())}
    letters = (
        sign
        for at, sign in enumerate(text)
        if at in kept or unicodedata.category(sign)[0] not in "PZ"
    )
    return "".join(letters) or text
