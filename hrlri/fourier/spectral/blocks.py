"""Blocks of modes: the low ones, and the shells around them."""

import math
from collections.abc import Iterator, Sequence
from itertools import product, zip_longest

from hrlri.base.arrays import Array
from hrlri.base.domain import Block

Scales = int | tuple[int, ...]
"""A domain's `scales`, or just its dimension if they are all 1."""

BLOCK_MODES = 2**15  # the u and v of a block stay in cache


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
