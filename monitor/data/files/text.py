"""Text files from their bytes: whole, or just the lines appended since the last look."""

import re
from collections.abc import Iterator

from betawatch.monitor.data.files import decoding, delimited, records
from betawatch.monitor.data.files.state import Chunk, Dialect, Ending, Reading
from betawatch.monitor.support.errors import UserError

_MARKUP = re.compile(rb"\s*<(?:!doctype|html|head|body|table|\?xml)\b", re.IGNORECASE)


def read_text(data: bytes, reading: Reading) -> Iterator[Chunk]:
    dialect = reading.dialect if reading.appended else None
    encoding = dialect.encoding if dialect else decoding.find_encoding(data, reading)
    reading.consumed = decoding.whole_lines(data, encoding)
    body = decoding.to_utf8(data[: reading.consumed], encoding, reading)
    last = decoding.last_line(data[reading.consumed :], encoding)
    if dialect:
        return _read_rows(body, 0, last, dialect, reading)
    whole = body + last.encode() + b"\n" if last else body
    if not whole or whole.isspace():
        return iter(())
    if _MARKUP.match(whole):
        raise UserError("It is a web page or XML, not a table. Export the data as CSV.")
    start = records.json_start(whole)
    if start is None:
        dialect, start = delimited.open_table(whole, encoding, reading)
        if start <= len(body):
            return _read_rows(body, start, last, dialect, reading)
        reading.dialect = None
        return iter([delimited.read_lines("", 0, dialect, reading)])
    if records.is_document(whole[start:], reading):
        reading.dialect, reading.unit = None, "record"
        return records.read_document(whole[start:], reading)
    return _read_rows(body, 0, last, Dialect(encoding), reading)


def _read_rows(
    body: bytes, start: int, last: str, dialect: Dialect, reading: Reading
) -> Iterator[Chunk]:
    reading.dialect, reading.has_margins = dialect, bool(dialect.delimiter)
    cut = delimited.open_record(body, start, dialect) if dialect.delimiter else len(body)
    stays_open = cut < len(body)
    body, last = body[:cut], body[cut:].decode() + last
    takes_last = bool(last.strip()) and reading.takes_last(_judge(last, dialect))
    if takes_last:
        body += last.encode() + b"\n"
    line = dialect.lines + 1
    for block in delimited.blocks(body, start, reading) if start < len(body) else [""]:
        if dialect.delimiter:
            yield delimited.read_lines(block, line, dialect, reading)
        else:
            yield records.read_lines(block, line, reading)
        line += block.count("\n")
    reading.dialect = None if stays_open else dialect._replace(lines=line - 1 - takes_last)


def _judge(line: str, dialect: Dialect) -> Ending:
    if dialect.delimiter:
        return delimited.judge_ending(line, dialect)
    return Ending.WHOLE if records.is_object(line) else Ending.SHORT
