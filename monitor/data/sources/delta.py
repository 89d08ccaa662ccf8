"""Which files of a Delta table are live. Its folder also holds old ones, and their changes."""

from pathlib import Path
from urllib.parse import unquote

from betawatch.monitor.data.files.cells import cell_text, excerpt
from betawatch.monitor.support.errors import UserError

Live = dict[Path, dict[str, str]]  # each file's values of the partition columns

_CURE = "Read it through a `sql` source, or write a copy without that feature."


class DeltaTables:
    """Reads the log of each table once."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, Live | None] = {}

    def holding(self, folder: Path) -> Live | None:
        """The live files of the table that this folder belongs to, if there is one."""
        folder = folder.absolute()
        if folder not in self._by_folder:
            if (folder / "_delta_log").is_dir():
                self._by_folder[folder] = _live_files(folder)
            else:
                self._by_folder[folder] = self.holding(folder.parent) if folder.name else None
        return self._by_folder[folder]


def _live_files(folder: Path) -> Live:
    try:
        import pyarrow
        from deltalake import DeltaTable
        from deltalake.exceptions import DeltaError
    except ImportError:
        raise UserError(
            "A Delta table needs deltalake: install betawatch's `delta` extra."
        ) from None
    try:
        table = DeltaTable(folder)
        if table.metadata().configuration.get("delta.columnMapping.mode", "none") != "none":
            raise UserError(f"The Delta table maps its columns to other names. {_CURE}")
        may_hide_rows = "deletionVectors" in (table.protocol().reader_features or ())
        if may_hide_rows and pyarrow.table(table.deletion_vectors()).num_rows:
            raise UserError(f"The Delta table hides rows by deletion vectors. {_CURE}")
        actions = pyarrow.table(table.get_add_actions(flatten=True)).to_pylist()
    except (DeltaError, OSError) as error:
        said = excerpt(cell_text(str(error)).partition("\n")[0], 300)
        raise UserError(f"Its Delta log cannot be read ({said}). Check the table.") from None
    columns = table.metadata().partition_columns
    live = {
        folder / unquote(action["path"]): {c: cell_text(action[f"partition.{c}"]) for c in columns}
        for action in actions
    }
    for path in live:
        if not path.is_file():
            raise UserError(f"Its Delta log names {path.name}, which is missing. Restore it.")
    return live
