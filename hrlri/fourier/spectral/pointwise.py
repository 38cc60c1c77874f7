"""Modes → values on a grid → a pointwise function → modes, without allocation.

The grid is never held whole. The leading axes are transformed in strips (`strips.py`), on those
columns that are not zero. Then a few rows at a time go through the last axis, the function and
back. `GridMap` does that for any axes: periodic ones are here, and others in `walled.py` and
`shifted.py`.

On 2N points +N and −N coincide: their coefficients add on the way to the grid, and share the
Nyquist coefficient equally on the way back, which makes that the interpolation I_N.
"""

import math
from collections.abc import Callable, Sequence
from functools import cache, partial, reduce
from typing import Any, NamedTuple, Protocol

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.domain import wavenumbers
from hrlri.base.fft import aligned_zeros, plan, planning
from hrlri.base.jit import kernel, scaled
from hrlri.base.threads import Task, parts, run_together
from hrlri.fourier.spectral.blocks import Scales, as_rows, low_block
from hrlri.fourier.spectral.strips import AxisMap, Strips, clear

CHUNK_POINTS = 2**13  # of each field at a time
STRIP_COLUMNS = 16

Move = Callable[[Array], None]
Buffers = Callable[[tuple[int, ...], type], Array]  # one thread's array of each shape and type


class LastAxis(Protocol):
    @property
    def points(self) -> int: ...

    def rows(self, count: int, buffers: Buffers) -> Array:
        """Complex room for the modes of so many rows, between the strips and `move`."""

    def move(self, values: Array, forward: bool, buffers: Buffers) -> Move:
        """A call that fills some rows of values from their modes, or the modes if `forward`.

        The modes come flat, and each row of them may be followed by padding.
        """


def strip_width(columns: int, rows: int) -> int:
    count = -(-columns // max(STRIP_COLUMNS, CHUNK_POINTS // rows))
    return -(-columns // count) | 1  # odd, or a column would map to few cache sets


def rows_at_once(rows: int, points: int, whole: bool = False, paired: bool = False) -> int:
    """How many rows of a grid go through the function together: an even number if `paired`."""
    at_once = CHUNK_POINTS * (4 if rows * points > 2**19 else 1)  # for threads to overlap
    count = rows if whole else max(1, min(rows, at_once // points))
    return count + count % 2 if paired else count


class GridMap:
    """`function(*values_in, *values_out)` as a map on modes: `apply(*modes_in, *modes_out)`.

    The function gets flat arrays with some of the grid's points, or with all of them in 1-D or if
    `whole` is set. With `in_place` it gets only the inputs, and leaves its results in the first of
    them. With `located` it first gets the index of its first row; the last of its rows may then
    lie beyond the grid. An array of modes may be both an input and an output.

    Each argument of `apply` has its own `axes`, and rows of so many `columns` of the `dtype`.
    """

    @planning
    def __init__(
        self,
        function: Callable[..., object],
        inputs: int,
        axes: Sequence[tuple[Sequence[AxisMap], LastAxis]],
        columns: int,
        dtype: type,
        threads: int = 1,
        whole: bool = False,
        in_place: bool = False,
        located: bool = False,
        paired: bool = False,
    ) -> None:
        (leading, last), outputs = axes[0], len(axes) - inputs
        rows = math.prod(len(axis.slots) for axis in leading)
        size, chunk = rows * last.points, rows_at_once(rows, last.points, whole, paired)

        def one_thread(buffers: Buffers) -> tuple[list, list[Array], list]:
            """The moves to the grid, the function's arrays, and the moves back."""
            count = inputs if in_place else len(axes)
            values = [aligned_zeros((chunk, last.points), float) for _ in range(count)]
            moves = [
                (i, own.move(values[i % count], i >= inputs, buffers))
                for i, (_, own) in enumerate(axes)
            ]
            return moves[:inputs], [real.ravel() for real in values], moves[inputs:]

        if not leading:
            self.apply = _on_a_line(function, *one_thread(cache(aligned_zeros)))
            return

        reals, lengths = columns * (1 + (dtype is complex)), [axis.length for axis in leading]
        width = strip_width((reals + 1) // 2, math.prod(lengths))
        rooms = [Strips(lengths, reals, width) for _ in range(max(inputs, outputs))]
        pairs = zip(rooms[:inputs] + rooms[:outputs], axes, strict=True)
        fields = [(strips, reduce(AxisMap.times, own)) for strips, (own, _) in pairs]
        count, starts = len(rooms[0].strips), range(0, rows, chunk)

        def through_rows(starts: range) -> Task:
            backward, values, forward = one_thread(buffers := cache(aligned_zeros))
            some_rows = last.rows(chunk, buffers)
            modes: Array = some_rows.ravel().view(dtype)

            def run() -> None:
                for start in starts:
                    for i, move in backward:
                        fields[i][0].read(fields[i][1], some_rows, start)
                        move(modes)
                    function(*[start] * located, *values)
                    for i, move in forward:
                        move(modes)
                        fields[i][0].write(fields[i][1], some_rows, start)

            return run

        def by_strips(move: Callable, which: slice, modes: Sequence[Array], share: slice) -> None:
            for (strips, axis), each in zip(fields[which], modes[which], strict=True):
                move(strips, axis, as_rows(each).view(float), share)

        row_tasks = [through_rows(starts[part]) for part in parts(len(starts), size, threads)]
        shares, given, wanted = parts(count, size, threads), slice(inputs), slice(inputs, None)

        def apply(*modes: Array) -> None:
            run_together([partial(by_strips, Strips.load, given, modes, s) for s in shares])
            run_together(row_tasks)
            run_together([partial(by_strips, Strips.unload, wanted, modes, s) for s in shares])

        self.apply = apply


def _on_a_line(
    function: Callable[..., object], backward: list, values: list[Array], forward: list
) -> Callable[..., None]:
    def apply(*modes: Array) -> None:
        for i, move in backward:
            move(modes[i])
        function(*values)
        for i, move in forward:
            move(modes[i])

    return apply


@kernel
def _pad(spectrum: Array, N: int, modes: Array, count: int) -> None:
    """Copy so many modes into the first row, and clear all rows above N."""
    for k in range(count):
        spectrum[0, k] = modes[k]
    for r in range(len(spectrum)):
        clear(spectrum[r, N + 1 :])
        if spectrum.shape[1] == N + 1:
            spectrum[r, N] *= 2


@kernel
def _trim(spectrum: Array, N: int, modes: Array, count: int, scale: float) -> None:
    if spectrum.shape[1] == N + 1:
        for r in range(len(spectrum)):
            spectrum[r, N] *= 0.5
    for k in range(count):
        modes[k] = scaled(scale, spectrum[0, k])


class _PeriodicRows(NamedTuple):
    """The strips exchange their rows with the spectrum itself. Only a line is copied and scaled."""

    N: int
    points: int
    is_line: bool

    def rows(self, count: int, buffers: Buffers) -> Array:
        return buffers((count, self.points // 2 + 1), complex)

    def move(self, values: Array, forward: bool, buffers: Buffers) -> Move:
        spectrum = self.rows(len(values), buffers)
        transform = plan(values, spectrum, 1, True) if forward else plan(spectrum, values, 1, False)
        N, copied, scale = self.N, self.N + 1 if self.is_line else 0, 1 / self.points

        def to_modes(modes: Array) -> None:
            transform()
            _trim(spectrum, N, modes, copied, scale)

        def to_values(modes: Array) -> None:
            _pad(spectrum, N, modes, copied)
            transform()

        return to_modes if forward else to_values


def _periodic_axis(k: range, points: int, scale: float) -> AxisMap:
    entries = wavenumbers(k)[None] % points
    ones, shares = np.ones(entries.shape, complex), np.bincount(entries[0])[entries]
    collect = scale / shares * ones
    return AxisMap(points, entries, ones, collect, np.arange(points), np.ones(points, complex))


class Pointwise(GridMap):
    """On a torus, with so many `points` across the user's domain."""

    def __init__(
        self,
        function: Callable[..., object],
        inputs: int,
        outputs: int,
        N: int,
        scales: Scales,
        points: int,
        *options: Any,
        **named: Any,
    ) -> None:
        *leading, last = block = low_block(N, scales)
        counts = [points * k[-1] // N for k in block]
        norms = 1 / math.prod(counts), 1.0  # the first axis scales for all
        axes = list(map(_periodic_axis, leading, counts, norms))
        each = [(axes, _PeriodicRows(last[-1], counts[-1], not leading))] * (inputs + outputs)
        super().__init__(function, inputs, each, len(last), complex, *options, **named)
