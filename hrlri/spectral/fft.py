"""Planned transforms along one axis: FFTW where it is installed, scipy.fft otherwise."""

import math
from functools import cache
from typing import Any

import numpy as np

from hrlri.spectral.domain import Array
from hrlri.spectral.threads import Task


@cache
def fftw() -> Any:
    """pyFFTW, or None. Its import is slow, and bad input should be refused without that wait."""
    try:
        import pyfftw
    except ImportError:
        return None
    return pyfftw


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
    if pyfftw := fftw():
        # FFTW_MEASURE would choose another plan from run to run, and with it other rounding.
        direction = "FFTW_FORWARD" if forward else "FFTW_BACKWARD"
        flags = ("FFTW_ESTIMATE", "FFTW_DESTROY_INPUT")
        return pyfftw.FFTW(source, target, (axis,), direction, flags, threads=1).execute

    import scipy.fft

    if forward:
        transform = scipy.fft.fft if np.iscomplexobj(source) else scipy.fft.rfft
    else:
        transform = scipy.fft.ifft if np.iscomplexobj(target) else scipy.fft.irfft
    length = max(source.shape[axis], target.shape[axis])
    norm = "backward" if forward else "forward"
    return lambda: np.copyto(target, transform(source, length, axis, norm))


def fast_size(least: int) -> int:
    """The first even size from `least` on whose odd part FFTW's estimated plans do well on."""
    return min(odd << max(1, (-(-least // odd) - 1).bit_length()) for odd in (1, 3, 5, 7, 25))
