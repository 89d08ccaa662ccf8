"""Keeps compiled kernels on disk, and never runs one that is stale or damaged.

numba alone keys a kernel by its own file. But a kernel holds a copy of each kernel that it calls
and of each constant that it reads, so here the key also covers every module that it imports.
"""

import pickle
import re
import sys
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import cache
from hashlib import sha256
from importlib import metadata
from pathlib import Path
from typing import Any

from numba.core import caching, serialize

_IMPORT = re.compile(r"^(?:from ([\w.]+) )?import (\([^)]*\)|.*)", re.MULTILINE)


class KernelCache(caching.FunctionCache):
    """Raises RuntimeError if there is no folder to write to."""

    def __init__(self, function: Callable[..., Any]) -> None:
        super().__init__(function)  # type: ignore[no-untyped-call]
        # Taken on import: an upgrade may replace the files under a running process.
        stamp = source_stamp(function.__module__)
        self._cache_file: Any = _CheckedFiles(self._cache_path, self._impl.filename_base, stamp)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        with suppress(Exception):  # a damaged pickle can raise anything
            return super().load_overload(sig, target_context)  # type: ignore[no-untyped-call]
        return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(OSError):  # a full disk only means compiling again in the next run
            super().save_overload(sig, data)  # type: ignore[no-untyped-call]


class _CheckedFiles:
    """numba's index and data files, with a checksum on the machine code.

    numba writes the index first and reuses the names of data files. After a crash or a race, a
    fresh index can so point to an old kernel, or to one that was compiled for other types.
    """

    def __init__(self, folder: str, name: str, stamp: bytes) -> None:
        self._stamp = stamp
        self._files: Any = caching.IndexDataCacheFile(folder, name, stamp)  # type: ignore[no-untyped-call]

    def load(self, key: Any) -> Any:
        checksum, saved = self._files.load(key) or (None, b"")
        if checksum != self._checksum(saved):
            return None
        saved_key, data = pickle.loads(saved)
        return data if saved_key == key else None

    def save(self, key: Any, data: Any) -> None:
        saved = serialize.dumps((key, data))  # type: ignore[no-untyped-call]
        entry = self._checksum(saved), saved
        try:
            self._files.save(key, entry)
        except Exception:  # the index is damaged, or names a type that an upgrade has removed
            self.flush()
            self._files.save(key, entry)

    def flush(self) -> None:
        self._files.flush()

    def _checksum(self, saved: bytes) -> bytes:
        return sha256(self._stamp + saved).digest()


def source_stamp(module: str) -> bytes:
    """Of the versions, the module, and all of its own package that it imports, however far."""
    package, digests, waiting = module.partition(".")[0], dict[str, bytes](), [module]
    while waiting:
        name = waiting.pop()
        file = getattr(sys.modules.get(name), "__file__", None)
        if file and name not in digests and name.partition(".")[0] == package:
            digests[name], imported = _read(file, Path(file).stat().st_mtime_ns)
            waiting += imported
    versions = [_version(name) for name in (package, "numba", "numpy")]
    return sha256(repr((versions, sorted(digests.items()))).encode()).digest()


@cache
def _read(file: str, modified: int) -> tuple[bytes, tuple[str, ...]]:
    """The file's digest and its imports. `modified` has it read again after an edit."""
    source = Path(file).read_bytes()
    return sha256(source).digest(), tuple(_imported_names(source.decode(errors="replace")))


def _imported_names(source: str) -> Iterator[str]:
    """Some of them are no modules. Parsing the files would slow every start."""
    for parent, names in _IMPORT.findall(source):
        yield parent
        yield from (f"{parent}.{name}".lstrip(".") for name in re.findall(r"[\w.]+", names))


@cache
def _version(package: str) -> str | None:
    with suppress(metadata.PackageNotFoundError):
        return metadata.version(package)
    return None
