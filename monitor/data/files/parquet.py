"""Parquet files, through the optional pyarrow."""

from collections.abc import Iterator
from typing import Any

from betawatch.monitor.data.files.headers import column_names
from betawatch.monitor.data.files.limits import check_bytes, check_shape
from betawatch.monitor.data.files.state import Chunk, IncompleteError, Reading
from betawatch.monitor.support.errors import UserError

MAGIC = b"PAR1\x15"  # with the byte that tells it from a CSV header
_CHUNK_ROWS = 50_000


def read_parquet(data: bytes, reading: Reading) -> Iterator[Chunk]:
    if not data.endswith(MAGIC[:-1]):
        raise IncompleteError("The Parquet file breaks off before its end. Write it again in full.")
    try:
        import pyarrow.parquet
    except ImportError:
        raise UserError("Parquet needs pyarrow: install betawatch's `parquet` extra.") from None
    reading.unit = "row"
    try:
        yield from _read_batches(pyarrow.parquet.ParquetFile(pyarrow.BufferReader(data)), reading)
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise UserError(f"The Parquet file cannot be read ({error}). Write it again.") from None


def _read_batches(file: Any, reading: Reading) -> Iterator[Chunk]:
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    sizes = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_bytes(sum(sizes), reading.max_bytes)
    names = column_names(file.schema_arrow.names, reading)
    yield Chunk({name: [] for name in names}, [])
    done = 0
    for batch in file.iter_batches(_CHUNK_ROWS):
        columns = dict(zip(names, map(_cells, batch.columns), strict=True))
        yield Chunk(columns, range(done + 1, done + 1 + len(batch)))
        done += len(batch)
        reading.report(0.9 * done / about.num_rows)


def _cells(column: Any) -> list[Any]:
    import pyarrow as pa

    kind = column.type
    if pa.types.is_timestamp(kind):
        # Nanoseconds would come back as pandas objects, and slowly.
        column = column.cast(pa.timestamp("us", kind.tz and "UTC"), safe=False)
    elif pa.types.is_float32(kind):
        # The 0.1 that a CSV of the same table shows, not 0.10000000149.
        column = column.cast(pa.string()).cast(pa.float64())
    cells: list[Any] = column.to_pylist()
    return cells
