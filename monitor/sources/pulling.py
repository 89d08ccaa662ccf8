"""One pull, whatever the kind of source."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from typing import Any

from betawatch.monitor.errors import SourceError, UserError
from betawatch.monitor.rows import Batch, Layout
from betawatch.monitor.sources.specs import FileSpec, SourceSpec
from betawatch.monitor.tables import read_file


def pull(
    spec: SourceSpec,
    layout: Layout,
    cursor: Mapping[str, Any],
    progress: Callable[[float], None] | None = None,
) -> Iterator[Batch]:
    if isinstance(spec, FileSpec):
        try:
            status = spec.file.stat()
            seen = [status.st_size, status.st_mtime_ns]
            if seen != cursor.get("seen"):
                yield replace(read_file(spec.file, layout), cursor={"seen": seen})
        except (OSError, UserError) as error:
            raise SourceError(str(error)) from None
