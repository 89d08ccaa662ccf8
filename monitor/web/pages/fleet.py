"""The fleet: every monitor, those that need attention first."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import APIRouter, Depends, Request
from fastapi.responses import HTMLResponse
from sqlalchemy import Connection

from betawatch.monitor.config.root import Config
from betawatch.monitor.cycle.trace import Trace
from betawatch.monitor.errors import UserError, suggest
from betawatch.monitor.reports.charts import sparkline
from betawatch.monitor.service import utc_now
from betawatch.monitor.status import status_documents
from betawatch.monitor.timeaxis import to_stamp
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.pages.addresses import PAGE_SIZE, Pager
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
        if self.state and self.state not in fleet.STATES:
            raise UserError(
                f"There is no state {self.state!r}. {suggest(self.state, fleet.STATES)}"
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
    totals = fleet.count_by_state(connection, definitions)
    counts = fleet.count_by_state(connection, definitions, choice.q) if choice.q else totals
    pager = Pager(counts.get(choice.state, sum(counts.values())), choice.page)
    members = fleet.members(
        connection,
        definitions,
        search=choice.q,
        state=choice.state or None,
        limit=PAGE_SIZE,
        offset=pager.offset,
    )
    traces = overview.traces(connection, [member.monitor.id for member in members])
    statuses = status_documents(connection, config, members, to_stamp(utc_now()))
    rows = [
        (status, member.monitor, sparkline(Trace.from_bytes(traces[member.monitor.id])))
        for status, member in zip(statuses, members, strict=True)
    ]
    return {"choice": choice, "totals": totals, "counts": counts, "pager": pager, "rows": rows}
