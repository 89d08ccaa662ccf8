"""A lookout as bytes. It can always be built again from its rows and turns."""

from typing import Any

import numpy as np

from betawatch.core.errors import InputError
from betawatch.core.lookout.lookout import Lookout, Settings
from betawatch.core.lookout.periods import MEANS
from betawatch.core.online import state

_FORMAT = "lookout 1"


def _parts(lookout: Lookout, by_day: bool) -> list[Any]:
    levels = [lookout.fine, lookout.days]
    return [level.filling for level in levels] + [level.track for level in levels[: 1 + by_day]]


def to_bytes(lookout: Lookout) -> bytes:
    by_day, counts, arrays = bool(lookout.days.track.seen), [], []
    for part in _parts(lookout, by_day):
        for name, value in vars(part).items():
            if isinstance(value, int):
                counts.append(value)
                continue
            if name == "table" and not value[:, MEANS + lookout.p :].any():
                value = value[:, : MEANS + lookout.p]  # periods of one row have no slopes
            counts.append(value.shape)
            arrays.append(np.ascontiguousarray(value).view(np.float64))
    about = {"format": _FORMAT, "p": lookout.p, "rows": lookout.rows, "by_day": by_day}
    return state.encode({**about, "settings": vars(lookout.settings), "counts": counts}, arrays)


def from_bytes(data: bytes) -> Lookout:
    header, arrays = state.decode(data)
    if header.get("format") != _FORMAT:
        raise InputError("These bytes are not a lookout of this version; build it again.")
    lookout = Lookout(header["p"], Settings(**header["settings"]))
    lookout.rows, counts, saved = header["rows"], iter(header["counts"]), iter(arrays)
    for part in _parts(lookout, header["by_day"]):
        for name, empty in vars(part).items():
            value = next(counts)
            if not isinstance(empty, int):
                value = next(saved).view(empty.dtype).reshape(value)
            if name == "table":
                value = np.hstack([value, np.zeros((len(value), empty.shape[1] - value.shape[1]))])
            vars(part)[name] = value
    return lookout
