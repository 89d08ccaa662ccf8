"""Which encoding a text file has, and its text in UTF-8 with plain line ends."""

import codecs
import re
from contextlib import suppress

from betawatch.monitor.data.files.names import fold
from betawatch.monitor.data.files.state import Reading, RereadError, option
from betawatch.monitor.support.errors import UserError

_BOMS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}
_CODE_PAGES = (
    *("cp1252", "cp1250", "cp1251", "cp1253", "cp1254", "cp1255", "cp1256", "cp1257", "cp874"),
    *("cp932", "gb18030", "cp949", "cp950", "koi8_r", "cp866", "cp850", "mac_roman"),
)
_SAMPLE = 65_536
_BLOCK = 1 << 22
_STRAY_BYTES = "betawatch-cp1252"
_CURE = f"name the right one with {option('encoding')}"


def _stray_as_cp1252(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error(_STRAY_BYTES, _stray_as_cp1252)


def text_encoding(name: str) -> str:
    """Python's name for an encoding that the user gave."""
    try:
        "a".encode(name)
    except (LookupError, ValueError):
        cure = f'Set {option("encoding")} to one like "utf-8" or "cp1252".'
        raise UserError(f"There is no text encoding {name!r}. {cure}") from None
    return codecs.lookup(name).name.removesuffix("-sig")


def find_encoding(data: bytes, reading: Reading) -> str:
    for mark, encoding in _BOMS.items():
        if data.startswith(mark):
            return encoding
    wide = _utf16_without_mark(data[:_SAMPLE])
    if reading.encoding:
        named = text_encoding(reading.encoding)
        return (wide or f"{named}-le") if named in ("utf-16", "utf-32") else named
    if wide:
        return wide
    sample = data[:_SAMPLE].replace(b"\0", b"")
    if 50 * len(re.findall(rb"[\x01-\x08\x0e-\x19\x1c-\x1e]", sample)) > len(sample):
        raise UserError("It is not text. Save it as CSV, xlsx, Parquet or JSON Lines.")
    broken = None if data.isascii() else _first_broken_byte(data)
    return "utf-8" if broken is None else _legacy_encoding(data, broken, reading)


def whole_lines(data: bytes, encoding: str) -> int:
    """How many bytes lie before the end of the last line that has one."""
    cut = 0
    for ending in ("\n".encode(encoding), "\r".encode(encoding)):
        at = data.rfind(ending, cut)
        while at > 0 and at % len(ending):
            at = data.rfind(ending, cut, at + len(ending) - 1)
        cut = max(cut, at + len(ending) if at >= 0 else 0)
    return cut


def to_utf8(data: bytes, encoding: str, reading: Reading) -> bytes:
    """Whole lines, each ending in a line feed alone, without byte-order marks and NULs."""
    if encoding != "utf-8" or not data.isascii():
        data = _decode(data, encoding, reading).replace("\ufeff", "").encode()
    if b"\r" in data:
        data = data.replace(b"\r\n", b"\n").replace(b"\r", b"\n")
    return data.replace(b"\0", b"") if b"\0" in data else data


def last_line(data: bytes, encoding: str) -> str:
    """An unended line, which may break off inside a character."""
    text = data.decode(encoding, _STRAY_BYTES if encoding == "utf-8" else "replace")
    return text.replace("\ufeff", "").replace("\0", "").replace("\x1a", "")


def _decode(data: bytes, encoding: str, reading: Reading) -> str:
    try:
        return data.decode(encoding)
    except UnicodeDecodeError as error:
        if reading.appended:
            raise RereadError from None
        line = data[: error.start].decode(encoding, "replace").count("\n") + 1
    if reading.encoding or encoding != "utf-8":
        raise UserError(f"Line {line} is not in the encoding {encoding}: {_CURE}.")
    reading.notice(f"Line {line} has bytes that are not UTF-8. Such bytes were read as cp1252.")
    return data.decode(encoding, _STRAY_BYTES)


def _utf16_without_mark(sample: bytes) -> str | None:
    even, odd = sample[::2].count(0), sample[1::2].count(0)
    if 4 * max(even, odd) > len(sample) and 10 * min(even, odd) < max(even, odd):
        return "utf-16-le" if odd > even else "utf-16-be"
    return None


def _first_broken_byte(data: bytes) -> int | None:
    """About where the data stop being UTF-8. They may break off inside a last character."""
    decoder = codecs.getincrementaldecoder("utf-8")()
    for start in range(0, len(data), _BLOCK):
        try:
            decoder.decode(data[start : start + _BLOCK])
        except UnicodeDecodeError as error:
            return start + error.start
    return None


def _legacy_encoding(data: bytes, broken: int, reading: Reading) -> str:
    start = data.rfind(b"\n", 0, max(broken - _SAMPLE, 0)) + 1
    lines = data[start : broken + _SAMPLE].splitlines()
    sample = b"\n".join(line for line in lines if not line.isascii())
    as_utf8 = sample.decode("utf-8", "replace")
    invalid = as_utf8.count("\ufffd")
    if sum(not letter.isascii() for letter in as_utf8) - invalid >= invalid:
        return "utf-8"
    conventions = reading.conventions
    if not (conventions.code_page and _decodes(sample, conventions.code_page)):
        conventions.code_page = _code_page(sample, reading.wanted)
        reading.notice(
            f"It is not UTF-8 and was read as {conventions.code_page}. "
            f"If letters look wrong, {_CURE}."
        )
    return conventions.code_page


def _code_page(sample: bytes, wanted: list[str]) -> str:
    readings = {page: text for page in _CODE_PAGES if (text := _decodes(sample, page))}
    if foreign := [fold(name) for name in wanted if not name.isascii()]:
        for page, text in readings.items():
            folded = fold(text[:_SAMPLE])
            if all(name in folded for name in foreign):
                return page
    # Western text has its accents among plain letters; other scripts run on.
    if "cp1252" in readings and not re.search(rb"[\x80-\xff]{3}", sample):
        return "cp1252"
    from charset_normalizer import from_bytes

    best = from_bytes(sample, cp_isolation=list(readings)).best()
    return best.encoding if best else next(iter(readings))


def _decodes(sample: bytes, encoding: str) -> str | None:
    with suppress(UnicodeDecodeError):
        return codecs.getincrementaldecoder(encoding)().decode(sample)
    return None
