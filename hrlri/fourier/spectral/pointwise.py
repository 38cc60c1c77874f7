"""Modes → values on a grid → a pointwise function → modes, without allocation.

The grid is never held whole. The leading axes are transformed on the N + 1 columns that are not
zero, which are kept in narrow strips that fit in cache. Then a few rows at a time go through the
last axis, the function and back. In 1-D there are no leading axes, and the modes are the one strip.

On 2N points +N and −N coincide: their coefficients add on the way to the grid, and share the
Nyquist coefficient equally on the way back, which makes that the interpolation I_N.
"""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import Block, wavenumbers
from hrlri.base.fft import aligned_zeros, plan, planning
from hrlri.base.jit import kernel, scaled
from hrlri.base.threads import Task, parts, run_together
from hrlri.fourier.spectral.blocks import Scales, as_rows, low_block

CHUNK_POINTS = 2**13  # of each field at a time
STRIP_COLUMNS = 16


@kernel
def _pad(flat: Array, spectrum: Array, width: int, rows: int, start: int, N: int) -> None:
    """Gather the rows from `start` on out of a field's strips, and pad them with zeros."""
    count = min(len(spectrum), rows - start)
    for strip in range(N // width + 1):
        first = strip * width
        for r in range(count):
            target = spectrum[r, first : min(first + width, N + 1)]
            source = flat[(strip * rows + start + r) * width :]
            for k in range(len(target)):
                target[k] = source[k]
    for r in range(len(spectrum)):
        padding = spectrum[r, N + 1 if r < count else 0 :]
        for k in range(len(padding)):
            padding[k] = 0
        if spectrum.shape[1] == N + 1:
            spectrum[r, N] *= 2


@kernel
def _trim(
    flat: Array, spectrum: Array, width: int, rows: int, start: int, N: int, scale: float
) -> None:
    """The way back: scatter the modes up to N into a field's strips."""
    if spectrum.shape[1] == N + 1:
        for r in range(len(spectrum)):
            spectrum[r, N] *= 0.5
    for strip in range(N // width + 1):
        first = strip * width
        for r in range(min(len(spectrum), rows - start)):
            source = spectrum[r, first : min(first + width, N + 1)]
            target = flat[(strip * rows + start + r) * width :]
            for k in range(len(source)):
                target[k] = scaled(scale, source[k])


@kernel
def _spread(modes: Array, strip: Array, first: int, rows: Array) -> None:
    """Put the columns of the modes from `first` on into their rows of a strip."""
    strip[:] = 0
    for r in range(len(rows)):
        source, target = modes[r, first : first + strip.shape[1]], strip[rows[r]]
        for k in range(len(source)):
            target[k] += source[k]


@kernel
def _collect(modes: Array, strip: Array, first: int, rows: Array, shares: Array) -> None:
    for r in range(len(rows)):
        target, source = modes[r, first : first + strip.shape[1]], strip[rows[r]]
        for k in range(len(target)):
            target[k] = scaled(shares[r], source[k])


def strip_width(columns: int, rows: int) -> int:
    if rows == 1:
        return columns
    count = -(-columns // max(STRIP_COLUMNS, CHUNK_POINTS // rows))
    return -(-columns // count) | 1  # odd, or a column would map to few cache sets


def rows_at_once(rows: int, points: int, whole: bool) -> int:
    """How many rows of a grid go through the function together."""
    at_once = CHUNK_POINTS * (4 if rows * points > 2**19 else 1)  # for threads to overlap
    return rows if whole else max(1, min(rows, at_once // points))


class _Strips:
    """One field, transformed along the leading axes only, on which it has `points` points."""

    def __init__(self, block: Block, points: Sequence[int]) -> None:
        columns = len(block[-1])
        self.width = strip_width(columns, math.prod(points))
        self.array = aligned_zeros((-(-columns // self.width), *points, self.width), complex)
        self.strips = [as_rows(strip) for strip in self.array]
        used = [strip[..., : columns - i * self.width] for i, strip in enumerate(self.array)]
        self.backward, self.forward = (
            [[plan(strip, strip, axis, forward) for axis in range(len(points))] for strip in used]
            for forward in (False, True)
        )
        self.rows = np.zeros(1, int)
        for k, count in zip(block, points, strict=False):
            self.rows = np.add.outer(self.rows * count, wavenumbers(k) % count).ravel()
        self.shares = 1 / np.bincount(self.rows)[self.rows]

    def load(self, modes: Array, part: slice) -> None:
        for i in range(part.start, part.stop):
            _spread(modes, self.strips[i], i * self.width, self.rows)
            for transform in self.backward[i]:
                transform()

    def unload(self, modes: Array, part: slice) -> None:
        for i in range(part.start, part.stop):
            for transform in self.forward[i]:
                transform()
            _collect(modes, self.strips[i], i * self.width, self.rows, self.shares)


class Pointwise:
    """`function(*values_in, *values_out)` as a map on modes: `apply(*modes_in, *modes_out)`.

    The function gets flat arrays with some of the grid's points, or with all of them in 1-D or if
    `whole` is set. With `in_place` it gets only the inputs, and leaves its results in the first of
    them. With `located` it first gets the index of its first row; the last of its rows may then
    lie beyond the grid. An array of modes may be both an input and an output.
    """

    @planning
    def __init__(
        self,
        function: Callable[..., object],
        inputs: int,
        outputs: int,
        N: int,
        scales: Scales,
        points: int,
        threads: int = 1,
        whole: bool = False,
        in_place: bool = False,
        located: bool = False,
    ) -> None:
        block = low_block(N, scales)
        *leading, points = (points * k[-1] // N for k in block)
        rows, N = math.prod(leading), block[-1][-1]
        size, width = rows * points, strip_width(N + 1, rows)
        chunk = rows_at_once(rows, points, whole)
        self.transforms: list[Task] = []
        """Every FFT of one call, for timing them alone."""

        def through_rows(starts: range) -> Callable[..., None]:
            """One thread's share, with buffers and plans of its own."""
            spectrum, scale = aligned_zeros((chunk, points // 2 + 1), complex), 1 / size
            count = inputs if in_place else inputs + outputs
            values = [aligned_zeros((chunk, points), float) for _ in range(count)]
            results = values[:outputs] if in_place else values[inputs:]
            backward = [*enumerate(plan(spectrum, real, 1, False) for real in values[:inputs])]
            forward = [*enumerate((plan(real, spectrum, 1, True) for real in results), inputs)]
            flat = [real.ravel() for real in values]
            calls = [(s, partial(function, *[s] * located, *flat)) for s in starts]
            self.transforms += [transform for _, transform in backward + forward] * len(starts)

            def run(*fields: Array) -> None:
                for start, on_values in calls:
                    for i, transform in backward:
                        _pad(fields[i], spectrum, width, rows, start, N)
                        transform()
                    on_values()
                    for i, transform in forward:
                        transform()
                        _trim(fields[i], spectrum, width, rows, start, N, scale)

            return run

        starts = range(0, rows, chunk)
        row_tasks = [through_rows(starts[part]) for part in parts(len(starts), size, threads)]
        if not leading:
            self.apply = row_tasks[0]
            return

        fields = [_Strips(block, leading) for _ in range(max(inputs, outputs))]
        arrays = [field.array.ravel() for field in (*fields[:inputs], *fields[:outputs])]
        shares = parts(len(fields[0].strips), size, threads)
        self.transforms += [t for field in fields[:inputs] for each in field.backward for t in each]
        self.transforms += [t for field in fields[:outputs] for each in field.forward for t in each]

        def by_strips(move: Callable[..., None], modes: Sequence[Array], share: slice) -> None:
            for field, each in zip(fields, modes, strict=False):
                move(field, as_rows(each), share)

        def apply(*modes: Array) -> None:
            run_together([partial(by_strips, _Strips.load, modes[:inputs], s) for s in shares])
            run_together([partial(run, *arrays) for run in row_tasks])
            run_together([partial(by_strips, _Strips.unload, modes[inputs:], s) for s in shares])

        self.apply = apply
