"""The zone that a time column's header names, as in "Time (CET/CEST)"."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache
from zoneinfo import available_timezones

from betawatch.monitor.data.files.state import Reading, option

# Each zone with the names that mean just it, and then those that are also written for a fixed
# offset, or for another zone.
_ZONES = {
    "Europe/Berlin": ("CET/CEST MEZ/MESZ", "CET CEST MEZ MESZ"),
    "Europe/Athens": ("EET/EEST", "EET EEST"),
    "Europe/Lisbon": ("WET/WEST", "WEST"),
    "Europe/London": ("GMT/BST", "BST"),
    "Europe/Moscow": ("MSK", ""),
    "America/New_York": ("EST/EDT EPT", "EST EDT ET EASTERN"),
    "America/Chicago": ("CST/CDT CPT", "CST CDT CT CENTRAL"),
    "America/Denver": ("MST/MDT MPT", "MST MDT MT"),
    "America/Los_Angeles": ("PST/PDT PPT", "PST PDT PT PACIFIC"),
    "America/Sao_Paulo": ("BRT", ""),
    "Asia/Kolkata": ("", "IST"),
    "Asia/Tokyo": ("JST", ""),
    "Asia/Seoul": ("KST", ""),
    "Asia/Singapore": ("SGT", ""),
    "Asia/Hong_Kong": ("HKT", ""),
    "Africa/Johannesburg": ("SAST", ""),
    "Australia/Sydney": ("AEST/AEDT", "AEST AEDT"),
    "Australia/Perth": ("AWST", ""),
    "Pacific/Auckland": ("NZST/NZDT", "NZST NZDT"),
}
_OFFSET = re.compile(r"(?:UTC|GMT) ?([-+−]) ?(\d\d?)(?::?(\d\d))?", re.IGNORECASE)
_PLACE = re.compile(r"[A-Z][a-z]+(?:/[A-Z][\w-]+)+")


def heed_zone(names: Sequence[str], reading: Reading) -> None:
    """For times of day without an offset. A monitor keeps its zone, as its stored rows do."""
    header = " ".join(names)
    if reading.layout.timezone != "UTC" or not (found := _zone_in(header)):
        return
    zone, certain = found
    if certain and reading.one_off:
        reading.layout = replace(reading.layout, timezone=zone)
        reading.notice(
            f"The times were read in {zone}, as the header {header!r} says. "
            f'If they are in another zone, set {option("timezone")}; UTC is then "Etc/UTC".'
        )
    else:
        reading.notice(
            f"The header {header!r} names a zone, but the times were read as UTC. "
            f'Set {option("timezone")} to theirs, such as "{zone}".'
        )


def _zone_in(header: str) -> tuple[str, bool] | None:
    """A zone, and whether the header can mean no other."""
    if (place := _PLACE.search(header)) and place[0] in _known():
        return place[0], True
    if (offset := _OFFSET.search(header)) and int(offset[2]):
        zone = f"Etc/GMT{'-' if offset[1] == '+' else '+'}{int(offset[2])}"  # signs go backwards
        whole = zone in _known() and not int(offset[3] or 0)
        return (zone, True) if whole else ("Asia/Kolkata", False)
    words = set(re.findall(r"[A-Z]+", header.upper()))
    for certain in (True, False):
        for zone, (sure, unsure) in _ZONES.items():
            if any(set(name.split("/")) <= words for name in (sure if certain else unsure).split()):
                return zone, certain
    return None


@cache
def _known() -> set[str]:
    return available_timezones()
