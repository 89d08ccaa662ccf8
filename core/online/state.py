"""The saved form of a detector: a JSON header and plain arrays, with a version and a checksum."""

import json
import struct
import zlib
from collections.abc import Sequence
from typing import Any

import numpy as np

from betawatch.core.arrays import Floats
from betawatch.core.errors import InputError

VERSION = 1
_MAGIC = b"BWOD"
_PREFIX = struct.Struct("<4sIII")  # magic, version, CRC-32 of all that follows, header length
_CURE = "build a new detector and give it the rows again"


def encode(header: dict[str, Any], arrays: Sequence[Floats]) -> bytes:
    text = json.dumps({**header, "sizes": [array.size for array in arrays]}).encode()
    body = text + np.concatenate(arrays, axis=None, dtype="<f8").tobytes()
    return _PREFIX.pack(_MAGIC, VERSION, zlib.crc32(body), len(text)) + body


def decode(data: bytes) -> tuple[dict[str, Any], list[Floats]]:
    """The header and the arrays, flat and writable."""
    if not isinstance(data, bytes | bytearray | memoryview):
        raise InputError(f"A saved detector is bytes from to_bytes(), not {type(data).__name__}.")
    if len(data) < _PREFIX.size or data[:4] != _MAGIC:
        raise InputError("These bytes are not a saved detector; pass what to_bytes() returned.")
    _, version, checksum, length = _PREFIX.unpack_from(data)
    if version != VERSION:
        raise InputError(
            f"The detector was saved in format {version} and this betawatch reads format "
            f"{VERSION}; upgrade betawatch, or {_CURE}."
        )
    body = memoryview(data)[_PREFIX.size :]
    try:
        if zlib.crc32(body) != checksum:
            raise ValueError("its checksum does not match")
        header = json.loads(str(body[:length], "ascii"))
        values = np.frombuffer(body[length:], dtype="<f8").astype(np.float64)
    except ValueError as error:
        raise InputError(f"The saved detector is damaged ({error}); {_CURE}.") from None
    arrays, at = [], 0
    for size in header.pop("sizes"):
        arrays.append(values[at : at + size])
        at += size
    return header, arrays
