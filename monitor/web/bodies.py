"""What a POST may carry: who acts and why. No formula, query or address ever comes this way."""

from datetime import timedelta
from typing import Annotated, Any

from fastapi import Body, Depends
from pydantic import BaseModel, ConfigDict, Field, model_validator

from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.settings import parse_duration
from betawatch.monitor.web.callers import Caller
from betawatch.monitor.web.context import CallerDep
from betawatch.storage.journal import Act


class Note(BaseModel):
    model_config = ConfigDict(extra="forbid", coerce_numbers_to_str=True)

    actor: str | None = Field(
        default=None,
        description='Who acts; by default "api". With a named token, on whose behalf it acts.',
    )
    comment: str | None = None

    @model_validator(mode="before")
    @classmethod
    def _refuse_unknown_keys(cls, given: Any) -> Any:
        known = [field.alias or name for name, field in cls.model_fields.items()]
        for key in given.keys() - known if isinstance(given, dict) else ():
            raise UserError(f"The body has an unknown key {key!r}. {suggest(key, known)}")
        return given

    def act(self, caller: Caller) -> Act:
        return caller.act(self.actor, self.comment or "", "api")


class Rebaseline(Note):
    since: str | None = Field(
        default=None,
        alias="from",
        description="The time of the new regime's first row. The default is just after the break.",
    )


class Silence(Note):
    length: str = Field(alias="for", description='A duration such as "2d", or "0" to end it.')

    @property
    def span(self) -> timedelta:
        return timedelta() if self.length == "0" else parse_duration(self.length)


def _act(caller: CallerDep, note: Annotated[Note | None, Body()] = None) -> Act:
    return (note or Note()).act(caller)


ActDep = Annotated[Act, Depends(_act)]
