"""Which definitions are a configuration's own, where several configurations share a store."""

from sqlalchemy import Connection

from betawatch.monitor.store.service import Service
from betawatch.storage import definitions


def own_names(connection: Connection, service: Service) -> set[str]:
    """Those that it has or had. A file with a monitor of another's is that file, moved."""
    homes, configured = definitions.homes(connection), service.config.monitors.keys()
    own = ({service.home} | {homes.get(name) for name in configured}) - {None}
    return {name for name, home in homes.items() if home in own or name in configured}


def claim(service: Service) -> None:
    """Mark them as this file's, so that it still knows them once it has no monitor in common."""
    with service.database.read() as connection:
        homes = definitions.homes(connection)
        moved = [name for name in own_names(connection, service) if homes.get(name) != service.home]
    if moved:
        with service.database.write() as connection:
            for name in sorted(moved):  # the order in which all writers lock several
                definitions.update(connection, name, home=service.home)
