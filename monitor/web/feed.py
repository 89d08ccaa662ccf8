"""An Atom feed of what has lately happened to alerts."""

import uuid
from typing import Any
from urllib.parse import urlencode
from xml.etree.ElementTree import Element, SubElement, tostring

from fastapi import APIRouter, Response

from betawatch.monitor.store.service import utc_now
from betawatch.monitor.support import wording
from betawatch.monitor.web.context import ServiceDep
from betawatch.monitor.web.journal_routes import event_documents

router = APIRouter(tags=["journal"])

_ENTRIES = 200


class _Atom(Response):
    media_type = "application/atom+xml"


@router.get("/feed.atom", response_class=_Atom)
def feed(service: ServiceDep, monitor: str | None = None) -> Response:
    """The latest events. A reader that can send no token may give it as a Basic password."""
    events = event_documents(service, monitor=monitor, newest_first=True, limit=_ENTRIES)
    base = service.config.base_url
    own = f"{base}/feed.atom" + (f"?{urlencode({'monitor': monitor})}" if monitor else "")
    root = Element("feed", xmlns="http://www.w3.org/2005/Atom")
    updated = events[0]["at"] if events else utc_now().isoformat()
    _add(
        root, id=own, title=f"betawatch alerts{f': {monitor}' if monitor else ''}", updated=updated
    )
    _add(SubElement(root, "author"), name="betawatch")
    SubElement(root, "link", rel="self", href=own)
    SubElement(root, "link", href=f"{base}/alerts")
    root.extend(map(_entry, events))
    return _Atom(tostring(root, encoding="utf-8", xml_declaration=True))


def _entry(event: dict[str, Any]) -> Element:
    alert, action = event["alert"], event["action"]
    summary = event["details"].get("summary", alert["summary"])
    entry = Element("entry")
    _add(
        entry,
        id=uuid.uuid5(uuid.UUID(alert["uid"]), str(event["id"])).urn,
        title=summary if action == "opened" else f"{action.capitalize()}: {summary}",
        updated=event["at"],
        content=f"Alert {alert['id']} {action} by {event['actor']}. {event['comment']}",
    )
    _add(SubElement(entry, "author"), name=event["actor"])
    SubElement(entry, "link", href=alert["link"])
    for term in (action, alert["kind"], alert["severity"]):
        SubElement(entry, "category", term=term)
    return entry


def _add(parent: Element, **texts: str) -> None:
    """Atom takes these as plain text. XML has no way to write a control character."""
    for tag, text in texts.items():
        SubElement(parent, tag).text = wording.one_line(text)
