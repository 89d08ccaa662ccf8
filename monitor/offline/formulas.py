"""The formula of a single audit or replay, with what the options say of its rows."""

from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from os import PathLike
from pathlib import Path

from betawatch.monitor.config.monitor import check_zone
from betawatch.monitor.data.deployed import Deployed
from betawatch.monitor.data.formula import Formula, Given, KnownEvents
from betawatch.monitor.data.holiday_spans import check_country
from betawatch.monitor.data.missing import missing_codes
from betawatch.monitor.offline.loading import ReadingOptions
from betawatch.monitor.support.errors import UserError

Missing = float | str | Sequence[float | str] | None


def formula_for(
    text: str,
    deployed: Deployed,
    options: ReadingOptions,
    holidays: str | None,
    events: str | PathLike[str] | None,
    missing: Missing,
) -> Formula:
    if not isinstance(events, str | PathLike | None):
        raise UserError(f"`events` is the path of a file, not a {type(events).__name__}.")
    known = KnownEvents(
        check_country(str(holidays)) if holidays else None,
        Path(events) if events else None,
        options.get("group_by"),
        check_zone(options.get("timezone", "UTC")),
        options.get("date_format"),
    )
    return Formula.parse(text, given=Given(missing_codes(missing), known, deployed.columns))


@contextmanager
def advising_quotes(formula: Formula) -> Iterator[None]:
    """Around the reading of a table: `status == lost` asks it for a column named lost."""
    try:
        yield
    except UserError as error:
        for name in formula.perhaps_labels:
            if f"no column {name!r}" in str(error):
                raise UserError(f"{error} If it is a label, put it in quotes: {name!r}.") from None
        raise
