"""A `GridMap` between walls: sine and cosine transforms, by FFTs of the grid's own size.

The grid points are the centres of the cells. Every second one, all round the torus, makes a uniform
grid of half the size whose mirror images are the others (Makhoul, 1980). On it each real mode
feeds at most two Fourier coefficients. So a transform is a sparse map, an FFT and a permutation.
FFTW's own sine and cosine transforms are not vectorised, and take much longer.
"""

from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.fft import plan
from hrlri.base.jit import kernel
from hrlri.base.threads import Task
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.pointwise import Buffers, GridMap, LastAxis, Move
from hrlri.fourier.spectral.strips import AxisMap, clear


def entries_and_twist(k: Array, length: int, halves: bool, odd: bool) -> tuple[Array, Array]:
    """The entries of ±k in an FFT, and a factor for each of its outputs.

    Between unlike walls, the modes are all even or all `odd`. So an FFT of half the length serves,
    which holds the `halves` of k. For odd ones, the factors make up for the half that is left over.
    """
    entries = np.array([np.abs(k), -np.abs(k)]) // (1 + halves) % length
    return entries, np.exp(1j * np.pi * odd / length * np.arange(length))


def _axis(basis: Basis, axis: int, points: int, even: bool) -> AxisMap:
    own, k = basis.mirrors[axis], wavenumbers(basis.block[axis])
    mirror, walled, points = own.even if even else own, bool(own.lower), points * own.width
    # The last axis has a real FFT, which cannot be twisted.
    halves = own.copies == 4 and axis < len(basis.mirrors) - 1
    length = 2 * points if own.copies == 4 and not halves else points
    entries, twist = entries_and_twist(k, length, halves, halves and not even)

    w = mirror.weights(k, own.copies) * np.exp(walled * 1j * np.pi * k / (points * own.copies))
    spread, same = np.array([w, w.conj()]), entries[0] == entries[1]
    spread[0, same], spread[1, same] = 2 * w[same].real, 0
    spread[np.abs(spread) < 1e-12] = 0  # a mode that vanishes on this grid
    # The modes are orthogonal on the grid, so the way back is the transpose, scaled.
    squares = points * (np.abs(spread) ** 2).sum(axis=0)
    collect = spread.conj() / np.where(squares, squares, 1)

    cells, signs = mirror.fold_cells(np.arange(points) * (1 + walled), points)
    slots = np.argsort(cells)
    return AxisMap(length, entries, spread, collect, slots, (signs * twist[:points])[slots])


class _RealRows:
    """The last axis. Its real FFT holds half of the spectrum, where each mode meets one entry.

    From the mean on, the modes meet ascending entries, and the others descending ones. Both runs
    are plain loops, which vectorise.
    """

    def __init__(self, basis: Basis, points: int, even: bool) -> None:
        mirror = basis.mirrors[-1].even if even else basis.mirrors[-1]
        self.axis = _axis(basis, len(basis.mirrors) - 1, points, even)
        self.points, self.mean = len(self.axis.slots), -basis.block[-1].start
        self.upper = float(mirror.upper)

    def rows(self, count: int, buffers: Buffers) -> Array:
        return np.zeros((count, (self.axis.entries.shape[1] + 1) // 2), complex)

    def runs(self, forward: bool) -> tuple[Array, Array, int, int]:
        """The weights of both runs in the order of the entries, as rows of real and imaginary
        parts; the index of the mean; and the index that the second run has at the entry 0."""
        axis, mean = self.axis, self.mean
        held = axis.entries <= axis.length // 2
        if forward:
            weights = np.where(held, axis.collect, axis.collect.conj()).sum(axis=0).conj()
        else:
            weights = (axis.spread * held).sum(axis=0)
        parts, turn = np.array([weights.real, weights.imag]), axis.length // 2 + 1
        up, down = (parts[:, mean:], parts[:, :mean]) if mean else np.split(parts, [turn], axis=1)
        return up.copy(), down[:, ::-1].copy(), mean, mean or axis.length

    def move(self, values: Array, forward: bool, buffers: Buffers) -> Move:
        spectrum = buffers((len(values), self.axis.length // 2 + 1), complex)
        mixed = buffers((len(values), self.axis.length), float) if self.upper else values
        in_order = partial(_separate if forward else _interleave, values, mixed, self.upper)
        reorder: Task = in_order if self.upper else tuple  # a periodic axis is in order already
        transform = plan(mixed, spectrum, 1, True) if forward else plan(spectrum, mixed, 1, False)
        weigh = partial(_collect_rows if forward else _spread_rows, spectrum, *self.runs(forward))

        def to_modes(modes: Array) -> None:
            reorder()
            transform()
            weigh(modes)

        def to_values(modes: Array) -> None:
            weigh(modes)
            transform()
            reorder()

        return to_modes if forward else to_values


@kernel
def _spread_rows(
    spectrum: Array, up: Array, down: Array, mean: int, pivot: int, field: Array
) -> None:
    rising, falling = up.shape[1], down.shape[1]
    last = mean - 1 if mean else rising + falling - 1
    for r in range(len(spectrum)):
        line, modes = spectrum[r], field[r * len(field) // len(spectrum) :]
        source, real, imag = modes[mean:], up[0], up[1]
        for j in range(rising):
            line[j] = complex(source[j] * real[j], source[j] * imag[j])
        clear(line[rising:])
        target, real, imag = line[pivot - last :], down[0], down[1]
        for j in range(falling):
            mode = modes[np.uint64(last - j)]
            target[j] += complex(mode * real[j], mode * imag[j])


@kernel
def _collect_rows(
    spectrum: Array, up: Array, down: Array, mean: int, pivot: int, field: Array
) -> None:
    rising, falling, stride = up.shape[1], down.shape[1], len(field) // len(spectrum)
    last = mean - 1 if mean else rising + falling - 1
    for r in range(len(spectrum)):
        line, modes = spectrum[r], field[r * stride : (r + 1) * stride]
        target, real, imag = modes[mean:], up[0], up[1]
        for j in range(rising):
            target[j] = real[j] * line[j].real + imag[j] * line[j].imag
        source, real, imag = line[pivot - last :], down[0], down[1]
        for j in range(falling):
            modes[np.uint64(last - j)] = real[j] * source[j].real + imag[j] * source[j].imag
        clear(modes[rising + falling :])  # the last mode shares an FFT with the padding


@kernel
def _interleave(values: Array, mixed: Array, sign: float) -> None:
    """Into the order of the cells: the even ones come first, and the odd ones back, mirrored."""
    for r in range(len(values)):
        line, source, last = values[r], mixed[r], values.shape[1] - 1
        for j in range(len(line) // 2):
            line[2 * j], line[2 * j + 1] = source[j], sign * source[np.uint64(last - j)]


@kernel
def _separate(values: Array, mixed: Array, sign: float) -> None:
    for r in range(len(values)):
        line, target = values[r], mixed[r]
        half = len(line) // 2
        evens, odds = target[:half], target[half:]
        for j in range(half):
            evens[j], odds[np.uint64(half - 1 - j)] = line[2 * j], sign * line[2 * j + 1]
        clear(target[len(line) :])  # between unlike walls, the second half would repeat the first


class WalledPointwise(GridMap):
    """On real modes. The function sees only the points between the walls, in order.

    `even` lists the arguments of `apply` that are mirrored without a change of sign, such as f′(u).
    """

    def __init__(
        self,
        function: Callable[..., object],
        inputs: int,
        outputs: int,
        basis: Basis,
        points: int,
        threads: int = 1,
        even: Sequence[int] = (),
        whole: bool = False,
        in_place: bool = False,
    ) -> None:
        def axes(even: bool) -> tuple[list[AxisMap], LastAxis]:
            leading = [_axis(basis, axis, points, even) for axis in range(len(basis.mirrors) - 1)]
            return leading, _RealRows(basis, points, even)

        kinds = [i in even for i in range(inputs + outputs)]
        each, columns = {kind: axes(kind) for kind in set(kinds)}, len(basis.block[-1])
        arguments = [each[kind] for kind in kinds]
        super().__init__(function, inputs, arguments, columns, float, threads, whole, in_place)
