"""A `GridMap` in 2-D, on a grid that is shifted by any fraction of a cell.

Such a grid has no mirror symmetry, so the sine and cosine transforms of `walled.py` do not serve.
An axis with walls takes an FFT of twice its length instead, of which the half between them is used.

The way back is the rectangle rule. It treats a wall as a jump to 0, which would leave an error of
one cell times the value there. That error is known for each mode, and is subtracted.
"""

import math
from collections.abc import Callable

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.elementary import sincos_turns
from hrlri.base.fft import plan
from hrlri.base.jit import inlined, kernel, scaled
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.pointwise import Buffers, GridMap, Move, Pointwise
from hrlri.fourier.spectral.strips import AxisMap, clear
from hrlri.fourier.spectral.walled import entries_and_twist


class _ShiftedAxis:
    """Mode k is Re(2w·exp(iθ(j + s))) at the point j of a grid that is shifted by s cells."""

    def __init__(self, basis: Basis, axis: int) -> None:
        mirror, k = basis.mirrors[axis], wavenumbers(basis.block[axis])[basis.existing[axis]]
        self.points = points = 2 * basis.N * mirror.width
        length, unlike = 2 * points if mirror.lower else points, mirror.lower != mirror.upper
        entries, twist = entries_and_twist(k, length, unlike, unlike)
        if mirror.lower:
            entries = np.vstack([entries, np.full((2, len(k)), [[length], [length + 1]])])
        spread, collect = np.zeros((2, len(k)), complex), np.zeros(entries.shape, complex)
        self.axis = AxisMap(length, entries, spread, collect, np.arange(points), twist[:points])
        turns, norms = np.abs(k) / (points * mirror.copies), np.where(k, 2, 1) / points
        self._terms = spread, collect, turns, mirror.weights(k), norms, points, twist[points - 1]
        self.shift(0.5)

    def shift(self, cells: float) -> None:
        _fill_weights(cells, *self._terms)

    def rows(self, count: int, buffers: Buffers) -> Array:
        return np.zeros((count, (self.axis.entries.shape[1] + 1) // 2), complex)

    def move(self, values: Array, forward: bool, buffers: Buffers) -> Move:
        """As the last axis. Two rows go through one complex FFT."""
        axis, shape = self.axis, (len(values) // 2, self.axis.length + 2)
        spectrum, grid = buffers((2, *shape), complex)
        source, target = (grid, spectrum) if forward else (spectrum, grid)
        transform = plan(source[:, :-2], target[:, :-2], 1, forward)

        def to_modes(modes: Array) -> None:
            _join_rows(grid, values, axis.factors, spectrum)
            transform()
            _collect_rows(spectrum, modes, axis.entries, axis.collect)

        def to_values(modes: Array) -> None:
            _spread_rows(spectrum, modes, axis.entries, axis.spread)
            transform()
            _split_rows(grid, values, axis.factors)

        return to_modes if forward else to_values


@kernel
def _spread_rows(lines: Array, modes: Array, entries: Array, weights: Array) -> None:
    lines[:] = 0
    stride = len(modes) // len(lines) // 2
    for p in range(len(lines)):
        line, a, b = lines[p], modes[2 * p * stride :], modes[(2 * p + 1) * stride :]
        for k in range(entries.shape[1]):
            pair = complex(a[k], b[k])
            line[np.uint64(entries[0, k])] += weights[0, k] * pair
            line[np.uint64(entries[1, k])] += weights[0, k].conjugate() * pair


@kernel
def _collect_rows(lines: Array, modes: Array, entries: Array, weights: Array) -> None:
    stride, count = len(modes) // len(lines) // 2, entries.shape[1]
    for p in range(len(lines)):
        line, a, b = lines[p], modes[2 * p * stride :], modes[(2 * p + 1) * stride :]
        lower, upper = line[-2], line[-1]
        for k in range(count):
            pair = weights[0, k] * line[np.uint64(entries[0, k])]
            pair += weights[0, k].conjugate() * line[np.uint64(entries[1, k])]
            if len(weights) > 2:
                pair += scaled(weights[2, k].real, lower) + weights[3, k] * upper
            a[k], b[k] = pair.real, pair.imag
        a[count:stride] = b[count:stride] = 0


@kernel
def _split_rows(lines: Array, values: Array, twist: Array) -> None:
    for p in range(len(lines)):
        line, a, b = lines[p], values[2 * p], values[2 * p + 1]
        for j in range(len(a)):
            pair = twist[j] * line[j]
            a[j], b[j] = pair.real, pair.imag


@kernel
def _join_rows(lines: Array, values: Array, twist: Array, spectra: Array) -> None:
    for p in range(len(lines)):
        line, a, b = lines[p], values[2 * p], values[2 * p + 1]
        for j in range(len(a)):
            line[j] = twist[j].conjugate() * complex(a[j], b[j])
        clear(line[len(a) :])
        spectra[p, -2], spectra[p, -1] = line[0], line[len(a) - 1]


@inlined
def _phase(turns: float) -> complex:
    sine, cosine = sincos_turns(turns)
    return complex(cosine, sine)


@kernel
def _fill_weights(
    s: float,
    spread: Array,
    collect: Array,
    turns: Array,  # θ/2π
    w: Array,
    norms: Array,
    points: int,
    last_twist: complex,
) -> None:
    """From a wall on, Σ exp(iθ(j + s)) exceeds its integral by i·e^(iθ(s − ½))/(2 sin ½θ) − i/θ."""
    for k in range(len(turns)):
        weight = w[k] * _phase(turns[k] * s)
        spread[0, k], spread[1, k] = weight, weight.conjugate()
        collect[0, k], collect[1, k] = norms[k] * weight.conjugate(), norms[k] * weight
        if len(collect) > 2:  # there are walls
            excess = complex(0.5 - s, 0.0)
            if turns[k]:
                chord = 2 * _phase(turns[k] / 2).imag
                ratio = scaled(1 / chord, _phase(turns[k] * (s - 0.5)))
                excess = 1j * (ratio - 1 / (2 * math.pi * turns[k]))
            error = 2 * norms[k] * w[k] * excess
            collect[2, k] = -error.real
            collect[3, k] = (error * _phase(turns[k] * points)).real * last_twist


class ShiftedPointwise:
    """`function(first_row, values, results)` as a map, in place, on the modes `basis.existing`.

    The function gets an even number of rows of the grid, flattened. The last may lie beyond it.
    """

    def __init__(self, function: Callable[..., object], basis: Basis, threads: int = 1) -> None:
        x, y = self.axes = _ShiftedAxis(basis, 0), _ShiftedAxis(basis, 1)
        axes, columns = [([x.axis], y)] * 2, y.axis.entries.shape[1]
        self.map = GridMap(function, 1, axes, columns, float, threads, located=True, paired=True)

    def shift(self, *cells: float) -> None:
        """Put the first point of each axis at this fraction of a cell."""
        for axis, shift in zip(self.axes, cells, strict=True):
            axis.shift(shift)

    def apply(self, modes: Array) -> None:
        self.map.apply(modes, modes)


@kernel
def fill_phases(phases: Array, shift: float, count: int) -> None:
    """The factors that take modes to a grid of `count` points, moved by `shift` cells, and back."""
    for i in range(phases.shape[1]):
        k = count // 2 + 1 - phases.shape[1] + i
        phase = _phase(k * shift / count)
        # The transform halves the Nyquist mode. Undo that, as its alias cancels over the shifts.
        share = 2.0 if 2 * abs(k) == count else 1.0
        phases[0, i], phases[1, i] = phase, scaled(share, phase.conjugate())


@kernel
def multiply_outer(array: Array, rows: Array, columns: Array) -> None:
    for r in range(len(rows)):
        line, factor = array[r], rows[r]
        for i in range(len(columns)):
            line[i] *= factor * columns[i]


class ShiftedTorus:
    """As `ShiftedPointwise`, without walls. There a shift only multiplies the modes by a phase."""

    def __init__(self, function: Callable[..., object], basis: Basis, threads: int) -> None:
        self.points = 2 * basis.N
        self.phases = [np.zeros((2, len(k)), complex) for k in basis.block]
        self.unshifted = Pointwise(function, 1, 1, basis.N, 2, self.points, threads, located=True)

    def shift(self, *cells: float) -> None:
        for phases, shift in zip(self.phases, cells, strict=True):
            fill_phases(phases, shift, self.points)

    def apply(self, modes: Array) -> None:
        x, y = self.phases
        multiply_outer(modes, x[0], y[0])
        self.unshifted.apply(modes, modes)
        multiply_outer(modes, x[1], y[1])
