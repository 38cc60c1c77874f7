"""How kernels are compiled.

There is no fastmath: it would let the vector body and the scalar remainder of a loop round
differently, and results must not depend on how an array is split between threads.
"""

import hashlib
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

import llvmlite.binding
import numba
from numba.core import codegen, event
from numba.extending import intrinsic

import hrlri
from hrlri import progress
from hrlri.files import cache_root, exclusive

Kernel = Callable[..., Any]

QUIET_SECONDS = 1.5  # of compiling, before it is worth a message


@cache
def cache_folder() -> Path:
    """A writable folder for this kind of processor. The nodes of a cluster share their home."""
    name = numba.config.CPU_NAME or llvmlite.binding.get_host_cpu_name()
    features = numba.config.CPU_FEATURES or codegen.get_host_cpu_features()
    kind = f"{name}-{hashlib.sha256(features.encode()).hexdigest()[:8]}"
    return cache_root(f"{hrlri.__version__}-{kind}")


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, with a cache on disk. The function may not create arrays.

    Without Numba's runtime there are no reference counts to keep, which shows in a small step.
    """
    return _cached(function, _nrt=False)


def allocating_kernel(function: Kernel) -> Kernel:
    return _cached(function)


def _cached(function: Kernel, **options: Any) -> Kernel:
    # Numba fixes a function's folder as it is declared, so the user's own kernels keep theirs.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(cache_folder())
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = usual
    if numba.config.DISABLE_JIT:
        return compiled
    save = compiled._cache.save_overload

    def save_in_turn(*overload: Any) -> None:
        """Numba numbers its files without a lock. A full disk costs only the cache."""
        with suppress(OSError), exclusive(cache_folder() / "lock"):
            save(*overload)

    compiled._cache.save_overload = save_in_turn
    return compiled


class _Announcer(event.Listener):
    """Explains the wait, once. Numba reports each function that it does not find in the cache."""

    depth, seconds, since = 0, 0.0, 0.0

    def on_start(self, started: Any) -> None:
        self._count(1)
        ours = str(started.data["dispatcher"].py_func.__module__).startswith("hrlri")
        if ours and self.seconds > QUIET_SECONDS:
            progress.notice("Compiling kernels for this processor. They are kept for next time.")

    def on_end(self, ended: Any) -> None:
        self._count(-1)

    def _count(self, change: int) -> None:
        now = time.thread_time()
        self.seconds += (now - self.since) * (self.depth > 0)
        self.depth, self.since = self.depth + change, now


event.register("numba:compile", _Announcer())


def inlined(function: Kernel) -> Kernel:
    """Compile a scalar helper into its callers, so that their loops still vectorise."""
    return numba.njit(forceinline=True, error_model="numpy")(function)


def _multiply_add(typing_context: Any, a: Any, b: Any, c: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.fadd(
            builder.fmul(arguments[0], arguments[1], flags=["contract"]),
            arguments[2],
            flags=["contract"],
        )

    return numba.float64(numba.float64, numba.float64, numba.float64), generate


multiply_add: Kernel = intrinsic(_multiply_add)
"""a·b + c, as one instruction where the processor has one."""


@inlined
def times(a: float, z: complex) -> complex:
    """a·z for a real a. Numba's own product makes a complex first, which doubles the work."""
    if isinstance(z, float):  # modes between walls; decided at compile time
        return a * z
    return complex(a * z.real, a * z.imag)
