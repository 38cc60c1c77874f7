"""Point values of a Fourier series that arrives in blocks."""

import math
from collections.abc import Iterable, Sequence
from fractions import Fraction
from functools import reduce

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.base.elementary import sincos_turns
from hrlri.base.fft import aligned_zeros, plan
from hrlri.base.jit import allocating_kernel, kernel, scaled
from hrlri.fourier.spectral.blocks import as_rows
from hrlri.line.phases import turns

Blocks = Iterable[tuple[Block, Array]]

LARGEST_FOLD = 2**24  # points of a grid that is worth folding onto to reach a few of them
SEGMENT = 2**18  # modes in one non-uniform FFT
STENCIL = 16  # grid points under its kernel, which gives about 14 digits
SHARPNESS = 2.34 * STENCIL  # the Kaiser–Bessel shape for twofold oversampling


@kernel
def _fold_rows(spectrum: Array, rows: Array, first: int, modes: Array) -> None:
    points = spectrum.shape[1]
    for r in range(len(rows)):
        target, line = spectrum[rows[r]], modes[r]
        done = 0
        while done < len(line):
            start = (first + done) % points
            count = min(points - start, len(line) - done)
            into, source = target[start : start + count], line[done : done + count]
            for i in range(count):
                into[i] += scaled(2.0, source[i])
            done += count
        if first == 0:
            target[0] -= line[0]


def fold(spectrum: Array, block: Block, modes: Array) -> None:
    """Add modes to a spectrum modulo its shape. Each k_d > 0 counts for its conjugate too."""
    rows = np.zeros(1, int)
    for k, points in zip(block[:-1], spectrum.shape, strict=False):
        rows = np.add.outer(rows * points, wavenumbers(k) % points).ravel()
    _fold_rows(as_rows(spectrum), rows, block[-1].start, as_rows(np.ascontiguousarray(modes)))


def folded_values(spectrum: Array, parities: Sequence[int] = ()) -> Array:
    """The exact values of a folded series on its grid. The spectrum is destroyed.

    Along an axis with the parity ±1, the series gains that multiple of its mirror image.
    """
    if spectrum.ndim == 1:  # SciPy is quicker only on several axes, and is slow to import
        values = np.fft.ifft(spectrum, norm="forward", out=spectrum).real
    else:
        import scipy.fft

        values = scipy.fft.ifftn(spectrum, norm="forward", overwrite_x=True).real
    for axis, parity in enumerate(parities):
        if parity:
            values += parity * values.take(-np.arange(values.shape[axis]), axis)
    return np.ascontiguousarray(values)


def values_at(
    blocks: Blocks, positions: Sequence[Array], top: int, parities: Sequence[int] = ()
) -> Array:
    """The series on a tensor grid of positions, given as fractions of the sides.

    `parities` are those of the leading axes, as for `folded_values`.
    """
    periods = [common_grid(axis) for axis in positions]
    if 0 < math.prod(periods) <= LARGEST_FOLD:
        spectrum = np.zeros(periods, complex)
        for block, modes in blocks:
            fold(spectrum, block, modes)
        pairs = zip(positions, periods, strict=True)
        indices = np.ix_(*(np.rint(x * P).astype(int) % P for x, P in pairs))
        return folded_values(spectrum, parities)[indices]
    if len(positions) == 1:
        return _values_on_line(blocks, positions[0] % 1, top)
    return _values_by_separable_sums(blocks, positions, parities)


def common_grid(positions: Array) -> int:
    """The size of a uniform grid on which all positions lie, to rounding, or 0 if there is none."""
    points = 1
    while True:
        off = np.abs(positions - np.rint(positions * points) / points) > 1e-15
        if not off.any():
            return points
        fraction = Fraction(float(positions[off.argmax()])).limit_denominator(2**22)
        finer = math.lcm(points, fraction.denominator)
        if finer == points or finer > 2**22:
            return 0
        points = finer


@allocating_kernel
def phase_matrix(k: Array, positions: Array) -> Array:
    """exp(2πik·position) over (k, position)."""
    matrix = np.empty((len(k), len(positions)), np.complex128)
    for i in range(len(k)):
        for j in range(len(positions)):
            sine, cosine = sincos_turns(turns(float(k[i]), positions[j]))
            matrix[i, j] = complex(cosine, sine)
    return matrix


def _values_by_separable_sums(
    blocks: Blocks, positions: Sequence[Array], parities: Sequence[int]
) -> Array:
    """Contract each block along its last axis; neighbours in a row share the other contractions."""
    values = np.zeros([len(axis) for axis in positions])
    leading: Block = ()
    pending = np.zeros(0, complex)

    def contract_leading() -> Array:
        phases = map(phase_matrix, map(wavenumbers, leading), positions)
        signs = parities or [0] * len(leading)
        matrices = [a + sign * a.conj() for a, sign in zip(phases, signs, strict=True)]
        summed = reduce(lambda a, matrix: np.tensordot(a, matrix, (0, 0)), matrices, pending)
        return np.moveaxis(summed.real, 0, -1)

    for block, modes in blocks:
        matrix = 2 * phase_matrix(wavenumbers(block[-1]), positions[-1])
        if block[-1].start == 0:
            matrix[0] /= 2
        if block[:-1] == leading:
            pending += modes @ matrix
        else:
            if leading:
                values += contract_leading()
            leading, pending = block[:-1], modes @ matrix
    return values + contract_leading()


@kernel
def _interpolate(
    values: Array, grid: Array, left: Array, weights: Array, positions: Array, centre: int
) -> None:
    for j in range(len(values)):
        total = 0j
        for i in range(STENCIL):
            total += scaled(weights[j, i], grid[(left[j] + i) & (len(grid) - 1)])
        sine, cosine = sincos_turns(turns(float(centre), positions[j]))
        values[j] += total.real * cosine - total.imag * sine


def _values_on_line(blocks: Blocks, positions: Array, top: int) -> Array:
    """A non-uniform FFT on each segment of the band, which costs far less than modes × points.

    A segment is shifted to be centred on k = 0, divided by the transform of a Kaiser–Bessel kernel,
    evaluated on a twice finer grid and convolved with that kernel.
    """
    from scipy.special import i0

    # Short segments transform in cache, but each one is interpolated to every position.
    size = min(SEGMENT, max(32, 1 << min(top, max(2**14, 2 * len(positions))).bit_length()))
    offsets = np.arange(size) - size // 2
    root = np.sqrt(SHARPNESS**2 - (np.pi * STENCIL * offsets / (2 * size)) ** 2)
    deconvolve = 2 * root / (STENCIL * np.sinh(root))
    left = np.floor(positions * 2 * size).astype(int) - (STENCIL // 2 - 1)
    distance = (left[:, None] + np.arange(STENCIL) - positions[:, None] * 2 * size) / (STENCIL / 2)
    weights = i0(SHARPNESS * np.sqrt(np.maximum(1 - distance**2, 0)))

    values, segment = np.zeros(len(positions)), np.zeros(size, complex)
    spectrum, grid = aligned_zeros((2, 2 * size), complex)
    transform = plan(spectrum, grid, 0, forward=False)
    for (k,), modes in blocks:  # they come in ascending order, without gaps
        for first in range(k.start - k.start % size, k.stop, size):
            start, stop = max(k.start, first), min(k.stop, first + size)
            segment[start - first : stop - first] = modes[start - k.start : stop - k.start]
            if stop < min(first + size, top + 1):
                continue
            segment[stop - first :] = 0
            if first == 0:
                segment[0] /= 2
            segment *= deconvolve
            spectrum[: size // 2] = segment[size // 2 :]
            spectrum[-size // 2 :] = segment[: size // 2]
            spectrum[size // 2 : -size // 2] = 0
            transform()
            _interpolate(values, grid, left, weights, positions, first + size // 2)
    return values
