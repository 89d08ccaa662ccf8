"""The one place that turns a function into a cached numba kernel."""

import logging
from collections.abc import Callable
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event

P = ParamSpec("P")
R = TypeVar("R")

logger = logging.getLogger("betawatch")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call. The kernel releases the GIL, so plain threads run it in parallel."""
    return _compile(function, fastmath=False)


def vector_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """As `kernel`, but sums may be reordered to use SIMD. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract"})


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """As `kernel`, for one that makes no array. It is spared counting references to its slices."""
    return _compile(function, _nrt=False)


def _compile(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    options |= {"nogil": True, "error_model": "numpy"}
    try:
        compiled = numba.njit(cache=True, **options)(function)
    except RuntimeError:  # neither the package nor the user's cache folder is writable
        compiled = numba.njit(**options)(function)
    return cast(Callable[P, R], compiled)


class _CompileNotice(event.Listener):
    """Explains the pause of a first run, once."""

    said = False

    def on_start(self, event: Any) -> None:
        ours = event.data["dispatcher"].py_func.__module__.startswith("betawatch.")
        if ours and not self.said:
            self.said = True
            logger.warning("Compiling betawatch's numeric kernels; later runs reuse them.")

    def on_end(self, event: Any) -> None:
        return None


event.register("numba:compile", _CompileNotice())  # type: ignore[no-untyped-call]
