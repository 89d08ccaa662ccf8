"""Parquet files, through the optional pyarrow."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple

from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.headers import column_names
from betawatch.monitor.data.files.limits import check_bytes, check_shape
from betawatch.monitor.data.files.names import find_column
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
        source = pyarrow.BufferReader(data)
        file = pyarrow.parquet.ParquetFile(source, coerce_int96_timestamp_unit="us")
        yield from _read_batches(file, reading)
    except (pyarrow.ArrowException, OSError, OverflowError, UnicodeError) as error:
        raise UserError(f"The Parquet file cannot be read ({error}). Write it again.") from None


def _read_batches(file: Any, reading: Reading) -> Iterator[Chunk]:
    about = file.metadata
    check_shape(about.num_rows, about.num_columns)
    sizes = (about.row_group(group).total_byte_size for group in range(about.num_row_groups))
    check_bytes(sum(sizes), reading.max_bytes)
    names = column_names(file.schema_arrow.names, reading)
    pandas = _PandasNotes.of(file)
    int96 = {leaf.path for leaf in file.schema if leaf.physical_type == "INT96"}
    readers = [
        _reader(pandas.types.get(name, ""), name in int96, reading)
        for name in file.schema_arrow.names
    ]
    indexes = {
        name: values
        for name, values in pandas.ranges.items()
        if not find_column(names, name)
        and (reading.layout.time is None or find_column(reading.wanted, name))
    }
    yield Chunk({name: [] for name in (*indexes, *names)}, [])
    done = 0
    for batch in file.iter_batches(_CHUNK_ROWS):
        stop = done + len(batch)
        columns = {name: list(values[done:stop]) for name, values in indexes.items()}
        for name, read, column in zip(names, readers, batch.columns, strict=True):
            columns[name] = read(column)
        yield Chunk(columns, range(done + 1, stop + 1))
        done = stop
        reading.report(0.9 * done / about.num_rows)


class _PandasNotes(NamedTuple):
    """What pandas keeps beside the columns: their types, and indexes that only count."""

    types: dict[str, str]
    ranges: dict[str, range]

    @classmethod
    def of(cls, file: Any) -> "_PandasNotes":
        try:
            notes = file.schema_arrow.pandas_metadata
            types = {each["field_name"]: _pandas_type(each) for each in notes["columns"]}
            ranges = {
                cell_text(index["name"]): range(index["start"], index["stop"], index["step"])
                for index in notes["index_columns"]
                if isinstance(index, dict) and index["name"] is not None
            }
        except (TypeError, KeyError, ValueError):  # another program wrote the file
            return cls({}, {})
        # A table that was filtered later still carries the old notes.
        return cls(types, {n: r for n, r in ranges.items() if len(r) == file.metadata.num_rows})


def _pandas_type(column: dict[str, Any]) -> str:
    return "zoned" if column["pandas_type"] == "datetimetz" else str(column["numpy_type"])


def _reader(kind: str, int96: bool, reading: Reading) -> Callable[[Any], list[Any]]:
    """`kind` is the column's type in pandas, whose times without a zone are wall times."""
    # A monitor that has stored periods as counts must go on counting.
    if kind.startswith("period[") and reading.conventions.grain != "counter":
        return partial(_period_starts, kind.removeprefix("period[").removesuffix("]"))
    return _instants if int96 and not kind.startswith("datetime64") else _cells


def _period_starts(frequency: str, column: Any) -> list[Any]:
    import pandas as pd
    import pyarrow as pa

    counts = getattr(column, "storage", column).cast(pa.int64())
    try:
        periods = pd.PeriodIndex.from_ordinals(counts.fill_null(0).to_numpy(), freq=frequency)
        starts = periods.start_time.to_numpy()
    except ValueError as error:
        raise UserError(f"Its pandas Periods cannot be read ({error}). Save dates.") from None
    return _cells(pa.array(starts, mask=counts.is_null().to_numpy(zero_copy_only=False)))


def _instants(column: Any) -> list[Any]:
    """Spark's INT96 names no zone, and is in UTC."""
    import pyarrow as pa

    return _cells(column.cast(pa.timestamp("us", "UTC")))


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
