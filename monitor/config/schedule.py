"""When a job is due: every so often, or by a crontab line."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Annotated
from zoneinfo import ZoneInfo

from cronsim import CronSim, CronSimError
from pydantic import PlainValidator

from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.settings import parse_duration
from betawatch.monitor.support.timeaxis import to_moment, to_stamp

_MACROS = {
    "@hourly": "0 * * * *",
    "@daily": "0 0 * * *",
    "@midnight": "0 0 * * *",
    "@weekly": "0 0 * * 0",
    "@monthly": "0 0 1 * *",
    "@yearly": "0 0 1 1 *",
    "@annually": "0 0 1 1 *",
}
_SHORTEST = timedelta(milliseconds=50)


@dataclass(frozen=True)
class Schedule:
    """`every` is the duration; without one, `text` is a crontab line."""

    text: str
    every: timedelta | None = None

    def after(self, moment: datetime, zone: str) -> datetime:
        """The next due time. Durations count from 1970, so that all processes agree on it."""
        if self.every is not None:
            step = self.every // timedelta(microseconds=1)
            return to_moment((to_stamp(moment) // step + 1) * step)
        times = CronSim(_MACROS.get(self.text, self.text), moment.astimezone(ZoneInfo(zone)))
        # In the hour that repeats in autumn, its first answer can lie in the past.
        return next(due for time in times if (due := time.astimezone(UTC)) > moment)


def parse_schedule(text: object) -> Schedule:
    if not isinstance(text, str) or (len(text.split()) != 5 and text not in _MACROS):
        try:
            every = parse_duration(text)
        except UserError as error:
            raise UserError(f'{error} Or write a crontab line, like "0 6 * * 1-5".') from None
        if every < _SHORTEST:
            raise UserError(f'{text!r} is too often. Write "1s" or more.')
        return Schedule(str(text), every)
    try:
        Schedule(text).after(datetime(2000, 1, 1, tzinfo=UTC), "UTC")
    except (CronSimError, StopIteration) as error:
        raise UserError(
            f"{text!r} is not a usable crontab line ({str(error).lower() or 'it never fires'}). "
            "Its fields are minute, hour, day of month, month and day of week."
        ) from None
    return Schedule(text)


ScheduleField = Annotated[Schedule, PlainValidator(parse_schedule)]
