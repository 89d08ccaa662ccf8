"""A file or a glob as a source."""

import glob
import os
import re
import stat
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
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources import bookmarks
from betawatch.monitor.data.sources.bookmarks import Bookmark
from betawatch.monitor.data.sources.following import Followed, Follower, Update
from betawatch.monitor.data.sources.partitions import is_bookkeeping, partitions_of
from betawatch.monitor.data.sources.rotation import rotated_rows
from betawatch.monitor.data.sources.session import Session
from betawatch.monitor.data.sources.specs import FileSpec
from betawatch.monitor.support.errors import UserError

WRITING_SECONDS = 60  # for how long a file that breaks off is taken to be still under way
_MOST_BOOKMARKS = 64
_TEMPORARY = re.compile(r"^~\$|(~|\.(tmp|temp|part|partial|crdownload|swp|lock))$", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")


def pull_files(spec: FileSpec, session: Session, log: bool) -> Iterator[Batch]:
    """Files in the order of their names. One that fails is tried again after the others."""
    with naming(cell_text(str(spec.file))):
        files = _matching(spec.file)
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
    if failures:
        more = f" {len(failures) - 1} more of the files failed too." if len(failures) > 1 else ""
        raise UserError(f"{next(iter(failures.values()))}{more}")


def _matching(pattern: Path) -> dict[str, tuple[Path, os.stat_result]]:
    """Each file by its name below the pattern's fixed folder."""
    if not _WILDCARD.search(str(pattern)) or os.path.lexists(pattern):
        status = pattern.stat()
        if not stat.S_ISREG(status.st_mode):
            raise UserError('It is not a file. For a folder\'s files, end the path in "/*.csv".')
        return {cell_text(pattern.name): (pattern, status)}
    # A folder that exists is meant as it is written, even with brackets in its name.
    root = next(folder for folder in pattern.parents if folder.is_dir())
    names = glob.glob(str(pattern.relative_to(root)), root_dir=root, recursive=True)  # noqa: PTH207
    files = {}
    for name in sorted(names, key=_natural_order):
        path = root / name
        try:
            status = path.stat()
        except FileNotFoundError:  # moved away since the listing
            continue
        if stat.S_ISREG(status.st_mode) and not (
            _TEMPORARY.search(path.name) or is_bookkeeping(name)
        ):
            files[name.encode(errors="backslashreplace").decode()] = path, status
    if not files:
        raise UserError("No file matches the pattern. Check the path.")
    return files


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)


def _digest(name: str, signature: bookmarks.Signature) -> str:
    return blake2b(f"{name}{signature}".encode(), digest_size=6).hexdigest()


class _Puller:
    """The files read last keep a bookmark; the others only a digest of their signature."""

    def __init__(
        self,
        spec: FileSpec,
        session: Session,
        files: Mapping[str, tuple[Path, os.stat_result]],
        log: bool,
    ) -> None:
        self._spec, self._session, self._files, self._log = spec, session, files, log
        marks = session.position.get("bookmarks", ())
        self._marks: dict[str, Any] = {name: mark for name, mark in marks if name in files}
        self._digests: dict[str, str] = {}
        if done := set(session.position.get("done", ())):
            for name, (_, status) in files.items():
                if (digest := _digest(name, bookmarks.signature(status))) in done:
                    self._digests[name] = digest

    def pull(self, name: str) -> Iterator[Batch]:
        path, status = self._files[name]
        old = Bookmark(**self._marks[name]) if name in self._marks else None
        if name in self._digests or (old and not old.needs_a_look(status)):
            return
        try:
            with naming(cell_text(str(path))):
                for update in self._read(name, path, old):
                    if update and _is_news(update):
                        position = self._position(name, update.bookmark)
                        batch = self._session.advance(update.batch, position)
                        yield replace(batch, partitioned=bool(partitions_of(Path(name))))
        except IncompleteError:
            under_way = time.time() - status.st_mtime < WRITING_SECONDS
            if not (under_way and self._session.position):
                raise

    def _read(self, name: str, path: Path, old: Bookmark | None) -> Iterator[Update | None]:
        new_reading = partial(self._session.reading, name, self._spec)
        label = "" if path == self._spec.file else origins.digest(name)
        followed = Followed(new_reading, label, self._log, partitions_of(path))
        with path.open("rb", buffering=0) as file:
            follower = Follower(file, os.fstat(file.fileno()), followed)
            if old is None:
                yield follower.read_all(None)
            elif follower.continues(old):
                yield follower.read_on(old)
            else:
                rotated = False
                for update in rotated_rows(path, old, followed):
                    rotated = True
                    old = old.after(update.bookmark) if update else old
                    yield update
                yield follower.read_all(old, rotated=rotated)

    def _position(self, name: str, bookmark: Bookmark) -> dict[str, Any]:
        self._marks.pop(name, None)
        self._marks[name] = vars(bookmark)
        if len(self._marks) > _MOST_BOOKMARKS:
            self._retire_one()
        # A list, since a database may reorder the keys of a JSON object.
        marks = [[name, mark] for name, mark in self._marks.items()]
        return {"bookmarks": marks, "done": list(self._digests.values())}

    def _retire_one(self) -> None:
        for name, fields in self._marks.items():
            if fields["due"] is None and fields["checked"] is None:
                self._digests[name] = _digest(name, self._marks.pop(name)["signature"])
                return


def _is_news(update: Update) -> bool:
    """A file with no row yet is looked at afresh next time."""
    batch = update.batch
    return batch is None or batch.partial or len(batch.rows) > 0 or bool(batch.unusable)
