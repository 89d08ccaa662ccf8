"""A pandas DataFrame, read as a file of the same cells would be."""

from typing import TYPE_CHECKING, Any

import numpy as np

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.headers import column_names
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.files.state import Chunk, Conventions, Reading
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.support.errors import UserError

if TYPE_CHECKING:
    import pandas as pd


def read_frame(frame: "pd.DataFrame", layout: Layout, decimal: str | None = None) -> Batch:
    """An index that has a name or holds times counts as a column."""
    import pandas as pd

    index = frame.index
    columns = [(name, frame.iloc[:, at]) for at, name in enumerate(frame.columns)]
    for level, name in reversed(list(enumerate(index.names))):
        values = index.get_level_values(level)
        timely = isinstance(values, pd.DatetimeIndex | pd.PeriodIndex)
        if name not in frame.columns and (name is not None or timely):
            columns.insert(0, ("" if name is None else name, values.to_series()))  # type: ignore[arg-type]
    reading = Reading(layout, "the table", Conventions(), decimal=decimal, one_off=True)
    reading.unit = "row"
    with naming("the table"):
        if frame.empty:
            raise UserError("It has no rows.")
        names = column_names([name for name, _ in columns], reading)
        cells = dict(zip(names, (_cells(column) for _, column in columns), strict=True))
        return to_batch([Chunk(cells, range(1, len(frame) + 1))], reading)


def _cells(column: "pd.Series[Any]") -> list[Any]:
    if column.dtype == "float32":  # the 0.1 that a CSV shows, not 0.10000000149
        column = column.astype(str).astype(float)
    elif str(column.dtype).startswith("period[W"):
        column = column.dt.start_time
    if column.dtype.kind == "M":  # a log has few times, and making an object of each row is slow
        codes, times = column.factorize()
        return list(np.array([*times, None], dtype=object)[codes])
    return column.astype(object).where(column.notna(), None).tolist()
