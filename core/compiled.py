"""The one place that turns a function into a cached numba kernel."""

import gc
import logging
from collections.abc import Callable
from contextlib import suppress
from typing import Any, ParamSpec, TypeVar, cast

import numba
from numba.core import event
from numba.core.types import unliteral

from betawatch.core.kernel_cache import KernelCache

P = ParamSpec("P")
R = TypeVar("R")

logger = logging.getLogger("betawatch")


def kernel(function: Callable[P, R]) -> Callable[P, R]:
    """Compile on first call. The kernel releases the GIL, so plain threads run it in parallel."""
    return _compile(function, fastmath=False, _nrt=True)


def lean_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """As `kernel`, for one that makes no array. It is spared counting references to its slices."""
    return _compile(function, fastmath=False, _nrt=False)


def vector_kernel(function: Callable[P, R]) -> Callable[P, R]:
    """As `lean_kernel`, but sums may be reordered for SIMD. NaN and infinity keep their meaning."""
    return _compile(function, fastmath={"reassoc", "contract"}, _nrt=False)


def _compile(function: Callable[P, R], **options: Any) -> Callable[P, R]:
    options |= {"nogil": True, "error_model": "numpy", "no_cfunc_wrapper": True}
    compiled: Any = numba.njit(**options)(function)
    if hasattr(compiled, "py_func"):  # it is not under NUMBA_DISABLE_JIT
        compiled.get_call_template = _without_literals(compiled.get_call_template)
        with suppress(RuntimeError):  # neither the package nor the user's cache folder is writable
            compiled._cache = KernelCache(function)
    return cast(Callable[P, R], compiled)


def _without_literals(template_for: Callable[..., Any]) -> Callable[..., Any]:
    """numba would compile a kernel again for each constant that another kernel passes to it."""
    return lambda types, keywords: template_for(tuple(map(unliteral, types)), keywords)


class _WhileCompiling(event.Listener):
    """Explains the pause of a first run, once, and shortens it by collecting no garbage in it."""

    def __init__(self) -> None:
        self._said = False
        self._was_collecting: list[bool] = []  # a kernel compiles those that it calls

    def on_start(self, event: Any) -> None:
        if _is_ours(event):
            if not self._said:
                logger.warning("Compiling betawatch's numeric kernels; later runs reuse them.")
            self._said = True
            self._was_collecting.append(gc.isenabled())
            gc.disable()

    def on_end(self, event: Any) -> None:
        if _is_ours(event) and self._was_collecting.pop():
            gc.enable()


def _is_ours(event: Any) -> bool:
    return str(event.data["dispatcher"].py_func.__module__).startswith("betawatch.")


event.register("numba:compile", _WhileCompiling())  # type: ignore[no-untyped-call]
