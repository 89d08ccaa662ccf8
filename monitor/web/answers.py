"""JSON answers and their paging. A list is a plain list; its headers lead to the rest."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, Any
from urllib.parse import quote, urlencode

import orjson
from fastapi import Depends, Query, Request, Response

Limit = Annotated[int, Query(ge=1, le=1000, description="The most items to return.")]
Position = Annotated[int, Query(ge=0, le=10**15)]

_LINK = {"description": 'The next page, as rel="next".', "schema": {"type": "string"}}
_TOTAL = {"description": "Items on all pages together.", "schema": {"type": "integer"}}
# For a route's `responses`.
LINKED: dict[int | str, dict[str, Any]] = {200: {"headers": {"Link": _LINK}}}
PAGED: dict[int | str, dict[str, Any]] = {
    200: {"headers": {"Link": _LINK, "X-Total-Count": _TOTAL}}
}


def json_answer(document: object, status: int = 200) -> Response:
    """The document as the commands print it. A route's schema describes it but filters nothing."""
    body = orjson.dumps(document, option=orjson.OPT_SERIALIZE_NUMPY)
    return Response(body, status, media_type="application/json")


def link(request: Request, relation: str, **changed: int) -> str:
    """Relative, so that it holds behind a proxy."""
    kept = [pair for pair in request.query_params.multi_items() if pair[0] not in changed]
    return (
        f'<{quote(request.scope["path"])}?{urlencode([*kept, *changed.items()])}>; rel="{relation}"'
    )


@dataclass(frozen=True)
class Page:
    request: Request
    limit: Limit = 100
    offset: Position = 0

    def answer(self, items: Sequence[object], total: int) -> Response:
        response = json_answer(items)
        response.headers["x-total-count"] = str(total)
        links = []
        if self.offset + self.limit < total:
            links.append(link(self.request, "next", offset=self.offset + self.limit))
        if self.offset:
            links.append(link(self.request, "prev", offset=max(self.offset - self.limit, 0)))
        if links:
            response.headers["link"] = ", ".join(links)
        return response


PageDep = Annotated[Page, Depends()]
