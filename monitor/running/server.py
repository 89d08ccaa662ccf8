"""The long-running service: the scheduler behind the dashboard and the API."""

import os
import signal
import socket
import threading
from dataclasses import replace

import uvicorn

from betawatch.monitor.running.scheduler import Scheduler
from betawatch.monitor.running.stopping import GRACE_SECONDS, leave
from betawatch.monitor.store.service import Service
from betawatch.monitor.support import secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.web.app import create_app
from betawatch.monitor.web.security import check_bind


def serve(service: Service) -> None:
    """Run until SIGINT or SIGTERM, then let running work finish."""
    token = os.environ.get("BETAWATCH_TOKEN") or None
    if token:
        secrets.remember(token)
    check_bind(service.config.host, token)
    with _listen(service.config.host, service.config.port) as listener:
        config = service.config.model_copy(update={"port": listener.getsockname()[1]})
        service = replace(service, config=config)
        scheduler = Scheduler(service)
        app = create_app(service, token=token, scheduler_alive=scheduler.alive)
        server = uvicorn.Server(
            uvicorn.Config(app, log_config=None, access_log=False, timeout_graceful_shutdown=5)
        )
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
    leave(finished=finished)


def _listen(host: str, port: int) -> socket.socket:
    try:
        family = socket.AF_INET6 if ":" in host else socket.AF_INET
        return socket.create_server((host, port), family=family)
    except OSError as error:
        raise UserError(
            f"Cannot listen on {host}, port {port}: {os.strerror(error.errno or 0)}. "
            "Choose another port with --port, or check `host`."
        ) from None
