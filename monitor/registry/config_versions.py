"""A configuration as the store sees it, and which of two on one store gives way."""

from collections.abc import Iterable
from dataclasses import dataclass
from hashlib import sha256
from typing import Any
from weakref import WeakKeyDictionary

import orjson
from sqlalchemy import Connection

from betawatch.monitor.config.monitor import MonitorConfig
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets
from betawatch.storage import processes
from betawatch.storage.processes import Digests


@dataclass(frozen=True)
class Edition:
    """`settings` has each definition as JSON. No secret from the environment is in any part."""

    settings: dict[str, dict[str, Any]]
    monitors: Digests
    channels: Digests

    @property
    def digest(self) -> str:
        return _digest([self.monitors, self.channels])


_editions: WeakKeyDictionary[Service, Edition] = WeakKeyDictionary()


def edition_of(service: Service) -> Edition:
    if service not in _editions:
        config = service.config
        settings = {name: _settings(each) for name, each in config.monitors.items()}
        # Those that share a budget are watched otherwise when their number changes.
        fleet = {name for name, each in config.monitors.items() if each.fleet_alpha is not None}
        shared = _digest(sorted(fleet))
        _editions[service] = Edition(
            settings,
            {name: _digest([own, name in fleet and shared]) for name, own in settings.items()},
            {
                name: _digest(secrets.hide_known(spec.model_dump_json()))
                for name, spec in config.channels.items()
            },
        )
    return _editions[service]


def yields_monitor(connection: Connection, service: Service, name: str, now: int) -> bool:
    """Whether a process with newer settings watches this definition in another way."""
    newer = processes.newer(connection, service.rank, now)
    return _differs(name, edition_of(service).monitors, (other.monitors for other in newer))


def yields_channel(connection: Connection, service: Service, name: str, now: int) -> bool:
    """Whether a process with newer settings sends on this channel in another way."""
    newer = processes.newer(connection, service.rank, now)
    return _differs(name, edition_of(service).channels, (other.channels for other in newer))


def _differs(name: str, own: Digests, others: Iterable[Digests]) -> bool:
    return any(other.get(name) not in (None, own[name]) for other in others)


def _settings(definition: MonitorConfig) -> dict[str, Any]:
    source = secrets.hide_known(definition.source.model_dump_json())
    return {
        **definition.model_dump(mode="json", exclude={"source", "poll", "audit"}),
        "source": definition.source.describe(),
        "source_hash": sha256(source.encode()).hexdigest()[:16],
        **({"mode": mode} if (mode := definition.source.mode) else {}),
        "poll": definition.poll.text,
        "audit": definition.audit.text,
    }


def _digest(value: object) -> str:
    return sha256(orjson.dumps(value, option=orjson.OPT_SORT_KEYS)).hexdigest()[:16]
