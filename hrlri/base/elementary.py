"""Sine, cosine and exponential without branches, so that loops over them vectorise.

Numba calls libm one value at a time, which costs more than the FFTs of a step. These reduce the
argument and sum a Taylor series. They are good to about two ulp up to the limits below; beyond
them, callers use libm.
"""

import math
from fractions import Fraction

import numpy as np

from hrlri.base.jit import inlined, multiply_add

SINCOS_LIMIT = 2.0**19
EXP_LIMIT = 700.0


def _three_parts(exact: Fraction) -> tuple[float, float, float]:
    """Split a constant so that its first two parts times an integer below 2²⁰ are exact."""
    first = Fraction(round(exact * 2**32), 2**32)
    second = Fraction(round((exact - first) * 2**65), 2**65)
    return float(first), float(second), float(exact - first - second)


_HALF_PI = _three_parts(Fraction("1.5707963267948966192313216916397514420985846996875529"))
_LOG_2 = _three_parts(Fraction("0.6931471805599453094172321214581765680755001343602553"))
_ROUNDER = 1.5 * 2.0**52  # adding it rounds to an integer, which stands in the low bits

_SIN = tuple((-1) ** n / math.factorial(2 * n + 1) for n in range(8, 0, -1))
_COS = tuple((-1) ** n / math.factorial(2 * n) for n in range(8, 0, -1))
_EXP = tuple(1 / math.factorial(n) for n in range(13, -1, -1))


@inlined
def horner(x: float, coefficients: tuple[float, ...]) -> float:
    total = coefficients[0]
    for i in range(1, len(coefficients)):
        total = multiply_add(total, x, coefficients[i])
    return total


@inlined
def _nearest(x: float) -> tuple[float, int]:
    """The nearest integer, as a float and as an int of which only the low bits count."""
    shifted = np.float64(x + _ROUNDER)
    return shifted - _ROUNDER, int(shifted.view(np.int64))


@inlined
def _remainder(x: float, n: float, period: tuple[float, float, float]) -> float:
    return multiply_add(-n, period[2], multiply_add(-n, period[1], multiply_add(-n, period[0], x)))


@inlined
def _sincos_from_quadrant(r: float, quadrant: int) -> tuple[float, float]:
    square = r * r
    s = multiply_add(r * square, horner(square, _SIN), r)
    c = multiply_add(square, horner(square, _COS), 1.0)
    sine = c if quadrant & 1 else s
    cosine = s if quadrant & 1 else c
    return (-sine if quadrant & 2 else sine), (-cosine if (quadrant + 1) & 2 else cosine)


@inlined
def sincos(x: float) -> tuple[float, float]:
    n, quadrant = _nearest(x * (2 / math.pi))
    return _sincos_from_quadrant(_remainder(x, n, _HALF_PI), quadrant)


@inlined
def sincos_turns(turns: float) -> tuple[float, float]:
    """Sine and cosine of 2π·turns. The reduction is exact, so there is no practical limit."""
    n, quadrant = _nearest(4 * turns)
    return _sincos_from_quadrant((4 * turns - n) * (math.pi / 2), quadrant)


@inlined
def exp(x: float) -> float:
    n, exponent = _nearest(x * (1 / math.log(2)))
    power_of_two = np.int64((exponent + 1023) << 52).view(np.float64)
    return horner(_remainder(x, n, _LOG_2), _EXP) * power_of_two


@inlined
def complex_sincos(z: complex) -> tuple[complex, complex]:
    s, c = sincos(z.real)
    growing = exp(z.imag)
    cosh, sinh = 0.5 * growing + 0.5 / growing, 0.5 * growing - 0.5 / growing
    if abs(z.imag) < 0.5:  # where that difference cancels
        square = -z.imag * z.imag
        sinh = multiply_add(z.imag * square, horner(square, _SIN), z.imag)
    return complex(s * cosh, c * sinh), complex(c * cosh, -s * sinh)


@inlined
def complex_exp(z: complex) -> complex:
    s, c = sincos(z.imag)
    size = exp(z.real)
    return complex(size * c, size * s)
