"""Choosing definitions by name, owner and label, and owning up to parameters that mean nothing."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, FastAPI, Query, Request
from starlette.datastructures import MutableHeaders
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.config.root import Config
from betawatch.monitor.support.errors import UserError

_STRICT = re.compile(r'(^|,)\s*handling\s*=\s*"?strict\b', re.IGNORECASE)
_MOST_NAMED, _LONGEST_NAME = 5, 60  # proxies refuse long headers


@dataclass
class Among:
    """A definition must meet all that is given."""

    definition: str = ""
    owner: str = ""
    label: list[str] = field(default_factory=list)

    def names(self, config: Config) -> list[str] | None:
        """None if nothing was asked, which also lets in those that have left the configuration."""
        if not (self.owner or self.label):
            return [self.definition] if self.definition else None
        return [name for name, given in config.monitors.items() if self._admits(name, given)]

    def watched(self, config: Config) -> Collection[str]:
        names = self.names(config)
        return config.monitors if names is None else config.monitors.keys() & names

    def _admits(self, name: str, given: MonitorConfig) -> bool:
        labels = {*given.labels, *(f"{key}={value}" for key, value in given.labels.items())}
        named = self.definition in ("", name) and self.owner in ("", given.owner)
        return named and labels.issuperset(self.label)


async def _among(
    definition: str = "",
    owner: str = "",
    label: Annotated[
        list[str] | None, Query(description="NAME=VALUE, or NAME for any value. May be repeated.")
    ] = None,
) -> Among:
    return Among(definition, owner, [text for text in label or () if text])


AmongDep = Annotated[Among, Depends(_among)]


def notice_unknown(request: Request) -> None:
    """Released programs may send such parameters, so only one that asks for it is refused."""
    if not request.query_params:
        return
    known = _parameters(request.app)[request.scope["route"].name]
    if unknown := [name for name in request.query_params if name not in known]:
        names = ", ".join(quote(name[:_LONGEST_NAME], safe="") for name in unknown[:_MOST_NAMED])
        cure = f"This route takes {', '.join(known) or 'none'}."
        if _STRICT.search(",".join(request.headers.getlist("prefer"))):
            raise UserError(f"Unknown parameter: {names}. {cure}")
        request.state.warning = f'299 - "Unknown parameter ignored: {names}. {cure}"'


@lru_cache(maxsize=1)
def _parameters(app: FastAPI) -> dict[str, list[str]]:
    """Each route's, as its description gives them."""
    return {
        route["operationId"]: [p["name"] for p in route.get("parameters", ()) if p["in"] == "query"]
        for methods in app.openapi()["paths"].values()
        for route in methods.values()
    }


class Warnings:
    """Puts a request's warning on its answer, whichever route or error made that."""

    def __init__(self, app: ASGIApp) -> None:
        self.app = app

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def send_with_warning(message: Message) -> None:
            warning = scope.get("state", {}).get("warning")
            if warning and message["type"] == "http.response.start":
                MutableHeaders(scope=message).append("warning", warning)
            await send(message)

        await self.app(scope, receive, send_with_warning)
