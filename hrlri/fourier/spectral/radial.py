"""Sums over a box of modes of X(κ₁, x)·Y(κ₂, y)·Z(κ₃, z)·φ(|κ|²), for a real φ.

φ is the same at ±κ_i, so only k ≥ 0 is visited, in real numbers, and only where no factor vanishes.
In 3-D the sum along one axis depends on the other two only through ρ² = κ₁² + κ₂². It is smooth
in ρ, so it is tabulated and interpolated, and K³ modes cost about as much as K².
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import permutations
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.jit import allocating_kernel
from hrlri.base.threads import stream
from hrlri.fourier.spectral.blocks import BLOCK_MODES
from hrlri.fourier.spectral.sampling import common_grid, phase_matrix
from hrlri.progress import progress_bar

Radial = Callable[[Array, Array], Array]  # φ(a + b) over (a, b), for two arrays of squares

STENCIL = 16  # entries of the table under each interpolating polynomial
RADIANS = 0.3  # that φ may turn from one entry to the next, which leaves 14 digits
FEW_POINTS = 48  # up to which a matrix is quicker than an FFT
HELD = 2**22  # about the most numbers in one array

# The seconds for one value of φ, one interpolation, and one product in a matrix; for each mode that
# is folded onto a grid, each point of its FFT, and each entry of a matrix; and for any sum at all.
RADIAL_SECONDS, LOOKUP_SECONDS, PRODUCT_SECONDS = 4e-9, 3e-8, 1e-10
FOLD_SECONDS, FFT_SECONDS, PHASE_SECONDS, CALL_SECONDS = 2e-9, 1.5e-8, 1e-8, 1e-3


class Size(NamedTuple):
    """All that the price of a sum needs to know of one axis."""

    modes: float
    top: float  # the largest κ
    points: int = 1
    period: int = 0  # the size of a uniform grid on which the points lie, or 0

    @property
    def folds(self) -> bool:
        return self.points > FEW_POINTS and 0 < self.period <= 16 * self.points

    def seconds(self, lines: float) -> float:
        """For summing so many lines along this axis."""
        if self.folds:
            return lines * (FOLD_SECONDS * self.modes + FFT_SECONDS * self.period)
        return self.modes * self.points * (PHASE_SECONDS + PRODUCT_SECONDS * lines)


@dataclass(frozen=True)
class Factor:
    """The sum Re Σ weights·exp(2πik·position) along one axis, over some ascending k ≥ 0."""

    k: Array
    weights: Array
    unit: float  # κ/k
    positions: Array  # as fractions of the side

    @cached_property
    def squares(self) -> Array:
        return (self.unit * self.k) ** 2

    @cached_property
    def size(self) -> Size:
        return Size(len(self.k), self.unit * self.k[-1], len(self.positions), self._period)

    def part(self, modes: slice) -> "Factor":
        return Factor(self.k[modes], self.weights[modes], self.unit, self.positions)

    def summed(self, values: Array) -> Array:
        """With each term times `values`, whose first axis turns from modes into positions."""
        import scipy.fft

        sums = self._matrix @ values.reshape(len(self.k), -1)
        if self.size.folds:
            period = self._period
            grid = scipy.fft.ifft(sums[:period] + 1j * sums[period:], axis=0, norm="forward")
            sums = grid.real[np.rint(self.positions * period).astype(int) % period]
        return sums.reshape(-1, *values.shape[1:])

    @cached_property
    def _period(self) -> int:
        return period_of(self.positions)

    @cached_property
    def _matrix(self) -> Array:
        """It gives the sums, or else the real and imaginary parts of their folded spectrum."""
        from scipy.sparse import csc_array

        if not self.size.folds:
            return (self.weights[:, None] * phase_matrix(self.k, self.positions)).real.T.copy()
        count, period = len(self.k), self._period
        rows = np.add.outer(self.k % period, [0, period]).ravel()
        entries = self.weights.astype(complex).view(float), rows, 2 * np.arange(count + 1)
        return csc_array(entries, shape=(2 * period, count))


NO_AXIS = Factor(np.zeros(1, int), np.ones(1), 0.0, np.zeros(1))  # the third one, in 2-D


def period_of(positions: Array) -> int:
    return common_grid(positions) if len(positions) > FEW_POINTS else 0


def radial_seconds(sizes: Sequence[Size], spacing: float) -> float:
    """What `radial_sum` will take."""
    return min(_seconds(order, spacing) for order in permutations([*sizes, NO_AXIS.size][:3]))


def _seconds(sizes: Sequence[Size], spacing: float) -> float:
    outer, middle, inner = sizes
    if any(not size.folds and size.modes * size.points > 4 * HELD for size in (middle, inner)):
        return math.inf  # its matrix would be too large
    pairs, entries = outer.modes * middle.modes, _entries(outer, middle, inner, spacing)
    radii = entries or pairs
    lookup = LOOKUP_SECONDS + 3 * STENCIL * PRODUCT_SECONDS * inner.points if entries else 0
    return (
        CALL_SECONDS
        + radii * inner.modes * RADIAL_SECONDS
        + inner.seconds(radii)
        + pairs * (lookup + FOLD_SECONDS * inner.points)
        + middle.seconds(outer.modes * inner.points)
        + outer.seconds(middle.points * inner.points)
    )


def _entries(outer: Size, middle: Size, inner: Size, spacing: float) -> int:
    """The length of the table in ρ, or 0 if it would not pay."""
    entries = int(math.hypot(outer.top, middle.top) / spacing) + STENCIL + 1
    fits = entries * inner.points <= 4 * HELD
    return entries if fits and 2 * entries < outer.modes * middle.modes else 0


def radial_sum(factors: Sequence[Factor], phi: Radial, spacing: float, threads: int = 1) -> Array:
    """The sum on the tensor grid of the factors' positions.

    `spacing` is a step in |κ| over which φ turns by at most RADIANS.
    """
    shape = [len(factor.positions) for factor in factors]
    if not all(len(factor.k) for factor in factors):
        return np.zeros(shape)
    axes = [*factors, NO_AXIS][:3]
    order = min(permutations(range(3)), key=lambda o: _seconds([axes[i].size for i in o], spacing))
    outer, middle, inner = (axes[i] for i in order)
    along_inner = _inner_sums(outer, middle, inner, phi, spacing)

    def planes(rows: slice) -> Array:
        """The sums along the middle and inner axes, for some modes of the outer one."""
        squares = np.add.outer(middle.squares, outer.squares[rows])
        lines = along_inner(squares.ravel()).reshape(*squares.shape, -1)
        return middle.summed(lines).swapaxes(0, 1)

    values = np.zeros([len(axis.positions) for axis in (outer, middle, inner)])
    at_once = max(1, 4 * BLOCK_MODES // (len(middle.k) * len(inner.positions) + values[0].size))
    held = max(HELD, values.size) // max(values[0].size, len(values))
    with progress_bar("recovering", len(outer.k)) as advance:
        for batch in _slices(0, len(outer.k), held):
            parts = stream(planes, _slices(batch.start, batch.stop, at_once), threads)
            values += outer.part(batch).summed(np.concatenate(list(parts)))
            advance(batch.stop - batch.start)
    return values.transpose(np.argsort(order)).reshape(shape)


def _slices(start: int, stop: int, width: int) -> list[slice]:
    return [slice(first, min(first + width, stop)) for first in range(start, stop, width)]


def _inner_sums(
    outer: Factor, middle: Factor, inner: Factor, phi: Radial, spacing: float
) -> Callable[[Array], Array]:
    """A function that takes values of ρ², and gives for each the sums along the inner axis."""

    def exact(squares: Array) -> Array:
        parts = _slices(0, len(squares), max(32, 2 * BLOCK_MODES // len(inner.k)))
        return np.concatenate([inner.summed(phi(inner.squares, squares[p])).T for p in parts])

    if not (entries := _entries(outer.size, middle.size, inner.size, spacing)):
        return exact
    first = int(math.sqrt(outer.squares[0] + middle.squares[0]) / spacing) - STENCIL // 2
    table = np.ascontiguousarray(
        exact((spacing * np.arange(first, entries - STENCIL // 2 + 1)) ** 2)
    )
    return lambda squares: _interpolate(table, np.sqrt(squares) / spacing - first)


_LAGRANGE = np.array(
    [1 / math.prod(i - j for j in range(STENCIL) if j != i) for i in range(STENCIL)]
)


@allocating_kernel
def _interpolate(table: Array, places: Array) -> Array:
    """The rows of a table at fractional indices, by Lagrange's formula."""
    values, weights = np.zeros((len(places), table.shape[1])), np.empty(STENCIL)
    for p in range(len(places)):
        first = int(places[p]) - (STENCIL // 2 - 1)
        x, before, after = places[p] - first, 1.0, 1.0
        for i in range(STENCIL):
            weights[i] = before * _LAGRANGE[i]
            before *= x - i
        for i in range(STENCIL - 1, -1, -1):
            weights[i] *= after
            after *= x - i
        line, rows = values[p], table[first : first + STENCIL]
        if len(line) == 1:
            total = 0.0
            for i in range(STENCIL):
                total += weights[i] * rows[i, 0]
            line[0] = total
            continue
        for i in range(0, STENCIL, 4):  # a few rows at a time, along which the loop vectorises
            a, b, c, d = weights[i], weights[i + 1], weights[i + 2], weights[i + 3]
            for j in range(len(line)):
                line[j] += (
                    a * rows[i, j] + b * rows[i + 1, j] + c * rows[i + 2, j] + d * rows[i + 3, j]
                )
    return values
