"""Finds where a file went when it was rotated, for the rows that it got last."""

import io
import os
import re
from collections.abc import Iterator
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import BinaryIO

from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.formats import GZIP, unpack
from betawatch.monitor.data.files.limits import MAX_FILE_BYTES
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.origins import Read
from betawatch.monitor.data.sources.bookmarks import Bookmark
from betawatch.monitor.data.sources.following import Followed, Follower, Update
from betawatch.monitor.support.errors import UserError

_MOST_CANDIDATES = 20


def rotated_rows(path: Path, old: Bookmark, followed: Followed) -> Iterator[Update | None]:
    """The rest of the old file, then each generation after it. Nothing if it cannot be found."""
    newer: list[tuple[Path, os.stat_result]] = []
    for sibling, status in _candidates(path, old) if old.dialect else ():
        with suppress(OSError, UserError), _open(sibling) as file:
            if Follower(file, status, followed, closed=True).continues(old):
                break
        if _is_generation(sibling, path):
            newer.insert(0, (sibling, status))
    else:
        return
    with _naming(sibling), _open(sibling) as file:
        follower = Follower(file, status, followed, closed=True)
        update = follower.read_on(old) if follower.continues(old) else None
    old = old.after(update.bookmark) if update else old
    yield update
    for sibling, status in newer:
        with _naming(sibling), _open(sibling) as file:
            update = Follower(file, status, followed, closed=True).read_all(old, Read.ROTATED)
        old = old.after(update.bookmark)
        yield update


def _candidates(path: Path, old: Bookmark) -> list[tuple[Path, os.stat_result]]:
    """Files beside it that were written no earlier than the old one, newest first."""
    _, modified, _, inode = old.signature
    stem = path.name.partition(".")[0]
    found = []
    with suppress(OSError), os.scandir(path.parent) as entries:
        for entry in entries:
            named = entry.name.startswith(stem) and _is_set_aside(entry.name, stem)
            if entry.name != path.name and (named or entry.inode() == inode):
                with suppress(OSError):
                    if entry.is_file() and entry.stat().st_mtime_ns >= modified:
                        found.append((Path(entry.path), entry.stat()))
    # Within one tick of the clock, data.csv.1 is newer than data.csv.2.
    found.sort(key=lambda candidate: (-candidate[1].st_mtime_ns, candidate[0]))
    return [
        (sibling, status)
        for rank, (sibling, status) in enumerate(found)
        if rank < _MOST_CANDIDATES or status.st_ino == inode
    ]


def _is_set_aside(name: str, stem: str) -> bool:
    """Named as a rotated copy is, and not as someone's own edit such as data-scenario.csv."""
    return bool(re.fullmatch(r"(\.[a-z]+)*([-._](\d[-\d_T]*|old))(\.\w+)*", name[len(stem) :]))


def _is_generation(sibling: Path, path: Path) -> bool:
    return bool(re.fullmatch(re.escape(path.name) + r"[-._]\d[-\d_]*(\.gz)?", sibling.name))


def _naming(sibling: Path) -> AbstractContextManager[None]:
    return naming(f"its rotated copy {cell_text(sibling.name)}")


def _open(path: Path) -> BinaryIO:
    with path.open("rb") as file:
        if file.read(len(GZIP)) != GZIP:
            return path.open("rb")
    return io.BytesIO(unpack(path.read_bytes(), MAX_FILE_BYTES) or b"")
