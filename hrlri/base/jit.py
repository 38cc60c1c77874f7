"""How kernels are compiled.

There is no fastmath: it would let the vector body and the scalar remainder of a loop round
differently, and results must not depend on how an array is split between threads.

Every use of Numba's private interface is in this file, and Numba does as usual without it.
"""

import pickle
import time
import zlib
from collections.abc import Callable
from contextlib import suppress
from typing import Any

import numba
from numba.core import event
from numba.extending import intrinsic, register_jitable

from hrlri import progress
from hrlri.base.kernel_cache import cache_folder, folder_for
from hrlri.files import exclusive

Kernel = Callable[..., Any]

QUIET_SECONDS = 1.5  # of compiling, before it is worth a message


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, with a cache on disk. The function may not create arrays.

    Without Numba's runtime there are no reference counts to keep, which shows in a small step.
    """
    return _cached(function, **_without_runtime())


def part(function: Kernel) -> Kernel:
    """A function that only kernels call. It is cached with them, and may not create arrays."""
    options = {"error_model": "numpy", "no_cfunc_wrapper": True, **_without_runtime()}
    vars(function)["py_func"] = function  # as a kernel has it, for `kernel_cache`
    return register_jitable(**options)(function)


def spliced(function: Kernel) -> Kernel:
    """A part that is compiled only within its caller.

    Numba optimises each part again inside every part that calls it, directly or not. So splicing
    the upper parts of a large kernel saves most of its time to compile.
    """
    return numba.njit(inline="always")(function)


def allocating_kernel(function: Kernel) -> Kernel:
    return _cached(function)


def _without_runtime() -> dict[str, bool]:
    """The option is private. A Numba that lacks it gives the same results, a little more slowly."""
    with suppress(ImportError):
        from numba.core.cpu import CPUTargetOptions

        if hasattr(CPUTargetOptions, "_nrt"):
            return {"_nrt": False}
    return {}


def _cached(function: Kernel, **options: Any) -> Kernel:
    # Numba fixes a function's folder as it is declared, so the user's own kernels keep theirs.
    usual, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder_for(function.__globals__))
    try:
        compiled = numba.njit(cache=True, nogil=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = usual
    _survive_damage(compiled)
    _save_in_turn(compiled)
    if str(function.__module__).startswith("hrlri"):  # a plug-in may need Numba's extensions
        _load_without_compiler(compiled)
    return compiled


def _load_without_compiler(compiled: Any) -> None:
    """Numba sets up its whole compiler before it looks in the cache, and imports SciPy for that.

    That takes longer than most runs. Cached code needs only the runtime and the seeds of hashes,
    and a compilation sets up the rest by itself. Without the private hooks, Numba does as usual.
    """
    with suppress(AttributeError, ImportError):
        import numba.cpython.hashing  # noqa: F401
        from numba.core.runtime import rtsys

        load, start_runtime = compiled._cache._load_overload, rtsys.initialize

        def light_load(signature: Any, context: Any) -> Any:
            start_runtime(context)
            return load(signature, context)

        compiled._cache.load_overload = light_load


def _survive_damage(compiled: Any) -> None:
    """Compile again if a file of the cache is empty, cut or altered, as after a power failure.

    Numba would raise whatever pickle does, or run damaged machine code. So each file gets a
    checksum, and the key that it was saved under. Without the private hooks, Numba does as usual.
    """
    with suppress(AttributeError, ImportError):
        from numba.core.serialize import dumps

        files = compiled._cache._cache_file
        load, save, empty_index = files.load, files.save, files.flush

        def checked_load(key: Any) -> Any:
            with suppress(Exception):  # a damaged pickle may raise anything
                checksum, packed = load(key)
                if zlib.crc32(packed) == checksum:
                    saved_key, data = pickle.loads(packed)
                    return data if saved_key == key else None
            return None

        def checked_save(key: Any, data: Any) -> None:
            packed = dumps((key, data))
            try:
                save(key, (zlib.crc32(packed), packed))
            except Exception:  # saving reads the index first
                empty_index()
                save(key, (zlib.crc32(packed), packed))

        files.load, files.save = checked_load, checked_save


def _save_in_turn(compiled: Any) -> None:
    """Lock the cache while Numba numbers its files, and let a full disk cost only the cache.

    Numba has no public hook for this. Without the private one, it saves in its usual way.
    """
    with suppress(AttributeError):
        save = compiled._cache.save_overload

        def locked_save(*arguments: Any, **keywords: Any) -> None:
            with suppress(OSError), exclusive(cache_folder() / "lock"):
                save(*arguments, **keywords)

        compiled._cache.save_overload = locked_save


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
def scaled(a: float, z: complex) -> complex:
    """a·z for a real a. Numba's own product makes a complex first, which doubles the work."""
    if isinstance(z, float):  # modes between walls; decided at compile time
        return a * z
    return complex(a * z.real, a * z.imag)


times = scaled  # another name, which plug-ins may use
