"""A file or a glob as a source."""

import os
import time
from collections.abc import Iterator, Mapping
from dataclasses import replace
from functools import partial
from hashlib import blake2b
from pathlib import Path
from typing import Any

from betawatch.monitor.data import origins
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.files.state import IncompleteError
from betawatch.monitor.data.origins import Read
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources import bookmarks
from betawatch.monitor.data.sources.bookmarks import Bookmark
from betawatch.monitor.data.sources.following import Followed, Follower, Update
from betawatch.monitor.data.sources.listing import Listed, list_files
from betawatch.monitor.data.sources.rotation import rotated_rows
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import FileSpec
from betawatch.monitor.support.errors import UserError

WRITING_SECONDS = 60  # for how long a file that breaks off is taken to be still under way
_MOST_BOOKMARKS = 64


def pull_files(spec: FileSpec, session: Session, log: bool) -> Iterator[Batch]:
    """Files in the order of their names. One that fails is tried again after the others."""
    with naming(cell_text(str(spec.file))):
        files = list_files(spec.file)
    puller = _Puller(spec, session, files, log)
    waiting = list(files)
    while waiting:
        failures: dict[str, UserError] = {}
        moved = False
        for name in waiting:
            try:
                for batch in puller.pull(name):
                    moved = bool(failures)  # it may settle what an earlier file left ambiguous
                    yield batch
            except UserError as error:
                failures[name] = error
        waiting = list(failures) if moved else []
    yield from puller.finish()
    if failures:
        more = f" {len(failures) - 1} more of the files failed too." if len(failures) > 1 else ""
        raise UserError(f"{next(iter(failures.values()))}{more}")


def _digest(name: str, signature: bookmarks.Signature) -> str:
    return blake2b(f"{name}{signature}".encode(), digest_size=6).hexdigest()


class _Puller:
    """The files read last keep a bookmark; the others only a digest of their signature."""

    def __init__(
        self,
        spec: FileSpec,
        session: Session,
        files: Mapping[str, Listed],
        log: bool,
    ) -> None:
        self._spec, self._session, self._files, self._log = spec, session, files, log
        marks = session.position.get("bookmarks", ())
        self._marks: dict[str, Any] = {name: mark for name, mark in marks if name in files}
        self._digests: dict[str, str] = {}
        if done := set(session.position.get("done", ())):
            for name, file in files.items():
                if (digest := _digest(name, bookmarks.signature(file.status))) in done:
                    self._digests[name] = digest
        self._alone = next(iter(files.values())).path == spec.file
        self._listed = None if self._alone else origins.digest("\0".join(files))

    def pull(self, name: str) -> Iterator[Batch]:
        path, status = self._files[name][:2]
        old = Bookmark.load(self._marks[name]) if name in self._marks else None
        if name in self._digests or (old and not old.needs_a_look(status)):
            return
        try:
            with naming(cell_text(str(path))):
                for update in self._read(name, path, old):
                    if update and _is_news(update):
                        self._mark(name, update.bookmark)
                        yield self._advance(update.batch)
        except IncompleteError:
            under_way = time.time() - status.st_mtime < WRITING_SECONDS
            if not (under_way and self._session.position):
                raise

    def finish(self) -> Iterator[Batch]:
        """That a file has gone is news too."""
        if self._session.position and self._session.position.get("listed") != self._listed:
            yield self._advance(None)

    def _advance(self, batch: Batch | None) -> Batch:
        # A list, since a database may reorder the keys of a JSON object.
        marks = [[name, mark] for name, mark in self._marks.items()]
        position = {
            "bookmarks": marks,
            "done": list(self._digests.values()),
            "listed": self._listed,
        }
        relisted = self._session.position.get("listed") != self._listed
        batch = self._session.advance(batch, position)
        if not relisted:
            return batch
        return replace(batch, listing={name: file.in_lake for name, file in self._files.items()})

    def _read(self, name: str, path: Path, old: Bookmark | None) -> Iterator[Update | None]:
        new_reading = partial(self._session.reading, name, self._spec)
        listed = self._files[name]
        origin = replace(listed.origin(name, self._spec.mode), name="" if self._alone else name)
        followed = Followed(new_reading, origin, self._log, listed.partitions)
        with path.open("rb", buffering=0) as file:
            follower = Follower(file, os.fstat(file.fileno()), followed)
            if old is None:
                yield follower.read_all(None, Read.FIRST)
                return
            # A short file of plain rows may begin just as the one before it did.
            suspect = origin.mode == "increments" and old.signature[-1] != listed.status.st_ino
            rotated, continues = False, follower.continues(old)
            if suspect or not continues:
                for update in rotated_rows(path, old, followed):
                    rotated = True
                    old = old.after(update.bookmark) if update else old
                    yield update
            if continues and not rotated:
                yield follower.read_on(old)
            else:
                yield follower.read_all(old, Read.ROTATED if rotated else Read.REPLACED)

    def _mark(self, name: str, bookmark: Bookmark) -> None:
        self._marks.pop(name, None)
        self._marks[name] = vars(bookmark)
        if len(self._marks) > _MOST_BOOKMARKS:
            self._retire_one()

    def _retire_one(self) -> None:
        for name, fields in self._marks.items():
            if fields["due"] is None and fields["checked"] is None:
                self._digests[name] = _digest(name, self._marks.pop(name)["signature"])
                return


def _is_news(update: Update) -> bool:
    """A file with no row yet is looked at afresh next time."""
    batch = update.batch
    return batch is None or batch.partial or len(batch.rows) > 0 or bool(batch.unusable)
