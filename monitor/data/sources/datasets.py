"""The finished files of a folder or a glob, for a command that looks at them once."""

from dataclasses import replace

from betawatch.monitor.data.files.batches import to_batch
from betawatch.monitor.data.files.cells import cell_text
from betawatch.monitor.data.files.formats import read_chunks
from betawatch.monitor.data.files.limits import MAX_FILE_BYTES, check_bytes
from betawatch.monitor.data.files.reading import naming
from betawatch.monitor.data.files.state import Conventions, Progress, Reading
from betawatch.monitor.data.layout import Layout
from betawatch.monitor.data.rows import Batch
from betawatch.monitor.data.sources.listing import list_files
from betawatch.monitor.data.sources.partitions import with_partitions
from betawatch.monitor.data.sources.specs import FileSpec
from betawatch.monitor.support.errors import UserError


def read_files(spec: FileSpec, layout: Layout, progress: Progress) -> list[Batch]:
    with naming(cell_text(str(spec.file))):
        files = list_files(spec.file)
    batches: list[Batch] = []
    for name, file in files.items():
        settled = Conventions.from_cursor(batches[-1].cursor if batches else {})
        reading = Reading(layout, name, settled, spec.sheet, spec.encoding, spec.decimal)
        reading.one_off = True
        with naming(cell_text(str(file.path))):
            check_bytes(file.status.st_size, MAX_FILE_BYTES)
            chunks = read_chunks(file.path.read_bytes(), reading)
            batch = to_batch(with_partitions(chunks, file.partitions, reading), reading)
            if len(batch.rows) and len(files) > 1 and not batch.cursor["time"]:
                raise UserError("Several files need a column of times. Name it with --time.")
        batches.append(replace(batch, origin=file.origin(name, spec.mode)))
        progress(len(batches) / len(files))
    if not any(len(batch.rows) for batch in batches):
        raise UserError(f"{spec.file} has no rows to use. Check that it was written in full.")
    return batches
