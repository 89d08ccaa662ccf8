"""Column names, matched as people type them."""

import unicodedata
from collections.abc import Iterable
from functools import lru_cache


@lru_cache(maxsize=4096)
def fold(name: str) -> str:
    """The name without its letter case, stray spaces and choice of Unicode form."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().split())


def find_column(names: Iterable[str], wanted: str) -> str | None:
    """`wanted` itself, else the only name that differs from it just in case or spacing."""
    names = list(names)
    if wanted in names:
        return wanted
    folded = fold(wanted)
    matches = [name for name in names if fold(name) == folded]
    return matches[0] if len(matches) == 1 else None
