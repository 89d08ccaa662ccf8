"""Datasets as Spark and Hive write them: columns in folders' names, and files of their own."""

import re
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from pathlib import PurePath
from urllib.parse import unquote

from betawatch.monitor.data.files import find_column
from betawatch.monitor.data.files.state import Chunk, Reading

_NULL = "__HIVE_DEFAULT_PARTITION__"
_BOOKKEEPING = re.compile(
    r"_(temporary|SUCCESS|(common_|spark_)?metadata|delta_log|(started|committed)_\w+)"
)
# As Spark, Dask and Polars, pyarrow, DuckDB, and Hive name the files of one table.
_PART = re.compile(r"(part[-.]\d+(-.*)?|[0-9a-f]{32}-\d+|data_\d+(?=\.parquet)|0\d{5}_\d+)(\..*)?")


def is_part(name: str) -> bool:
    """Of a name below a glob's root. Plain folders between may each hold a snapshot."""
    path = PurePath(name)
    return bool(partitions_of(path) or (name == path.name and _PART.fullmatch(name)))


def is_bookkeeping(name: str) -> bool:
    """Whether a file holds no rows, or rows that its writer has yet to commit."""
    return any(map(_BOOKKEEPING.fullmatch, PurePath(name).parts))


def partitions_of(path: PurePath) -> dict[str, str]:
    """The columns that folders such as region=north stand for."""
    folders = (folder.partition("=") for folder in path.parent.parts)
    return {
        unquote(name): "" if value == _NULL else unquote(value)
        for name, equals, value in folders
        if name and equals
    }


def with_partitions(
    chunks: Iterable[Chunk], partitions: Mapping[str, str], reading: Reading
) -> Iterator[Chunk]:
    """Only those that the monitor names, or each dated snapshot would revise every row."""
    named = [name for wanted in reading.wanted if (name := find_column(partitions, wanted))]
    named = named if reading.layout.time else list(partitions)  # one of them may be the time
    for chunk in chunks:
        absent = [name for name in named if not find_column(chunk.columns, name)]
        added = {name: [partitions[name]] * len(chunk.lines) for name in absent}
        yield replace(chunk, columns={**chunk.columns, **added}) if added else chunk
