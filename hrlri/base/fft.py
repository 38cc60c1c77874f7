"""Planned transforms along one axis: FFTW where it is installed, scipy.fft otherwise."""

import importlib.util
import math
import sys
import threading
import weakref
from collections.abc import Hashable
from contextlib import ContextDecorator, suppress
from functools import cache, lru_cache, partial
from importlib.machinery import PathFinder
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.threads import Task

SPARE_BYTES = 2**19  # of each array that a spare plan keeps alive


@cache
def fftw() -> Any:
    """pyFFTW, or None.

    The whole package would import Dask and SciPy too, so its compiled part is loaded alone. The
    name of that part is private: if it fails, the package is imported as usual.
    """
    name = "pyfftw.pyfftw"
    with suppress(ImportError):
        package = None if "pyfftw" in sys.modules else importlib.util.find_spec("pyfftw")
        spec = package and PathFinder.find_spec(name, package.submodule_search_locations)
        if spec and spec.loader:
            spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
            sys.modules.pop(name, None)  # so that the user's own `import pyfftw` goes as usual
            if hasattr(module, "FFTW"):
                return module
    with suppress(ImportError):
        return importlib.import_module("pyfftw")
    return None


class _Planning(ContextDecorator):
    """Keeps the user's measured plans, FFTW's "wisdom", out of ours, and then gives them back.

    FFTW builds even an estimated plan from any wisdom that it has. Setting that aside takes a
    millisecond or two, so a function that makes many plans is marked `@planning` to pay once.
    """

    def __init__(self) -> None:
        self.lock, self.depth = threading.RLock(), 0
        self.wisdom: tuple[bytes, ...] = ()

    def __enter__(self) -> None:
        self.lock.acquire()
        self.depth += 1

    def set_wisdom_aside(self) -> None:
        if not self.wisdom:
            self.wisdom = fftw().export_wisdom()
            fftw().forget_wisdom()

    def __exit__(self, *error: object) -> None:
        try:
            self.depth -= 1
            if self.wisdom and not self.depth:
                wisdom, self.wisdom = self.wisdom, ()
                fftw().forget_wisdom()
                if any(text.count(b"(") > 1 for text in wisdom):  # more than the heading
                    fftw().import_wisdom(wisdom)
        finally:
            self.lock.release()


planning = _Planning()


def aligned_zeros(shape: tuple[int, ...], dtype: type) -> Array:
    """Zeros on a 64-byte boundary. FFTW's choice of plan, and so its rounding, depends on it."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)


def aligned_copy(array: Array) -> Array:
    copy = aligned_zeros(array.shape, array.dtype.type)
    copy[...] = array
    return copy


def plan(source: Array, target: Array, axis: int, forward: bool) -> Task:
    """An unnormalised transform that may destroy `source`."""
    if fftw():
        return _fftw_task(source, target, axis, forward)

    import scipy.fft

    if forward:
        transform = scipy.fft.fft if np.iscomplexobj(source) else scipy.fft.rfft
    else:
        transform = scipy.fft.ifft if np.iscomplexobj(target) else scipy.fft.irfft
    length = max(source.shape[axis], target.shape[axis])
    norm = "backward" if forward else "forward"
    return lambda: np.copyto(target, transform(source, length, axis, norm))


def _fftw_task(source: Array, target: Array, axis: int, forward: bool) -> Task:
    """A new plan takes milliseconds, as a small run does. So small ones are used again."""
    if max(map(_bytes_held, (source, target))) > SPARE_BYTES:
        return _new_plan(source, target, axis, forward).execute
    layouts = [(a.shape, a.strides, a.dtype, a.ctypes.data % 64) for a in (source, target)]
    in_place = source.ctypes.data == target.ctypes.data
    spares = _spare_plans(*layouts, in_place, axis, forward)
    try:
        transform = spares.pop()
        transform.update_arrays(source, target)
    except IndexError:
        transform = _new_plan(source, target, axis, forward)
    task = partial(transform.execute)
    weakref.finalize(task, spares.append, transform)
    return task


@lru_cache(maxsize=128)
def _spare_plans(*kind: Hashable) -> list[Any]:
    """The plans of one kind whose tasks are gone."""
    return []


def _bytes_held(array: Array) -> int:
    return array.base.nbytes if isinstance(array.base, np.ndarray) else array.nbytes


def _new_plan(source: Array, target: Array, axis: int, forward: bool) -> Any:
    """An estimated plan, since a measured one, and its rounding, would differ from run to run."""
    direction = "FFTW_FORWARD" if forward else "FFTW_BACKWARD"
    flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
    with planning:
        planning.set_wisdom_aside()
        return fftw().FFTW(source, target, (axis,), direction, flags, threads=1)


def fast_size(least: int) -> int:
    """The first even size from `least` on whose odd part FFTW's estimated plans do well on."""
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 7, 25))
