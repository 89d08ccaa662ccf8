"""The files that a path, a folder or a glob stands for."""

import glob
import os
import re
import stat
from collections.abc import Mapping
from pathlib import Path
from typing import NamedTuple

from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.origins import Mode, Origin
from betawatch.monitor.data.sources.delta import DeltaTables
from betawatch.monitor.data.sources.partitions import is_bookkeeping, is_part, partitions_of
from betawatch.monitor.support.errors import UserError

_TEMPORARY = re.compile(r"^~\$|(~|\.(tmp|temp|part|partial|crdownload|swp|lock))$", re.IGNORECASE)
_WILDCARD = re.compile(r"[*?[]")


class Listed(NamedTuple):
    """A `part` is named as one of a table's files. One `in_delta` is known to be."""

    path: Path
    status: os.stat_result
    partitions: Mapping[str, str]
    part: bool = False
    in_delta: bool = False

    @property
    def in_lake(self) -> bool:
        name = self.path.name
        return self.in_delta or (self.part and (name.endswith(".parquet") or is_part(name)))

    def origin(self, name: str, mode: Mode | None) -> Origin:
        implied: Mode | None = "parts" if self.in_delta else None
        stamp = f"{self.status.st_size} {self.status.st_mtime_ns} {self.status.st_ino}"
        return Origin(
            stamp=stamp,
            name=name,
            mode=mode or implied,
            place=f"{name}, ",
            part=self.part,
            in_lake=self.in_lake,
        )


def is_pattern(path: Path) -> bool:
    return bool(_WILDCARD.search(str(path))) and not os.path.lexists(path)


def list_files(pattern: Path) -> dict[str, Listed]:
    """Each file by its name below the pattern's fixed folder, in natural order."""
    if is_pattern(pattern):
        # A folder that exists is meant as it is written, even with brackets in its name.
        root = next(folder for folder in pattern.parents if folder.is_dir())
        if files := _matching(root, str(pattern.relative_to(root))):
            return files
        raise UserError("No file matches the pattern. Check the path.")
    status = pattern.stat()
    if stat.S_ISREG(status.st_mode):
        return {cell_text(pattern.name): Listed(pattern, status, partitions_of(pattern))}
    found = _matching(pattern, "**/*") if stat.S_ISDIR(status.st_mode) else {}
    parquet = {name: file for name, file in found.items() if name.endswith(".parquet")}
    if files := parquet or {name: file for name, file in found.items() if file.part}:
        return files
    raise UserError(
        'It is not a file, nor a folder of parts. For other files, end the path in "/*.csv".'
    )


def _matching(root: Path, pattern: str) -> dict[str, Listed]:
    tables, files = DeltaTables(), {}
    tables.holding(root)  # before the listing, which then has every file that its log names
    names = glob.glob(pattern, root_dir=root, recursive=True)  # noqa: PTH207
    for name in sorted(names, key=_natural_order):
        path = root / name
        if _TEMPORARY.search(path.name) or is_bookkeeping(name):
            continue
        live = tables.holding(path.parent)
        if live is not None and path.absolute() not in live:
            continue
        try:
            status = path.stat()
        except FileNotFoundError:  # moved away since the listing
            continue
        if stat.S_ISREG(status.st_mode):
            partitions = partitions_of(path) if live is None else live[path.absolute()]
            in_delta = live is not None
            file = Listed(path, status, partitions, in_delta or is_part(name), in_delta)
            files[name.encode(errors="backslashreplace").decode()] = file
    return files


def _natural_order(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name)
