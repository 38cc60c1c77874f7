"""`Pointwise` between walls: sine and cosine transforms, by FFTs of the grid's own size.

The grid points are the centres of the cells. Every second one, all round the torus, makes a uniform
grid of half the size whose mirror images are the others (Makhoul, 1980). On it each real mode
feeds at most two Fourier coefficients. So a transform is a sparse map, an FFT and a permutation.
FFTW's own sine and cosine transforms are not vectorised, and take much longer.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.fft import aligned_zeros, plan, planning
from hrlri.base.jit import kernel
from hrlri.base.threads import Task, parts, run_together
from hrlri.fourier.spectral.basis import Basis
from hrlri.fourier.spectral.pointwise import rows_at_once, strip_width


class _Axis:
    """The sparse maps of one axis. Each is two rows of indices, and two rows of weights."""

    def __init__(self, basis: Basis, axis: int, points: int, even: bool) -> None:
        own, k = basis.mirrors[axis], wavenumbers(basis.block[axis])
        mirror, walled = own.even if even else own, bool(own.lower)
        self.modes, self.points = len(k), points * own.width
        self.length = length = self.points * own.copies // 2 if walled else points
        self.plain = not walled or own.copies == 2  # no point is met twice
        self.turn = float(mirror.upper)  # the sign of the reversed copy; 0 if there is none

        self.cell, sign = mirror.fold_cells(np.arange(length) * (1 + walled), self.points)
        self.sign, self.slot = sign.astype(float), np.zeros(self.points, int)
        self.slot[self.cell] = np.arange(length)

        w = mirror.weights(k, own.copies) * np.exp(walled * 0.5j * np.pi * np.abs(k) / length)
        rows, weights = np.array([np.abs(k), -np.abs(k)]) % length, np.array([w, w.conj()])
        same = rows[0] == rows[1]
        weights[0, same], weights[1, same] = 2 * w[same].real, 0
        weights[np.abs(weights) < 1e-12] = 0  # a mode that vanishes on this grid
        # The modes are orthogonal on the grid, so the way back is the transpose, scaled.
        squares = length * (np.abs(weights) ** 2).sum(axis=0)
        self.collect = rows.astype(np.uint32), weights.conj() / np.where(squares, squares, 1)
        self.spread = _transposed(rows, weights, length)
        self._rows, self._weights, self._mean = rows, weights, -k[0]

    def halved(self, forward: bool) -> tuple[Array, Array, int, int]:
        """`collect` or `spread` for a real FFT, which holds half of the spectrum.

        There each mode meets one entry. From the mean on, the modes meet ascending entries, and the
        others descending ones. Returns the weights of both runs in the order of the entries, as
        rows of real and imaginary parts, the index of the mean, and the index that the second run
        has, or would have, at the entry 0.
        """
        lower = self._rows <= self.length // 2
        if forward:
            shares = self.collect[1]
            weights = np.where(lower, shares, shares.conj()).sum(axis=0).conj()
        else:
            weights = (self._weights * lower).sum(axis=0)
        parts, mean = np.array([weights.real, weights.imag]), int(self._mean)
        turn = self.length // 2 + 1
        up, down = (parts[:, mean:], parts[:, :mean]) if mean else np.split(parts, [turn], axis=1)
        return up.copy(), down[:, ::-1].copy(), mean, mean or self.length


def _transposed(rows: Array, weights: Array, length: int) -> tuple[Array, Array]:
    which, mode = np.nonzero(weights)
    order = np.argsort(rows[which, mode], kind="stable")
    which, mode = which[order], mode[order]
    row = rows[which, mode]
    second = (np.diff(row, prepend=-1) == 0).astype(int)
    sources, factors = np.zeros((2, length), np.uint32), np.zeros((2, length), complex)
    sources[second, row], factors[second, row] = mode, weights[which, mode]
    return sources, factors


# Along a leading axis, two real columns go through one complex FFT.


@kernel
def _spread_strip(strip: Array, modes: Array, first: int, sources: Array, weights: Array) -> None:
    count = min(2 * strip.shape[1], modes.shape[1] - first)
    for j in range(len(strip)):
        a, b = modes[sources[0, j], first:], modes[sources[1, j], first:]
        p, q, line = weights[0, j], weights[1, j], strip[j]
        for c in range(count // 2):
            line[c] = p * complex(a[2 * c], a[2 * c + 1]) + q * complex(b[2 * c], b[2 * c + 1])
        line[count // 2 :] = 0
        if count % 2:
            line[count // 2] = p * a[count - 1] + q * b[count - 1]


@kernel
def _collect_strip(strip: Array, modes: Array, first: int, rows: Array, weights: Array) -> None:
    count = min(2 * strip.shape[1], modes.shape[1] - first)
    for k in range(len(modes)):
        a, b = strip[rows[0, k]], strip[rows[1, k]]
        p, q, line = weights[0, k], weights[1, k], modes[k, first:]
        for c in range(count // 2):
            pair = p * a[c] + q * b[c]
            line[2 * c], line[2 * c + 1] = pair.real, pair.imag
        if count % 2:
            line[count - 1] = (p * a[count // 2] + q * b[count // 2]).real


@kernel
def _gather_strip(strip: Array, values: Array, first: int, slot: Array, sign: Array) -> None:
    for i in range(len(values)):
        line, source = values[i, first : first + strip.shape[1]], strip[slot[i]]
        factor = sign[slot[i]]
        for c in range(len(line)):
            line[c] = factor * source[c]


@kernel
def _scatter_strip(strip: Array, values: Array, first: int, cell: Array, sign: Array) -> None:
    for j in range(len(strip)):
        line, source, factor = strip[j], values[cell[j], first : first + strip.shape[1]], sign[j]
        for c in range(len(source)):
            line[c] = factor * source[c]
        line[len(source) :] = 0


class _Leading:
    """Transforms along one leading axis, between arrays of the shape (outer, ·, inner)."""

    def __init__(self, axis: _Axis, outer: int, inner: int, threads: int) -> None:
        self.axis, self.outer, self.inner = axis, outer, inner
        width = strip_width(-(-inner // 2), axis.length)
        places = [(i, first) for i in range(outer) for first in range(0, inner, 2 * width)]
        self.shares = []
        for part in parts(len(places), outer * axis.points * inner, threads):
            strip = aligned_zeros((axis.length, width), complex)
            plans = [plan(strip, strip, 0, forward) for forward in (False, True)]
            self.shares.append((places[part], strip, strip.view(float), *plans))

    def to_values(self, modes: Array, values: Array) -> None:
        self._run(self._backward, modes, values)

    def to_modes(self, modes: Array, values: Array) -> None:
        self._run(self._forward, modes, values)

    def _run(self, way: Callable[..., None], *arrays: Array) -> None:
        shaped = [array.reshape(self.outer, -1, self.inner) for array in arrays]
        run_together([partial(way, share, *shaped) for share in self.shares])

    def _backward(self, share: tuple, modes: Array, values: Array) -> None:
        (places, strip, reals, transform, _), axis = share, self.axis
        for i, first in places:
            _spread_strip(strip, modes[i], first, *axis.spread)
            transform()
            _gather_strip(reals, values[i], first, axis.slot, axis.sign)

    def _forward(self, share: tuple, modes: Array, values: Array) -> None:
        (places, strip, reals, _, transform), axis = share, self.axis
        for i, first in places:
            _scatter_strip(reals, values[i], first, axis.cell, axis.sign)
            transform()
            _collect_strip(strip, modes[i], first, *axis.collect)


# Along the last axis, each row has a real FFT. A field comes flat.


@kernel
def _spread_rows(
    spectrum: Array, up: Array, down: Array, mean: int, pivot: int, start: int, field: Array
) -> None:
    rising, falling = up.shape[1], down.shape[1]
    last = mean - 1 if mean else rising + falling - 1
    for r in range(len(spectrum)):
        line, modes = spectrum[r], field[(start + r) * (rising + falling) :]
        rest = line[rising if len(modes) else 0 :]
        for j in range(len(rest)):
            rest[j] = 0
        if len(modes):
            source, real, imag = modes[mean:], up[0], up[1]
            for j in range(rising):
                line[j] = complex(source[j] * real[j], source[j] * imag[j])
            target, real, imag = line[pivot - last :], down[0], down[1]
            for j in range(falling):
                mode = modes[np.uint64(last - j)]
                target[j] += complex(mode * real[j], mode * imag[j])


@kernel
def _collect_rows(
    spectrum: Array, up: Array, down: Array, mean: int, pivot: int, start: int, field: Array
) -> None:
    rising, falling = up.shape[1], down.shape[1]
    last = mean - 1 if mean else rising + falling - 1
    for r in range(min(len(spectrum), len(field) // (rising + falling) - start)):
        line, modes = spectrum[r], field[(start + r) * (rising + falling) :]
        target, real, imag = modes[mean:], up[0], up[1]
        for j in range(rising):
            target[j] = real[j] * line[j].real + imag[j] * line[j].imag
        source, real, imag = line[pivot - last :], down[0], down[1]
        for j in range(falling):
            modes[np.uint64(last - j)] = real[j] * source[j].real + imag[j] * source[j].imag


@kernel
def _interleave(values: Array, mixed: Array, turn: float) -> None:
    """Into the order of the cells: the even ones come first, and the odd ones back, mirrored."""
    for r in range(len(values)):
        line, source, last = values[r], mixed[r], values.shape[1] - 1
        for j in range(len(line) // 2):
            line[2 * j], line[2 * j + 1] = source[j], turn * source[np.uint64(last - j)]


@kernel
def _separate(values: Array, mixed: Array, turn: float) -> None:
    for r in range(len(values)):
        line, target = values[r], mixed[r]
        half = len(line) // 2
        evens, odds = target[:half], target[half:]
        for j in range(half):
            evens[j], odds[np.uint64(half - 1 - j)] = line[2 * j], turn * line[2 * j + 1]


@kernel
def _gather(values: Array, mixed: Array, slot: Array, sign: Array) -> None:
    for r in range(len(values)):
        for i in range(len(slot)):
            values[r, i] = sign[slot[i]] * mixed[r, slot[i]]


@kernel
def _scatter(values: Array, mixed: Array, cell: Array, sign: Array) -> None:
    for r in range(len(values)):
        for j in range(len(cell)):
            mixed[r, j] = sign[j] * values[r, cell[j]]


def _row_transform(axis: _Axis, values: Array, forward: bool, buffers: Sequence[Array]) -> Callable:
    """A call (start, field) that moves some rows between the field and `values`."""
    spectrum, mixed = buffers[0], buffers[1] if axis.turn else values
    reorder: Task
    if not axis.turn:
        reorder = tuple  # a periodic axis is in order
    elif axis.plain:
        reorder = partial(_separate if forward else _interleave, values, mixed, axis.turn)
    elif forward:
        reorder = partial(_scatter, values, mixed, axis.cell, axis.sign)
    else:
        reorder = partial(_gather, values, mixed, axis.slot, axis.sign)
    transform = plan(mixed, spectrum, 1, True) if forward else plan(spectrum, mixed, 1, False)
    move = partial(_collect_rows if forward else _spread_rows, spectrum, *axis.halved(forward))

    def to_modes(start: int, field: Array) -> None:
        reorder()
        transform()
        move(start, field)

    def to_values(start: int, field: Array) -> None:
        move(start, field)
        transform()
        reorder()

    return to_modes if forward else to_values


class WalledPointwise:
    """As `Pointwise`, on real modes. The function sees only the points between the walls, in order.

    `even` lists the arguments of `apply` that are mirrored without a change of sign, such as f′(u).
    """

    @planning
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
        dim, fields = len(basis.mirrors), range(inputs + outputs)
        kinds = {
            kind: [_Axis(basis, axis, points, kind) for axis in range(dim)]
            for kind in {i in even for i in fields}
        }
        axes = [kinds[i in even] for i in fields]
        grid, counts = zip(*((axis.points, axis.modes) for axis in axes[0]), strict=True)
        rows, length = math.prod(grid[:-1]), axes[0][-1].length
        chunk = rows_at_once(rows, grid[-1], whole)

        def through_rows(starts: range) -> Callable[..., None]:
            """One thread's share, with buffers and plans of its own."""
            buffers = [
                aligned_zeros((chunk, length // 2 + 1), complex),
                aligned_zeros((chunk, length), float),
            ]
            values = [
                aligned_zeros((chunk, grid[-1]), float)
                for _ in fields[: inputs if in_place else None]
            ]
            on_values = partial(function, *(real.ravel() for real in values))
            moves = [
                (i, _row_transform(axes[i][-1], values[i % len(values)], i >= inputs, buffers))
                for i in fields
            ]
            backward, forward = moves[:inputs], moves[inputs:]

            def run(*arrays: Array) -> None:
                for start in starts:
                    for i, move in backward:
                        move(start, arrays[i])
                    on_values()
                    for i, move in forward:
                        move(start, arrays[i])

            return run

        starts = range(0, rows, chunk)
        row_tasks = [through_rows(starts[p]) for p in parts(len(starts), math.prod(grid), threads)]
        if dim == 1:
            self.apply = row_tasks[0]
            return

        leading = {
            kind: [
                _Leading(each[a], math.prod(grid[:a]), math.prod(counts[a + 1 :]), threads)
                for a in range(dim - 1)
            ]
            for kind, each in kinds.items()
        }
        sizes = [math.prod(grid[: a + 1] + counts[a + 1 :]) for a in range(dim - 1)]
        stages = [[np.zeros(size) for size in sizes] for _ in range(max(inputs, outputs))]
        stages = stages[:inputs] + stages[:outputs]

        def links(i: int, modes: Array) -> list[tuple[_Leading, Array, Array]]:
            return [*zip(leading[i in even], [modes, *stages[i]], stages[i], strict=False)]

        def apply(*modes: Array) -> None:
            for i in fields[:inputs]:
                for transform, *arrays in links(i, modes[i]):
                    transform.to_values(*arrays)
            run_together([partial(run, *(each[-1] for each in stages)) for run in row_tasks])
            for i in fields[inputs:]:
                for transform, *arrays in reversed(links(i, modes[i])):
                    transform.to_modes(*arrays)

        self.apply = apply
