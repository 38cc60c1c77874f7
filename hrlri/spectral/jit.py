"""How kernels are compiled.

There is no fastmath: it would let the vector body and the scalar remainder of a loop round
differently, and results must not depend on how an array is split between threads.
"""

from collections.abc import Callable
from typing import Any

import numba
from numba.extending import intrinsic

Kernel = Callable[..., Any]


def kernel(function: Kernel) -> Kernel:
    """Compile on first use, with a cache on disk. The function may not create arrays.

    Without Numba's runtime there are no reference counts to keep, which shows in a small step.
    """
    return numba.njit(cache=True, nogil=True, error_model="numpy", _nrt=False)(function)


def allocating_kernel(function: Kernel) -> Kernel:
    return numba.njit(cache=True, nogil=True, error_model="numpy")(function)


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
    return complex(a * z.real, a * z.imag)
