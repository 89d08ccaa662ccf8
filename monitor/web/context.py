"""What a route gets from its request: the service, and who is asking."""

from typing import Annotated

from fastapi import Depends, Request
from starlette.convertors import PathConvertor, register_url_convertor

from betawatch.monitor.store.service import Service


class _AnyText(PathConvertor):
    """Starlette's own `path` stops at a line break, and a monitor's name may hold one."""

    regex = r"[\s\S]*"


register_url_convertor("path", _AnyText())


def signed_in_name(request: Request) -> str | None:
    """The name that this person typed when they signed in."""
    name: str | None = getattr(request.state, "name", None)
    return name


def needs_sign_in(request: Request) -> bool:
    return request.app.state.token is not None


def wants_page(request: Request) -> bool:
    """Whether the address is one that people open, rather than programs."""
    path: str = request.scope["path"]
    return not path.startswith("/api/") and path not in ("/metrics", "/openapi.json", "/feed.atom")


async def _service(request: Request) -> Service:
    service: Service = request.app.state.service
    return service


async def _actor(request: Request) -> str:
    return signed_in_name(request) or ("anonymous" if wants_page(request) else "api")


ServiceDep = Annotated[Service, Depends(_service)]
ActorDep = Annotated[str, Depends(_actor)]
