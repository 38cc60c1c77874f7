"""Sums Σ_j a_j exp(−2πi k X_j) over a range of k: the spectra of jumps, kinks and quadratures."""

import math

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.elementary import sincos_turns
from hrlri.base.jit import inlined, kernel, multiply_add, scaled

WIDTH = 128


@inlined
def turns(k: float, position: float) -> float:
    """k·position less whole turns. The plain product would lose eight digits at k = 2²⁸."""
    head = np.rint(position * 2.0**20) * 2.0**-20
    whole = k * head  # exact
    return (whole - np.rint(whole)) + k * (position - head)


def phase_scratch(count: int) -> Array:
    return np.empty((count + 1, 2, WIDTH))


@kernel
def add_phase_sum(
    out: Array, first: int, positions: Array, amplitudes: Array, power: int, scratch: Array
) -> None:
    """out[i] += Σ_j a_j exp(−2πi k X_j)/(2πik)^power, at k = first + i, for real a_j.

    With a power, the mean k = 0 is left alone. The phases separate: k = coarse + fine needs one
    short table of fine phases and one sine a segment, and the rest is multiply-adds.
    """
    width = min(WIDTH, len(out))
    for j in range(len(positions)):
        real, imag, position = scratch[j, 0], scratch[j, 1], positions[j]
        for i in range(width):
            imag[i], real[i] = sincos_turns(turns(np.float64(np.int32(i)), -position))
    rotation = (1 + 0j, -1j, -1 + 0j, 1j)[power % 4]  # 1/i^power
    total_real, total_imag = scratch[-1, 0], scratch[-1, 1]
    for start in range(0, len(out), WIDTH):
        for i in range(width):
            total_real[i] = total_imag[i] = 0.0
        for j in range(len(positions)):
            sine, cosine = sincos_turns(turns(float(first + start), -positions[j]))
            a = scaled(amplitudes[j], complex(cosine, sine)) * rotation
            real, imag = scratch[j, 0], scratch[j, 1]
            for i in range(width):
                total_real[i] = multiply_add(
                    a.real, real[i], multiply_add(-a.imag, imag[i], total_real[i])
                )
                total_imag[i] = multiply_add(
                    a.real, imag[i], multiply_add(a.imag, real[i], total_imag[i])
                )
        for _ in range(power):
            for i in range(width):
                k = first + start + np.float64(np.int32(i))
                inverse = 1 / (2 * math.pi * k) if k != 0 else 0.0
                total_real[i] *= inverse
                total_imag[i] *= inverse
        segment = out[start : start + WIDTH]
        for i in range(len(segment)):
            segment[i] += complex(total_real[i], total_imag[i])


def add_phases(out: Array, k: range, positions: Array, amplitudes: Array, power: int = 0) -> None:
    """`add_phase_sum` for callers that may allocate."""
    if len(positions):
        positions, amplitudes = np.ascontiguousarray(positions), np.ascontiguousarray(amplitudes)
        add_phase_sum(out, k.start, positions, amplitudes, power, phase_scratch(len(positions)))
