"""Which columns of a table hold its times, keys and groups."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Layout:
    """How to read a table's rows as observations.

    With no `time`, a column that plainly holds times is used, else the row number. `needed` are
    the formula's columns: they help to find the header, and a table without them is an error.
    `time_parts` are the further columns of a time that is kept in several.
    """

    time: str | None = None
    key: tuple[str, ...] = ()
    group_by: str | None = None
    timezone: str = "UTC"
    date_format: str | None = None
    needed: tuple[str, ...] = ()
    time_parts: tuple[str, ...] = ()
