"""Keeps a process's settings current: reloads its file, and tells the store that it lives."""

import signal
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Self

import sqlalchemy as sa

from betawatch.monitor.config.loading import load_config
from betawatch.monitor.config.root import Config
from betawatch.monitor.registry.settings import check_edits, register_new, retire_removed
from betawatch.monitor.running.jobs import surviving
from betawatch.monitor.running.presence import Presence
from betawatch.monitor.store.service import Service, utc_now
from betawatch.monitor.support import logs, secrets, wording
from betawatch.monitor.support.errors import UserError
from betawatch.monitor.support.logs import logger
from betawatch.monitor.support.timeaxis import to_stamp
from betawatch.monitor.views.trouble import NO_ROOM

_LOOK_SECONDS = 0.5
_BEAT_SECONDS = 5
_LEAVE_SECONDS = 2  # a database that hangs must not hold up a stop
_FIXED = ("database", "broker", "host", "port")
_LONGEST_REFUSAL = 1500


class Keeper:
    """`service` never changes in itself; a reload puts another in its place.

    Work in hand ends under the settings that it began with.
    """

    def __init__(
        self,
        service: Service,
        path: Path | None = None,
        *,
        polls: bool = True,
        delivers: bool = True,
        adapt: Callable[[Config], Config] = lambda config: config,
    ) -> None:
        """`adapt` fits a file's settings to this process, or refuses them with a UserError."""
        self.service = service
        self._path, self._adapt = path, adapt
        self._presence = Presence(polls=polls, delivers=delivers)
        self._refusal: str | None = None
        self._asked = False
        self._seen = self._content()
        self._tried: bytes | None = None  # the file may have changed since it was loaded
        self._beaten = -float("inf")
        self._stopping = threading.Event()
        self._thread = threading.Thread(target=self._keep, name="keeper", daemon=True)

    def __enter__(self) -> Self:
        with surviving("Joining the store"):
            self.beat()
            # Only now, or an older process would take the new monitors for removed ones.
            register_new(self.service, to_stamp(utc_now()))
            retire_removed(self.service, to_stamp(utc_now()))
        self._thread.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._stopping.set()
        self._thread.join(_LEAVE_SECONDS)

    def reload_on_hangup(self) -> None:
        if hasattr(signal, "SIGHUP") and threading.current_thread() is threading.main_thread():
            signal.signal(signal.SIGHUP, self.ask)

    def ask(self, *_: object) -> None:
        """Reload at the next look, whether or not the file has changed."""
        self._asked = True

    def beat(self) -> None:
        self._beaten = time.monotonic()
        # A sign of life often fits where rows do not, and so tells the others of a full disk.
        refusal = self._refusal if self.service.database.room.is_left() else NO_ROOM
        if not self._presence.beat(self.service, refusal):
            self.service = self._presence.enrol(self.service)

    def look(self) -> None:
        """A changed file must be the same at two looks, since it may be half written."""
        before, self._seen = self._seen, self._content()
        if self._path is None or not (self._asked or before == self._seen != self._tried):
            return
        asked, self._asked, self._tried = self._asked, False, self._seen
        try:
            self._reload(self._path, asked=asked)
        except sa.exc.SQLAlchemyError:
            self._tried = None
            raise
        except UserError as error:
            reason = wording.one_line(secrets.scrub(str(error)))[:_LONGEST_REFUSAL]
            self._refusal = f"The configuration was refused, and the old one runs on. {reason}"
            logger.error("%s", self._refusal)
        else:
            self._refusal = None
        self.beat()

    def _reload(self, path: Path, *, asked: bool) -> None:
        config, old = self._adapt(load_config(path)), self.service.config
        if config == old:
            if asked or self._refusal:
                logger.info("Reloaded %s. It holds the settings that are in force.", path)
            return
        for key in _FIXED:
            if getattr(config, key) != getattr(old, key):
                raise needs_restart(key)
        service = replace(self.service, config=config)
        check_edits(
            service, [n for n, new in config.monitors.items() if new != old.monitors.get(n)]
        )
        service = self._presence.enrol(service)
        register_new(service, to_stamp(utc_now()))
        self.service = service
        if config.log_format != old.log_format:
            logs.configure(config.log_format)
        logger.info("Reloaded %s: %s.", path, wording.count(len(config.monitors), "model"))

    def _content(self) -> bytes:
        """Neither its time nor its size shows every change, as when a link is turned."""
        with suppress(OSError):  # loading it will say what is wrong
            return self._path.read_bytes() if self._path else b""
        return b""

    def _keep(self) -> None:
        while not self._stopping.wait(_LOOK_SECONDS):
            with surviving("Reloading"):
                self.look()
            if time.monotonic() - self._beaten > _BEAT_SECONDS:
                with surviving("The sign of life"):
                    self.beat()
        with suppress(sa.exc.SQLAlchemyError):  # its entry lapses by itself
            self._presence.beat(self.service, None, stopped=True)


def needs_restart(key: str) -> UserError:
    return UserError(f"`{key}` cannot change while betawatch runs. Set it back, or restart.")
