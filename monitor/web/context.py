"""What a route gets from its request: the service, and who is asking."""

from typing import Annotated
from urllib.parse import quote

from fastapi import Depends, Request
from starlette.convertors import PathConvertor, register_url_convertor

from betawatch.monitor.store.service import Service
from betawatch.monitor.web.callers import Caller, Gate


class _AnyText(PathConvertor):
    """Starlette's own `path` stops at a line break, and a monitor's name may hold one."""

    regex = r"[\s\S]*"


register_url_convertor("path", _AnyText())


def service_of(request: Request) -> Service:
    """As it was when the request came, whatever is reloaded meanwhile."""
    service: Service = request.state.service
    return service


def gate_of(request: Request) -> Gate:
    gate: Gate = request.app.state.gate
    return gate


def caller_of(request: Request) -> Caller | None:
    caller: Caller | None = getattr(request.state, "caller", None)
    return caller


def takes_tokens(request: Request) -> bool:
    return bool(gate_of(request).keys(service_of(request).config))


def root_of(request: Request) -> str:
    """What every address that we give out starts with."""
    return quote(request.scope["root_path"])


def own_path(request: Request) -> str:
    """Without the prefix."""
    return str(request.scope["path"].removeprefix(request.scope["root_path"]))


def wants_page(request: Request) -> bool:
    """Whether the address is one that people open, rather than programs."""
    path = own_path(request)
    return not path.startswith("/api/") and path not in ("/metrics", "/openapi.json", "/feed.atom")


async def _service(request: Request) -> Service:
    return service_of(request)


async def _caller(request: Request) -> Caller:
    caller: Caller = request.state.caller
    return caller


ServiceDep = Annotated[Service, Depends(_service)]
CallerDep = Annotated[Caller, Depends(_caller)]
