"""Transforms along the leading axes of a field, on narrow strips of columns that fit in cache.

Every kind of axis is a sparse map from the modes, a complex FFT, and a choice among its outputs.
Fields come as real numbers, and two columns go through one FFT: the two parts of a complex mode,
or two real modes.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.fft import aligned_zeros, plan
from hrlri.base.jit import inlined, kernel, scaled


class AxisMap(NamedTuple):
    """How the modes of an axis reach its grid points, through an FFT of some `length`.

    Mode k adds spread[j, k] times itself to the entry entries[j, k] of the spectrum. On the way
    back it is the sum of collect[j, k] times those entries. There it may also use the entries
    `length` and `length + 1`, which hold the FFT's input at the first and the last grid point.
    """

    length: int
    entries: Array
    spread: Array
    collect: Array
    slots: Array  # the value at point i is factors[i] times the FFT's output at slots[i]
    factors: Array

    def times(self, inner: "AxisMap") -> "AxisMap":
        """Two axes as one, flattened."""

        def pairs(join: np.ufunc, ours: Array, theirs: Array) -> Array:
            return join(ours[:, None, :, None], theirs[:, None]).reshape(
                len(ours) * len(theirs), -1
            )

        return AxisMap(
            self.length * inner.length,
            pairs(np.add, self.entries * inner.length, inner.entries),
            pairs(np.multiply, self.spread, inner.spread),
            pairs(np.multiply, self.collect, inner.collect),
            np.add.outer(self.slots * inner.length, inner.slots).ravel(),
            np.outer(self.factors, inner.factors).ravel(),
        )


@inlined
def clear(line: Array) -> None:
    """Numba's own `line[:] = 0` does not vectorise."""
    for i in range(len(line)):
        line[i] = 0


@inlined
def _add_multiple(target: Array, weight: complex, source: Array, count: int) -> None:
    """On `count` real numbers, of which each two are a complex one. The last may lack its pair."""
    if weight.imag == 0:
        for c in range(count):
            target[c] += weight.real * source[c]
        return
    for c in range(count // 2):
        pair = weight * complex(source[2 * c], source[2 * c + 1])
        target[2 * c] += pair.real
        target[2 * c + 1] += pair.imag
    if count % 2:
        last = count - 1
        pair = weight * complex(source[last], source[count] if count < len(source) else 0.0)
        target[last] += pair.real
        if count < len(target):
            target[count] += pair.imag


@kernel
def _spread(strip: Array, modes: Array, first: int, entries: Array, weights: Array) -> None:
    strip[:] = 0
    for k in range(len(modes)):
        source = modes[k, first : first + strip.shape[1]]
        for j in range(len(weights)):
            _add_multiple(strip[entries[j, k]], weights[j, k], source, len(source))


@kernel
def _collect(strip: Array, modes: Array, first: int, entries: Array, weights: Array) -> None:
    for k in range(len(modes)):
        target = modes[k, first : first + strip.shape[1]]
        clear(target)
        for j in range(len(weights)):
            _add_multiple(target, weights[j, k], strip[entries[j, k]], len(target))


@inlined
def _multiple(target: Array, factor: complex, source: Array) -> None:
    count = min(len(target), len(source))
    if factor.imag == 0:
        for c in range(count):
            target[c] = scaled(factor.real, source[c])
    else:
        for c in range(count):
            target[c] = factor * source[c]


@kernel
def _read(strips: Array, rows: Array, start: int, slots: Array, factors: Array) -> None:
    count, width = min(len(rows), len(slots) - start), strips.shape[2]
    for s in range(len(strips)):
        for r in range(count):
            _multiple(rows[r, s * width :], factors[start + r], strips[s, slots[start + r]])
    rows[count:] = 0


@kernel
def _write(strips: Array, rows: Array, start: int, slots: Array, factors: Array) -> None:
    count, width = min(len(rows), len(slots) - start), strips.shape[2]
    for s in range(len(strips)):
        for r in range(count):
            factor = factors[start + r].conjugate()
            _multiple(strips[s, slots[start + r]], factor, rows[r, s * width :])


@kernel
def _close(strip: Array, points: int) -> None:
    """Clear the FFT's input beyond the grid, and keep its first and last points aside."""
    strip[points:] = 0
    for c in range(strip.shape[1]):
        strip[-2, c], strip[-1, c] = strip[0, c], strip[points - 1, c]


class Strips:
    """Room for so many real `columns` of a field, in strips of `width` pairs of them."""

    def __init__(self, lengths: Sequence[int], columns: int, width: int) -> None:
        self.firsts = range(0, columns, 2 * width)
        self.array = aligned_zeros((len(self.firsts), math.prod(lengths) + 2, width), complex)
        self.strips = list(self.array.view(float))
        used = [
            strip[:-2].reshape(*lengths, width)[..., : (columns - first + 1) // 2]
            for strip, first in zip(self.array, self.firsts, strict=True)
        ]
        self.backward, self.forward = (
            [[plan(strip, strip, axis, forward) for axis in range(len(lengths))] for strip in used]
            for forward in (False, True)
        )

    def load(self, axis: AxisMap, modes: Array, part: slice) -> None:
        """Take some of the strips from the modes to the grid."""
        for i in range(part.start, part.stop):
            _spread(self.strips[i], modes, self.firsts[i], axis.entries, axis.spread)
            for transform in self.backward[i]:
                transform()

    def unload(self, axis: AxisMap, modes: Array, part: slice) -> None:
        for i in range(part.start, part.stop):
            if len(axis.slots) < axis.length:
                _close(self.strips[i], len(axis.slots))
            for transform in self.forward[i]:
                transform()
            _collect(self.strips[i], modes, self.firsts[i], axis.entries, axis.collect)

    def read(self, axis: AxisMap, rows: Array, start: int) -> None:
        """Gather the rows of the grid from `start` on."""
        _read(self.array, rows, start, axis.slots, axis.factors)

    def write(self, axis: AxisMap, rows: Array, start: int) -> None:
        _write(self.array, rows, start, axis.slots, axis.factors)
