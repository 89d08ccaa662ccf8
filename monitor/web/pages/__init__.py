"""The dashboard: pages rendered on the server, which work without script."""

from fastapi import APIRouter

from betawatch.monitor.web.pages import actions, alerts, downloads, fleet, layout, monitor
from betawatch.monitor.web.pages.layout import error_page, sign_in_page

__all__ = ["error_page", "router", "sign_in_page"]

router = APIRouter()
for _part in (layout, fleet, monitor, alerts, actions, downloads):
    router.include_router(_part.router)
