"""How much is read before an input is refused."""

from betawatch.monitor.support.errors import UserError

MEGABYTE = 1_000_000

MAX_COLUMNS = 2_000
MAX_CELLS = 100_000_000
MAX_NAME_LENGTH = 200
MAX_LINE_BYTES = 4 * MEGABYTE
MAX_UPLOAD_BYTES = 64 * MEGABYTE
MAX_UPLOAD_ROWS = 1_000_000
MAX_UPLOAD_NESTS = 2 * MAX_UPLOAD_ROWS  # JSON objects and lists, which take memory though empty
MAX_DOWNLOAD_BYTES = 500 * MEGABYTE
MAX_FILE_BYTES = 2_000 * MEGABYTE


def check_bytes(size: int, limit: int) -> None:
    if size > limit:
        raise UserError(f"It is over the limit of {limit // MEGABYTE:,} MB. Split it into parts.")


def check_upload_rows(rows: int) -> None:
    if rows > MAX_UPLOAD_ROWS:
        raise UserError(f"It has more than {MAX_UPLOAD_ROWS:,} rows. Split it into parts.")


def check_upload_json(text: bytes) -> None:
    """Before it is parsed, which takes some thirty times the size of an empty object."""
    if text.count(b"{") + text.count(b"[") > MAX_UPLOAD_NESTS:
        raise UserError(
            f"It has more than {MAX_UPLOAD_NESTS:,} JSON objects and lists. Split it into parts."
        )


def check_shape(rows: int, columns: int) -> None:
    if columns > MAX_COLUMNS:
        raise UserError(
            f"It has more than {MAX_COLUMNS:,} columns. Leave out those that no model uses."
        )
    if rows * columns > MAX_CELLS:
        raise UserError(f"It has more than {MAX_CELLS:,} cells. Split it into parts.")
