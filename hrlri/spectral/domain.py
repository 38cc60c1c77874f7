"""The periodic box, and blocks of its modes."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import product, zip_longest
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Block = tuple[range, ...]
"""A tensor product of wavenumbers, one range an axis."""

Scales = int | tuple[int, ...]
"""A domain's `scales`, or just its dimension if they are all 1."""

AXES = ("x", "y", "z")
BLOCK_MODES = 2**15  # the u and v of a block stay in cache


@dataclass(frozen=True)
class Domain:
    bounds: tuple[tuple[float, float], ...]
    scales: tuple[int, ...] = ()
    """How often each side holds that of the user's domain, which walls mirror and open ends pad.
    So that N keeps its meaning, |k|∞ stands for the largest |k_i|/scales[i]."""

    def __post_init__(self) -> None:
        object.__setattr__(self, "scales", self.scales or (1,) * self.dim)

    @property
    def dim(self) -> int:
        return len(self.bounds)

    @property
    def lengths(self) -> tuple[float, ...]:
        return tuple(upper - lower for lower, upper in self.bounds)

    @property
    def volume(self) -> float:
        return math.prod(self.lengths)

    @property
    def counted_volume(self) -> float:
        """That of the user's domain, over which norms are taken."""
        return self.volume / math.prod(self.scales)

    def unit(self, axis: int, x: Any) -> Any:
        """A coordinate as a fraction of the side."""
        return (x - self.bounds[axis][0]) / self.lengths[axis]

    def grid(self, axis: int, points: int) -> Array:
        return self.bounds[axis][0] + self.lengths[axis] * (np.arange(points) / points)

    def kappa(self, block: Block) -> tuple[Array, ...]:
        """The components of κ, shaped to broadcast over the block."""
        sides = zip(block, self.lengths, strict=True)
        return np.ix_(*(wavenumbers(k) * (2 * np.pi / length) for k, length in sides))

    def kappa_squared(self, block: Block) -> Array:
        return reduce(np.add, (component**2 for component in self.kappa(block)))

    def kappa_by_rows(self, block: Block) -> tuple[Array, float]:
        """|κ|² of the leading axes for each row of a block, and κ/k along a row."""
        *units, unit = (2 * np.pi / length for length in self.lengths)
        rows = np.zeros(1)
        for k, step in zip(block, units, strict=False):
            rows = np.add.outer(rows, (step * wavenumbers(k)) ** 2).ravel()
        return rows, unit


def wavenumbers(k: range) -> Array:
    return np.arange(k.start, k.stop)


def shape_of(block: Block) -> tuple[int, ...]:
    return tuple(len(k) for k in block)


def as_rows(array: Array) -> Array:
    """A view with all leading axes merged, so that one kernel serves every dimension."""
    return array.reshape(-1, array.shape[-1])


def _each(scales: Scales) -> tuple[int, ...]:
    return scales if isinstance(scales, tuple) else (1,) * scales


def low_block(N: int, scales: Scales) -> Block:
    """All modes with |k|∞ ≤ N."""
    *leading, last = (N * scale for scale in _each(scales))
    return (*(range(-top, top + 1) for top in leading), range(last + 1))


def slices_of(block: Block, within: Block) -> tuple[slice, ...]:
    pairs = zip(block, within, strict=True)
    return tuple(slice(k.start - outer.start, k.stop - outer.start) for k, outer in pairs)


def intersect(first: Block, second: Block) -> Block:
    pairs = zip(first, second, strict=True)
    return tuple(range(max(a.start, b.start), min(a.stop, b.stop)) for a, b in pairs)


def mode_count(top: float, scales: Scales) -> float:
    """How many modes are held for |k|∞ ≤ top."""
    *leading, last = _each(scales)
    return math.prod(2.0 * top * scale + 1 for scale in leading) * (top * last + 1.0)


def shell_boxes(inner: int, outer: int, scales: Scales) -> Iterator[Block]:
    """Cover inner < |k|∞ ≤ outer with a few large blocks. An inner of −1 includes the mean."""
    inside, everything = low_block(inner, scales), low_block(outer, scales)
    if inner < 0:
        yield everything
        return
    for axis, (low, whole) in enumerate(zip(inside, everything, strict=True)):
        # This is the first axis on which |k| exceeds `inner`.
        yield (*inside[:axis], range(low.stop, whole.stop), *everything[axis + 1 :])
        if axis < len(inside) - 1:
            yield (*inside[:axis], range(whole.start, low.start), *everything[axis + 1 :])


def shell(inner: int, outer: int, scales: Scales, parities: Sequence[int] = ()) -> Iterator[Block]:
    """The same modes, in blocks that fit in cache. An axis that has a parity keeps only k ≥ 0."""
    for box in shell_boxes(inner, outer, scales):
        pairs = zip_longest(box, parities)
        yield from chop(tuple(range(max(k.start, 0), k.stop) if p else k for k, p in pairs))


def scale_mirror_planes(modes: Array, block: Block, parities: Sequence[int], factor: float) -> None:
    """Scale the modes with k = 0 along each axis that has a parity: they are their own images."""
    for axis, parity in enumerate(parities):
        if parity and block[axis].start == 0:
            modes.swapaxes(0, axis)[0] *= factor


def chop(block: Block) -> Iterator[Block]:
    """Split a block into small ones, near to cubes: separable factors cost only their edges."""
    if math.prod(shape_of(block)) <= BLOCK_MODES:
        yield from [block] if all(block) else []
        return
    room, widths = BLOCK_MODES, [1] * len(block)
    shortest_first = sorted(range(len(block)), key=lambda axis: len(block[axis]))
    for place, axis in enumerate(shortest_first):
        widths[axis] = max(1, min(len(block[axis]), round(room ** (1 / (len(block) - place)))))
        room //= widths[axis]
    yield from product(
        *(
            [k[start : start + width] for start in range(0, len(k), width)]
            for k, width in zip(block, widths, strict=True)
        )
    )
