"""The fleet: every monitor, those that need attention first."""

from collections.abc import Collection
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.core.trace import Trace
from betawatch.monitor.config.root import Config
from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.errors import UserError, suggest
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.overdue import unread_since
from betawatch.monitor.views.reports.charts import sparkline
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.pages.addresses import Pager
from betawatch.monitor.web.pages.layout import respond
from betawatch.storage import fleet, overview

router = APIRouter()


@dataclass
class Choice:
    """The search, the filter and the page, from the address."""

    q: str = ""
    state: str = ""
    page: int = 1

    def __post_init__(self) -> None:
        self.q = self.q.strip()
        if self.state and self.state not in fleet.SHOWN_STATES:
            raise UserError(
                f"There is no state {self.state!r}. {suggest(self.state, fleet.SHOWN_STATES)}"
            )


ChoiceDep = Annotated[Choice, Depends()]


@router.get("/")
def fleet_page(request: Request, service: ServiceDep, choice: ChoiceDep) -> HTMLResponse:
    with service.database.read() as connection:
        shown = listing(connection, service.config, service.config.monitors, choice)
        return respond(request, connection, "fleet.html", listing=shown)


def listing(
    connection: Connection, config: Config, definitions: Collection[str], choice: Choice
) -> dict[str, Any]:
    """One page of these definitions' monitors. `counts` follow the search; `totals` do not."""
    now = utc_now()
    roster = partial(fleet.roster, connection, overdue=unread_since(connection, config, now))
    everyone = roster(config.monitors)
    own = everyone if definitions is config.monitors else roster(definitions)
    found = roster(definitions, choice.q) if choice.q else own
    ids = found.ids(choice.state or None)
    pager = Pager(len(ids), choice.page)
    ids = ids[pager.offset : pager.last]
    members, traces = fleet.with_ids(connection, ids), overview.traces(connection, ids)
    statuses = status_documents(connection, config, members, to_stamp(now), everyone)
    rows = [
        (status, member.monitor, sparkline(Trace.from_bytes(traces[member.monitor.id])))
        for status, member in zip(statuses, members, strict=True)
    ]
    totals, counts = own.counts(), found.counts()
    return {"choice": choice, "totals": totals, "counts": counts, "pager": pager, "rows": rows}
