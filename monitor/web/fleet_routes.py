"""The API's routes for the fleet as a whole."""

from fastapi import APIRouter, Response

from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.status import status_documents
from betawatch.monitor.web import schemas
from betawatch.monitor.web.answers import PAGED, PageDep
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.filters import AmongDep
from betawatch.storage import fleet

router = APIRouter(tags=["monitors"])


@router.get("/monitors", response_model=list[schemas.Monitor], responses=PAGED)
def list_monitors(
    service: ServiceDep,
    page: PageDep,
    among: AmongDep,
    state: schemas.MonitorState | None = None,
    search: str = "",
) -> Response:
    """Those that need attention come first. `search` matches part of a name."""
    config = service.config
    with service.database.read() as connection:
        ids = fleet.roster(connection, among.watched(config), search).ids(state)
        members = fleet.with_ids(connection, ids[page.offset : page.offset + page.limit])
        documents = status_documents(connection, config, members, to_stamp(utc_now()))
    return page.answer(documents, len(ids))
