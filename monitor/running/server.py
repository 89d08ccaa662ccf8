"""The long-running service: the scheduler behind the dashboard and the API."""

import errno
import os
import signal
import socket
import threading
from dataclasses import replace
from pathlib import Path

import uvicorn

from betawatch.monitor.config.root import Config
from betawatch.monitor.running.keeper import Keeper, needs_restart
from betawatch.monitor.running.scheduler import Scheduler
from betawatch.monitor.running.stopping import GRACE_SECONDS, PassingError, leave
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.web.app import create_app
from betawatch.monitor.web.security import check_access, is_guarded

# The port's holder may be about to stop, and at boot the address may be yet to come.
_PASSING = (errno.EADDRINUSE, errno.EADDRNOTAVAIL, socket.EAI_AGAIN)


def serve(service: Service, path: Path | None = None, *, port_is_given: bool = False) -> None:
    """Run until SIGINT or SIGTERM, then let running work finish. `path` is watched for changes."""
    token = os.environ.get("BETAWATCH_TOKEN") or None
    if token:
        secrets.remember(token)
    check_access(service.config, token)
    with _listen(service.config.host, service.config.port) as listener:
        bound = {"port": listener.getsockname()[1]}

        def adapt(config: Config) -> Config:
            if not port_is_given and config.port != service.config.port:
                raise needs_restart("port")
            if is_guarded(keeper.service.config, token) and not is_guarded(config, token):
                raise UserError("With no token left, anyone could act. Add one, or restart.")
            check_access(config, token)
            return config.model_copy(update=bound)

        config = service.config.model_copy(update=bound)
        keeper = Keeper(replace(service, config=config), path, polls=not config.broker, adapt=adapt)
        with keeper:
            if path is not None:
                keeper.reload_on_hangup()
            finished = _run(keeper, token, listener)
    leave(finished=finished)


def _run(keeper: Keeper, token: str | None, listener: socket.socket) -> bool:
    """Says whether all work ended in time."""
    scheduler, config = Scheduler(keeper), keeper.service.config
    app = create_app(lambda: keeper.service, token=token, scheduler_alive=scheduler.alive)
    # The guard decides which proxies to believe, and must see who really connected.
    options = uvicorn.Config(
        app, log_config=None, access_log=False, proxy_headers=False, timeout_graceful_shutdown=5
    )
    server = uvicorn.Server(options)
    if threading.current_thread() is threading.main_thread():
        # uvicorn passes the signal on when it is done; left alone, that would kill us.
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, server.handle_exit)
    scheduler.start()
    watched = wording.count(len(config.monitors), "model")
    logger.info("Watching %s. The dashboard is at %s/", watched, config.base_url)
    try:
        server.run([listener])
    finally:
        finished = scheduler.stop(GRACE_SECONDS)
    return finished


def _listen(host: str, port: int) -> socket.socket:
    family = socket.AF_INET6 if ":" in host else socket.AF_INET
    try:
        found = socket.getaddrinfo(host or None, port, family, flags=socket.AI_PASSIVE)
        return socket.create_server(found[0][4], family=family)
    except OSError as error:
        unknown = isinstance(error, socket.gaierror)
        cause = error.strerror if unknown else os.strerror(error.errno or 0)
        raise (PassingError if error.errno in _PASSING else UserError)(
            f"Cannot listen on {host}, port {port}: {cause}. "
            "Choose another port with --port, or check `host`."
        ) from None
