"""Tells a file's format from its first bytes, whatever it is called, and unpacks it."""

import gzip
import io
import zipfile
import zlib
from collections.abc import Iterator
from typing import IO

from betawatch.monitor.data.files import parquet
from betawatch.monitor.data.files.limits import check_bytes
from betawatch.monitor.data.files.state import Chunk, IncompleteError, Reading
from betawatch.monitor.data.files.text import read_text
from betawatch.monitor.support.errors import UserError

GZIP = b"\x1f\x8b"
_ZIP = b"PK\x03\x04"
_FOREIGN = {
    b"\xd0\xcf\x11\xe0": "an old or password-protected Excel workbook. Save it as plain xlsx",
    b"%PDF": "a PDF. Export the data as CSV",
    b"SQLite format 3": "a SQLite database. Read it with a `sql` source",
    b"\xfd7zXZ": "compressed with xz. Use gzip",
    b"\x28\xb5\x2f\xfd": "compressed with zstd. Use gzip",
    b"BZh91AY": "compressed with bzip2. Use gzip",
}
_MOST_WRAPPINGS = 2  # a gzip file may be gzipped again on its way over HTTP
_PIECE = 1 << 24


def read_chunks(data: bytes, reading: Reading, wrappings: int = 0) -> Iterator[Chunk]:
    """The raw cells of a whole file."""
    check_bytes(len(data), reading.max_bytes)
    if wrappings > _MOST_WRAPPINGS:
        raise UserError("It is compressed several times over. Compress it once.")
    for magic, what in _FOREIGN.items():
        if data.startswith(magic):
            raise UserError(f"It is {what}.")
    if not data.startswith((GZIP, _ZIP, parquet.MAGIC)):
        yield from read_text(data, reading)
        return
    reading.dialect, reading.takes_last = None, lambda ending: True
    if data.startswith(parquet.MAGIC):
        yield from parquet.read_parquet(data, reading)
    elif (inner := unpack(data, reading.max_bytes)) is not None:
        yield from read_chunks(inner, reading, wrappings + 1)
    else:
        from betawatch.monitor.data.files.workbooks import read_workbook

        yield from read_workbook(data, reading)
    reading.dialect = None


def unpack(data: bytes, limit: int) -> bytes | None:
    """The one file inside a gzip or zip file, or None for a workbook of a fit size."""
    try:
        if data.startswith(GZIP):
            return _read_at_most(gzip.GzipFile(fileobj=io.BytesIO(data)), limit)
        return _unzip(zipfile.ZipFile(io.BytesIO(data)), limit)
    except (EOFError, zipfile.BadZipFile):
        raise IncompleteError("It breaks off before its end. Write it again in full.") from None
    except UserError:
        raise
    except (OSError, zlib.error, RuntimeError, ValueError) as error:
        raise UserError(f"It cannot be unpacked ({error}). Write it again.") from None


def _unzip(archive: zipfile.ZipFile, limit: int) -> bytes | None:
    check_bytes(sum(member.file_size for member in archive.infolist()), limit)
    names = [name for name in archive.namelist() if not name.endswith("/")]
    if "[Content_Types].xml" in names:
        return None
    names = [name for name in names if not name.startswith("__MACOSX/")]
    if len(names) != 1:
        raise UserError(f"It is an archive of {len(names)} files. Save the table as CSV or xlsx.")
    return _read_at_most(archive.open(names[0]), limit)


def _read_at_most(stream: IO[bytes] | gzip.GzipFile, limit: int) -> bytes:
    content = io.BytesIO()
    while piece := stream.read(_PIECE):
        check_bytes(content.tell() + len(piece), limit)
        content.write(piece)
    return content.getvalue()
