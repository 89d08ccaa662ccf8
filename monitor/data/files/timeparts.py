"""A time that is kept in several columns, joined into one text."""

import re
from collections.abc import Sequence
from datetime import date, timedelta
from typing import Any

from betawatch.monitor.data.files.cells import cell_text, is_missing
from betawatch.monitor.data.files.timenumbers import WEEK_WORDS, words_of

_HALF = r"[ap]\.?m\.?"
_CLOCK = re.compile(
    rf"\d\d?(?::\d\d){{1,2}}(?:[.,]\d+)?(?: ?{_HALF})?|\d\d? ?{_HALF}", re.IGNORECASE
)
_TIME_OF_DAY = re.compile(
    r"(hour|hr|time)( ending| beginning| of day)?|he|hod|hh ?mm|minute|half ?hour"
    r"|(settlement|trading) (period|interval)|stunde|uhrzeit|heure|hora"
)
# Which part a bare number is, by its column's name.
_NAMED = {
    "year": re.compile(r"\b(year|yr|yyyy|jahr|année|annee|año|ano|anno|jaar)\b|年"),
    "quarter": re.compile(r"\b(quarter|qtr|quartal|trimestre)\b"),
    "hour": re.compile(r"\b(hour|hr|hh|he|stunde|heure|hora)\b"),
    "day": re.compile(r"\b(day|dd|doy|weekday|tag|jour|día|dia)\b|^日$"),
    "month": re.compile(r"\b(month|mon|mo|monat|mois|mes|mês|mese|maand)\b|月"),
    "week": WEEK_WORDS,
    "minute": re.compile(r"\b(minute|min)\b"),
    "second": re.compile(r"\b(second|sec)\b"),
    "clock": re.compile(r"\b(time|hhmm|hhmmss|uhrzeit)\b"),
}
# Which part anything else is, by its look.
_LOOKS = {
    "half": re.compile(f"({_HALF})", re.IGNORECASE),
    "week": re.compile(r"(?:w|wk|week|kw|cw) ?(\d\d?)", re.IGNORECASE),
    "quarter": re.compile(r"q(\d)", re.IGNORECASE),
    "month": re.compile(r"(?:m(?=\d))?(\d\d?(?=月?$)|[^\W\d_]{3,10})[.月]?", re.IGNORECASE),
    # A spreadsheet gives a time of day alone a date near 1900.
    "clock": re.compile(
        r"(?:(?:1899-12-3\d|19(?:00|04|70)-01-01)[T ])?"
        rf"(\d\d?(?::\d\d.*|(?:\.\d\d)? ?{_HALF}|\.\d\d))",
        re.IGNORECASE,
    ),
}
_MIDNIGHT = re.compile(r"[T ]00?:00(:00(\.0+)?)?$")
_IN_TURN = ("year", "month", "day", "hour", "minute", "second")
_DAY_SECONDS = 86_400
_SERIAL_ZERO = date(1899, 12, 30)


def is_clock(text: str) -> bool:
    return bool(_CLOCK.fullmatch(text))


def names_a_time_of_day(name: str) -> bool:
    return bool(_TIME_OF_DAY.fullmatch(words_of(name)))


def join_parts(columns: dict[str, Sequence[Any]], *, as_written: bool) -> list[str]:
    """Each row's time. Parts that make none are left side by side, to be reported as they are."""
    roles = [_named_role(name) for name in columns]
    rows = list(zip(*(map(cell_text, cells) for cells in columns.values()), strict=True))

    def joined(cells: tuple[str, ...]) -> str:
        if any(map(is_missing, cells)):
            return ""
        return " ".join(cells) if as_written else _time(roles, cells) or " | ".join(cells)

    times = {cells: joined(cells) for cells in set(rows)}
    return list(map(times.__getitem__, rows))


def _named_role(name: str) -> str:
    return next((role for role, words in _NAMED.items() if words.search(words_of(name))), "")


def _time(roles: Sequence[str], cells: Sequence[str]) -> str | None:
    parts = [_part(role, cell) for role, cell in zip(roles, cells, strict=True)]
    found = {role: text for role, text in parts if role}
    taken = {*found, *(_IN_TURN[:3] if "date" in found or "week" in found else ())}
    free = (role for role in _IN_TURN if role not in taken)
    found |= dict(zip(free, (text for role, text in parts if not role), strict=False))
    if len(found) < len(cells):
        return None
    day, clock = _day(found), _clock(found)
    return None if found or not day else f"{day} {clock}".strip()


def _part(named: str, cell: str) -> tuple[str, str]:
    """A cell's role, or none if only its place can tell, and its text."""
    if named in ("", "day") and re.fullmatch(r"[2-5][0-9]{4}", cell):  # a spreadsheet's date
        return "date", (_SERIAL_ZERO + timedelta(days=int(cell))).isoformat()
    if re.fullmatch(r"[0-9]{1,7}", cell):
        return named or ("year" if len(cell) == 4 else ""), cell
    if named == "clock" and re.fullmatch(r"\d\d?(\.\d\d){2}", cell):
        return named, cell
    if re.fullmatch(r"0\.[0-9]{3,}|0\.[0-9]|0\.[27]5", cell):  # a fraction of a day
        return "clock", str(timedelta(seconds=round(float(cell) * _DAY_SECONDS)))
    for role, look in _LOOKS.items():
        if match := look.fullmatch(cell):
            return role, match[1]
    return "date", _MIDNIGHT.sub("", cell)


def _day(parts: dict[str, str]) -> str | None:
    """Takes from `parts` those that it uses."""
    if "date" in parts:
        return parts.pop("date")
    year = parts.pop("year", "")
    if "week" in parts:
        return f"{year}-W{parts.pop('week'):0>2}-{parts.pop('day', '1')}"
    if "month" in parts:
        month, day = parts.pop("month"), parts.pop("day", "1")
        return f"{year}-{month}-{day}" if month.isdigit() else f"{day} {month} {year}"
    if "quarter" in parts:
        return f"{year}Q{parts.pop('quarter')}"
    if len(year) == 4 and year > "1000" and "day" in parts:
        ordinal = date(int(year), 1, 1).toordinal() + int(parts.pop("day")) - 1
        within = date(int(year), 1, 1).toordinal() <= ordinal <= date(int(year), 12, 31).toordinal()
        return date.fromordinal(ordinal).isoformat() if within else None
    return None


def _clock(parts: dict[str, str]) -> str:
    """Takes from `parts` those that it uses."""
    clock = parts.pop("clock", "") or parts.pop("hour", "")
    if clock.isdigit() and len(clock) % 2 and len(clock) > 2:
        clock = f"0{clock}"  # 930 is 09:30
    for role in ("minute", "second"):
        if clock and role in parts:
            clock += f":{parts.pop(role):0>2}"
    return f"{clock} {parts.pop('half', '')}"
