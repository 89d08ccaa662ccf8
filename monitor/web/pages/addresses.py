"""Paths to and within the dashboard, and lists that run over several pages."""

from dataclasses import dataclass
from urllib.parse import quote, urlencode

from betawatch.monitor.config.root import GROUP_SEPARATOR

PAGE_SIZE = 25


def in_path(name: str) -> str:
    return quote(name, safe=GROUP_SEPARATOR)


def with_query(path: str, **values: object) -> str:
    """Values that are empty are left out."""
    query = urlencode({key: value for key, value in values.items() if value}, doseq=True)
    return f"{path}?{query}" if query else path


@dataclass(frozen=True)
class Pager:
    """A page past either end is the nearest real one, since lists shrink while people read."""

    total: int
    wanted: int

    @property
    def pages(self) -> int:
        return max(1, -(-self.total // PAGE_SIZE))

    @property
    def page(self) -> int:
        return min(max(self.wanted, 1), self.pages)

    @property
    def offset(self) -> int:
        return (self.page - 1) * PAGE_SIZE

    @property
    def last(self) -> int:
        return min(self.total, self.offset + PAGE_SIZE)
