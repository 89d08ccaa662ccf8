"""The forms' targets. Each acts and goes back, or shows the form again with what was typed."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from datetime import timedelta
from typing import Annotated, Literal

from fastapi import APIRouter, Depends, Form, Request
from fastapi.responses import RedirectResponse, Response

from betawatch.monitor.admin import bulk
from betawatch.monitor.admin.rebaseline import rebaseline
from betawatch.monitor.alerts import actions
from betawatch.monitor.alerts.delivery import resend
from betawatch.monitor.store.service import Service
from betawatch.monitor.support.errors import NotFoundError, UserError
from betawatch.monitor.support.settings import parse_duration
from betawatch.monitor.web.context import CallerDep, ServiceDep, root_of
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage.journal import Act

router = APIRouter()

Field = Annotated[str, Form()]
_OWN_PAGE = re.compile(r"/(alerts|monitors/[\w%:.~-]+)?(\?[\w%:.~+=&-]*)?", re.ASCII)


@dataclass
class Submission:
    """What any of the forms can send."""

    request: Request
    service: ServiceDep
    caller: CallerDep
    name: Field = ""
    comment: Field = ""
    since: Field = ""
    span: Field = ""
    back: Field = ""

    def carry_out(self, kind: str, subject: str | int, work: Callable[[Act], object]) -> Response:
        back = self.back if _OWN_PAGE.fullmatch(self.back) else "/alerts"
        who = self.caller.claimed or self.name
        try:
            done = work(
                self.caller.act(who, self.comment.replace("\r\n", "\n").strip(), "anonymous")
            )
        except NotFoundError:
            raise
        except UserError as error:
            again = {"kind": kind, "subject": subject, "here": back, "error": str(error)}
            with self.service.database.read() as connection:
                return respond(self.request, connection, "again.html", 400, typed=self, **again)
        joint = "&" if "?" in back else "?"
        skipped = len(done.skipped) if isinstance(done, bulk.Rebaselined) else 0
        outcome = f"done={kind}" + f"&skipped={skipped}" * bool(skipped)
        return RedirectResponse(f"{root_of(self.request)}{back}{joint}{outcome}", 303)


Sent = Annotated[Submission, Depends()]


@router.post("/alerts/{alert_id}/{kind}")
def change_alert(
    sent: Sent, alert_id: int, kind: Literal["acknowledge", "resolve", "resend"]
) -> Response:
    change = {"acknowledge": actions.acknowledge, "resolve": actions.resolve, "resend": _resend}[
        kind
    ]
    return sent.carry_out(kind, alert_id, lambda act: change(sent.service, alert_id, act))


@router.post("/monitors/{monitor:path}/rebaseline")
def rebaseline_monitor(sent: Sent, monitor: str) -> Response:
    since = sent.since.strip() or None
    return sent.carry_out(
        "rebaseline", monitor, lambda act: rebaseline(sent.service, monitor, since, act)
    )


@router.post("/monitors/{monitor:path}/{kind}")
def silence_monitor(sent: Sent, monitor: str, kind: Literal["silence", "unsilence"]) -> Response:
    def silence(act: Act) -> None:
        span = parse_duration(sent.span) if kind == "silence" else timedelta()
        actions.silence(sent.service, monitor, span, act)

    return sent.carry_out(kind, monitor, silence)


Wholesale = Literal[
    "acknowledge-all", "resolve-all", "rebaseline-all", "silence-all", "unsilence-all"
]


@router.post("/incidents/{incident}/{kind}")
def change_incident(sent: Sent, incident: int, kind: Wholesale) -> Response:
    return _change_all(sent, incident, kind)


@router.post("/definitions/{definition:path}/{kind}")
def change_definition(sent: Sent, definition: str, kind: Wholesale) -> Response:
    return _change_all(sent, definition, kind)


def _change_all(sent: Submission, subject: bulk.Subject, kind: Wholesale) -> Response:
    def work(act: Act) -> object:
        match kind:
            case "acknowledge-all":
                return bulk.acknowledge(sent.service, subject, act)
            case "resolve-all":
                return bulk.resolve(sent.service, subject, act)
            case "rebaseline-all":
                return bulk.rebaseline(sent.service, subject, sent.since.strip() or None, act)
        span = parse_duration(sent.span) if kind == "silence-all" else timedelta()
        return bulk.silence(sent.service, subject, span, act)

    return sent.carry_out(kind, subject, work)


def _resend(service: Service, alert_id: int, act: Act) -> None:
    if not resend(service, alert_id, act):
        raise UserError(
            "Nothing was resent: the message has been overtaken by a later one, or its channel "
            "is no longer in the configuration."
        )
