"""`Pointwise` between walls in 2-D, on a grid that is shifted by any fraction of a cell.

Such a grid has no mirror symmetry, so the sine and cosine transforms of `walled.py` do not serve.
Each axis takes an FFT of twice its length instead, of which the half between the walls is used. Two
real lines go through one complex FFT.

The way back is the rectangle rule. It treats a wall as a jump to 0, which would leave an error of
one cell times the value there. That error is known for each mode, and is subtracted.
"""

import math
from collections.abc import Callable
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.elementary import sincos_turns
from hrlri.base.fft import aligned_zeros, plan, planning
from hrlri.base.jit import inlined, kernel, scaled
from hrlri.base.threads import parts, run_together
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.pointwise import rows_at_once, strip_width


class _ShiftedAxis:
    """Mode k is Re(2w·exp(iθ(j + s))) at the point j of a grid that is shifted by s cells."""

    def __init__(self, basis: Basis, axis: int) -> None:
        mirror, k = basis.mirrors[axis], wavenumbers(basis.block[axis])[basis.existing[axis]]
        self.points, self.walled = 2 * basis.N * mirror.width, bool(mirror.lower)
        self.length, self.modes = self.points * (1 + self.walled), len(k)
        turns = np.abs(k) / (self.points * mirror.copies)  # θ/2π
        # Between unlike walls, θ lies halfway between those of the FFT. A twist makes up for that.
        unlike = mirror.lower != mirror.upper
        above = np.abs(k) // (1 + unlike)
        self.rows = (np.array([above, -above - unlike]) % self.length).astype(np.uint32)
        self.twist = np.exp(1j * np.pi * np.arange(self.points * unlike) / self.length)
        self.spread, self.collect = np.zeros((2, len(k)), complex)
        self.wall_errors = np.zeros((2, len(k)))
        norms = np.where(k, 2, 1) / self.points
        self._constants = turns, mirror.weights(k), norms, self.points * self.walled
        self.shift(0.5)

    def shift(self, cells: float) -> None:
        _fill_weights(self.spread, self.collect, self.wall_errors, cells, *self._constants)


@kernel
def _fill_weights(
    spread: Array,
    collect: Array,
    wall_errors: Array,
    s: float,
    turns: Array,
    w: Array,
    norms: Array,
    between_walls: int,
) -> None:
    """From a wall on, Σ exp(iθ(j + s)) exceeds its integral by i·e^(iθ(s − ½))/(2 sin ½θ) − i/θ."""
    for k in range(len(turns)):
        sine, cosine = sincos_turns(turns[k] * s)
        spread[k] = w[k] * complex(cosine, sine)
        collect[k] = scaled(norms[k], spread[k])
        if between_walls:
            excess = complex(0.5 - s, 0.0)
            if turns[k]:
                sine, cosine = sincos_turns(turns[k] * (s - 0.5))
                chord = 2 * sincos_turns(turns[k] / 2)[0]
                excess = complex(-sine / chord, cosine / chord - 1 / (2 * math.pi * turns[k]))
            error = scaled(2 * norms[k], w[k] * excess)
            sine, cosine = sincos_turns(turns[k] * between_walls)
            wall_errors[0, k], wall_errors[1, k] = error.real, -(error * complex(cosine, sine)).real


@inlined
def _spread(pair: complex, weight: complex) -> tuple[complex, complex]:
    """What a mode of two lines adds to the entries of +θ and −θ."""
    even, odd = scaled(weight.real, pair), scaled(weight.imag, complex(-pair.imag, pair.real))
    return even + odd, even - odd


@inlined
def _collected(plus: complex, minus: complex, weight: complex) -> complex:
    odd = scaled(weight.imag, minus - plus)
    return scaled(weight.real, minus + plus) + complex(-odd.imag, odd.real)


# Along x, a strip holds the columns from `first` on. The stage is padded to whole strips.


@kernel
def _spread_strip(strip: Array, modes: Array, first: int, rows: Array, weights: Array) -> None:
    strip[:] = 0
    for k in range(len(modes)):
        plus, minus, weight = strip[rows[0, k]], strip[rows[1, k]], weights[k]
        source = modes[k, first : first + 2 * len(plus)]
        for c in range(len(source) // 2):
            up, down = _spread(complex(source[2 * c], source[2 * c + 1]), weight)
            plus[c] += up
            minus[c] += down
        if len(source) % 2:
            up, down = _spread(complex(source[-1], 0.0), weight)
            plus[len(source) // 2] += up
            minus[len(source) // 2] += down


@kernel
def _store_strip(strip: Array, stage: Array, first: int, twist: Array) -> None:
    for j in range(len(stage)):
        line, source = stage[j, first // 2 :], strip[j]
        factor = twist[j] if len(twist) else 1 + 0j
        for c in range(len(source)):
            line[c] = factor * source[c]


@kernel
def _load_strip(strip: Array, stage: Array, first: int, twist: Array, walls: Array) -> None:
    for j in range(len(stage)):
        line, source = strip[j], stage[j, first // 2 :]
        factor = twist[j].conjugate() if len(twist) else 1 + 0j
        for c in range(len(line)):
            line[c] = factor * source[c]
    strip[len(stage) :] = 0
    for c in range(strip.shape[1]):
        walls[0, c], walls[1, c] = stage[0, first // 2 + c], stage[-1, first // 2 + c]


@kernel
def _collect_strip(
    strip: Array, modes: Array, first: int, rows: Array, weights: Array, walls: Array, errors: Array
) -> None:
    lower, upper = walls[0], walls[1]
    for k in range(len(modes)):
        plus, minus, weight = strip[rows[0, k]], strip[rows[1, k]], weights[k]
        target, below, above = modes[k, first : first + 2 * len(plus)], errors[0, k], errors[1, k]
        for c in range((len(target) + 1) // 2):
            pair = _collected(plus[c], minus[c], weight)
            pair -= scaled(below, lower[c]) + scaled(above, upper[c])
            target[2 * c] = pair.real
            if 2 * c + 1 < len(target):
                target[2 * c + 1] = pair.imag


# Along y, line p of an FFT holds the rows 2p and 2p + 1. If they run out, the last two repeat.


@kernel
def _spread_rows(lines: Array, modes: Array, rows: Array, weights: Array) -> None:
    lines[:] = 0
    for p in range(len(lines)):
        line, r = lines[p], min(2 * p, len(modes) - 2)
        a, b = modes[r], modes[r + 1]
        for k in range(len(weights)):
            up, down = _spread(complex(a[k], b[k]), weights[k])
            line[rows[0, k]] += up
            line[rows[1, k]] += down


@kernel
def _store_rows(lines: Array, values: Array, twist: Array) -> None:
    for p in range(len(lines)):
        line, a, b = lines[p], values[2 * p], values[2 * p + 1]
        for j in range(len(twist)):
            line[j] *= twist[j]
        for j in range(len(a)):
            a[j], b[j] = line[j].real, line[j].imag


@kernel
def _load_rows(lines: Array, values: Array, twist: Array, walls: Array) -> None:
    n = values.shape[1]
    for p in range(len(lines)):
        line, a, b = lines[p], values[2 * p], values[2 * p + 1]
        for j in range(n):
            line[j] = complex(a[j], b[j])
        walls[0, p], walls[1, p] = line[0], line[n - 1]
        for j in range(len(twist)):
            line[j] *= twist[j].conjugate()
        line[n:] = 0


@kernel
def _collect_rows(
    lines: Array, modes: Array, rows: Array, weights: Array, walls: Array, errors: Array
) -> None:
    for p in range(len(modes) // 2):
        line, a, b = lines[p], modes[2 * p], modes[2 * p + 1]
        lower, upper = walls[0, p], walls[1, p]
        for k in range(len(weights)):
            pair = _collected(line[rows[0, k]], line[rows[1, k]], weights[k])
            pair -= scaled(errors[0, k], lower) + scaled(errors[1, k], upper)
            a[k], b[k] = pair.real, pair.imag


class _Buffers:
    """One thread's arrays and FFTs for so many pairs of lines, which run along the axis `along`."""

    def __init__(self, length: int, pairs: int, along: int) -> None:
        shape = (pairs, length) if along else (length, pairs)
        self.spectrum, self.grid = (aligned_zeros(shape, complex) for _ in range(2))
        self.walls = np.zeros((2, pairs), complex)  # the first and the last value of each line
        self.backward = plan(self.spectrum, self.grid, along, forward=False)
        self.forward = plan(self.grid, self.spectrum, along, forward=True)


class ShiftedPointwise:
    """`function(first_row, values, results)` as a map, in place, on the modes `basis.existing`.

    The function gets `paired_rows` rows of the grid, flattened. The last of them may lie beyond it.
    """

    @planning
    def __init__(self, function: Callable[..., object], basis: Basis, threads: int = 1) -> None:
        self.function = function
        x, y = self.axes = _ShiftedAxis(basis, 0), _ShiftedAxis(basis, 1)
        size, pairs = x.points * y.points, strip_width((y.modes + 1) // 2, x.length)
        firsts = range(0, y.modes, 2 * pairs)
        self.stage = aligned_zeros((x.points, len(firsts) * pairs), complex)
        self.strips = [
            (_Buffers(x.length, pairs, 0), firsts[part])
            for part in parts(len(firsts), size, threads)
        ]
        chunk = paired_rows(x.points, y.points)
        starts = range(0, x.points, chunk)
        self.row_tasks = [
            partial(
                self._along_y,
                _Buffers(y.length, chunk // 2, 1),
                starts[part],
                *np.zeros((2, chunk, y.points)),
            )
            for part in parts(len(starts), size, threads)
        ]

    def shift(self, *cells: float) -> None:
        """Put the first point of each axis at this fraction of a cell."""
        for axis, shift in zip(self.axes, cells, strict=True):
            axis.shift(shift)

    def apply(self, modes: Array) -> None:
        run_together([partial(self._to_stage, modes, *share) for share in self.strips])
        run_together(self.row_tasks)
        run_together([partial(self._from_stage, modes, *share) for share in self.strips])

    def _to_stage(self, modes: Array, own: _Buffers, firsts: range) -> None:
        x = self.axes[0]
        for first in firsts:
            _spread_strip(own.spectrum, modes, first, x.rows, x.spread)
            own.backward()
            _store_strip(own.grid, self.stage, first, x.twist)

    def _along_y(self, own: _Buffers, starts: range, values: Array, results: Array) -> None:
        y, stage = self.axes[1], self.stage.view(float)
        for start in starts:
            modes = stage[start : start + len(values)]
            _spread_rows(own.spectrum, modes, y.rows, y.spread)
            own.backward()
            _store_rows(own.grid, values, y.twist)
            self.function(start, values.ravel(), results.ravel())
            _load_rows(own.grid, results, y.twist, own.walls)
            own.forward()
            _collect_rows(own.spectrum, modes, y.rows, y.collect, own.walls, y.wall_errors)

    def _from_stage(self, modes: Array, own: _Buffers, firsts: range) -> None:
        x = self.axes[0]
        for first in firsts:
            _load_strip(own.grid, self.stage, first, x.twist, own.walls)
            own.forward()
            _collect_strip(own.spectrum, modes, first, x.rows, x.collect, own.walls, x.wall_errors)


def paired_rows(rows: int, points: int) -> int:
    """How many rows of a grid go through the function together. It is even, as `rows` is."""
    return 2 * math.ceil(rows_at_once(rows, points, whole=False) / 2)
