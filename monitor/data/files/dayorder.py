"""Whether 01/02/2024 is in January or in February, settled for a whole column."""

from collections.abc import Callable

import numpy as np

from betawatch.core.arrays import Ints, Mask
from betawatch.monitor.data.files.gregorian import wall_times
from betawatch.monitor.data.files.state import Reading, option
from betawatch.monitor.data.files.timeshapes import (
    DAY,
    DOTTED,
    FORM,
    MICRO,
    MONTH,
    SHORT_YEAR,
    UNORDERED,
    YEAR,
)
from betawatch.monitor.support.errors import UserError

# Where year, month and day are found among fields that were split as month/day/year.
ORDERS = {"mdy": [YEAR, MONTH, DAY], "dmy": [YEAR, DAY, MONTH], "ymd": [MONTH, DAY, YEAR]}
FIRST_SHORT_YEAR = 1950

_CURE = f'Set {option("date_format")} to "dmy" for day first, or "mdy" for month first.'
_TOO_MANY_FOR_TYPOS = 3


def in_order(fields: Ints, order: str) -> Ints:
    """The fields up to seconds, with day and month in their places and years in full."""
    ordered = fields[:MICRO].copy()
    ordered[:3] = np.where(fields[FORM] & UNORDERED, fields[ORDERS[order]], fields[:3])
    short = fields[FORM] & SHORT_YEAR != 0
    ordered[YEAR, short] = FIRST_SHORT_YEAR + (ordered[YEAR, short] - FIRST_SHORT_YEAR) % 100
    return ordered


def settle_order(fields: Ints, text_at: Callable[[int], str], reading: Reading) -> str:
    """The order in which to read these dates. It is kept, once any date has depended on it."""
    conventions = reading.conventions
    if reading.layout.date_format in ORDERS:
        return str(reading.layout.date_format)
    unordered = fields[FORM] & UNORDERED != 0
    dmy, mdy = (wall_times(in_order(fields, order))[1] & unordered for order in ("dmy", "mdy"))
    proofs = {"dmy": dmy & ~mdy, "mdy": mdy & ~dmy}
    either = dmy & mdy & (fields[MONTH] != fields[DAY])
    if conventions.order:
        _check_kept_order(proofs, conventions.order, text_at)
    elif (dmy != mdy).any():
        conventions.order = _proven_order(proofs, text_at)
    elif either.any():
        example = text_at(int(either.argmax()))
        conventions.order = _likely_order(fields[:, dmy], example, reading)
    return conventions.order or "mdy"


def _check_kept_order(proofs: dict[str, Mask], kept: str, text_at: Callable[[int], str]) -> None:
    against = proofs["mdy" if kept == "dmy" else "dmy"]
    if against.sum() >= _TOO_MANY_FOR_TYPOS and against.sum() > proofs[kept].sum():
        example = text_at(int(against.argmax()))
        raise UserError(f"Dates were in {kept} order so far, but {example!r} is not. {_CURE}")


def _proven_order(proofs: dict[str, Mask], text_at: Callable[[int], str]) -> str:
    rare, usual = sorted(proofs, key=lambda order: int(proofs[order].sum()))
    if 10 * proofs[rare].sum() > proofs[usual].sum():
        dmy, mdy = (text_at(int(proof.argmax())) for proof in proofs.values())
        raise UserError(f"The dates mix day first ({dmy!r}) with month first ({mdy!r}). {_CURE}")
    return usual


def _likely_order(fields: Ints, example: str, reading: Reading) -> str:
    for order in ("mdy", "dmy"):
        if _is_monthly(in_order(fields, order)):
            return order
    if (fields[FORM] & DOTTED).all():
        reading.notice(f"Dates such as {example!r} were read day first. {_CURE}")
        return "dmy"
    raise UserError(f"Dates such as {example!r} could be day first or month first. {_CURE}")


def _is_monthly(ordered: Ints) -> bool:
    """One day of the month, at a steady step that carries on into another year."""
    months = np.unique(ordered[YEAR] * 12 + ordered[MONTH])
    if np.ptp(ordered[DAY]) or not np.ptp(ordered[YEAR]) or not np.ptp(ordered[MONTH]):
        return False
    return len(months) > 12 or (len(months) > 2 and not np.ptp(np.diff(months)))
