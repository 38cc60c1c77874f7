"""What a formula of the fields may do in the gaps between the nodes of a grid.

The nodes resolve the fields, and so their sums and products. But any other function of those can
have a feature between two nodes, as u > 0.999 has on a crest. Interval bounds on the function show
that, where its values at the nodes do not.
"""

from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache, reduce
from typing import Any, NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.intervals import Range, bounds
from hrlri.formulas.trees import STEPS, is_arithmetic, is_polynomial
from hrlri.reading.expression import Node

ROUNDING = 1e-14  # relative
LEAST_FEATURE = 0.1  # of a smooth function, beside its own values
# These are smooth on a scale of 1, so they hide nothing where their argument takes small steps.
_GENTLE, SMALL_STEP = ("sin", "cos", "exp", "sinh", "cosh", "tanh", "sech", "atan", "erf"), 0.5
Grid = Sequence[Array]  # the nodes along each of the last axes. They broadcast against the values


class Gaps(NamedTuple):
    """Bounds on a formula in each gap, and the height of any feature that is hidden there."""

    low: Array
    high: Array
    hidden: Array


def largest(values: Array, axis: int | None = None) -> Array:
    """The greatest magnitude among the finite values."""
    return np.max(np.abs(values), axis, initial=0, where=np.isfinite(values))


def hidden_in_gaps(tree: Node, given: Mapping[str, Any], grid: Grid) -> Array:
    """The height of any feature between the nodes.

    It skips the costly bounds of `in_gaps` if every function varies slowly on this grid.
    """
    shape, axes = np.broadcast_shapes(*map(np.shape, grid)), range(-len(grid), 0)

    def is_gentle(node: Node) -> bool:
        if node.operation not in _GENTLE:
            return is_arithmetic(node) or not node.variables
        argument = np.broadcast_to(node.arguments[0].evaluate(given), shape)
        return all(np.abs(np.diff(argument, axis=axis)).max() < SMALL_STEP for axis in axes)

    if all(map(is_gentle, tree.walk())):
        return np.zeros(np.subtract(shape, [axis in axes for axis in range(-len(shape), 0)]))
    return in_gaps(tree, given, grid).hidden


def in_gaps(tree: Node, given: Mapping[str, Any], grid: Grid) -> Gaps:
    """`given` holds each variable at the nodes."""
    outer, parts = _split(tree)
    shape = np.broadcast_shapes(*map(np.shape, [*grid, *given.values()]))
    nudged = {name: a + ROUNDING * largest(a) for name, a in given.items()}
    values, boxes = {}, {}
    with np.errstate(all="ignore"):
        for name, part in parts.items():
            values[name] = at_nodes = np.broadcast_to(part.evaluate(given), shape)
            noise = np.abs(part.evaluate(nudged) - at_nodes).max()
            # This covers the peak of a parabola four times, and that of a corner just once.
            margin = sum(
                np.maximum(bend - step - noise, 0) / 2 for step, bend in _changes(at_nodes, grid)
            )
            low, high = _at_corners(at_nodes, len(grid))
            boxes[name] = low - margin, high + margin
        whole = bounds(outer, boxes)
        hides = np.zeros(np.shape(whole.low), bool)
        for node, found in _functions(outer, whole):
            at_nodes = np.broadcast_to(node.evaluate(values), shape)
            visible = sum(step + bend for step, bend in _changes(at_nodes, grid))
            slack = _slack(node, found, at_nodes, len(grid))
            hides |= _excess(found, at_nodes, grid) > visible + slack
        hidden = np.zeros(hides.shape)
        if hides.any():
            height = _excess(whole, at_nodes := outer.evaluate(values), grid)
            hidden = np.where(hides & (height > ROUNDING * largest(at_nodes)), height, 0.0)
    return Gaps(whole.low, whole.high, hidden)


@lru_cache(maxsize=64)
def _split(tree: Node) -> tuple[Node, dict[str, Node]]:
    """The tree with a name in the place of each largest polynomial, and those polynomials."""
    names: dict[Node, str] = {}

    def outer(node: Node) -> Node:
        if not node.variables:
            return node
        if is_polynomial(node):
            return Node(names.setdefault(node, f"part{len(names)}"))
        return Node(node.operation, tuple(map(outer, node.arguments)))

    return outer(tree), {name: part for part, name in names.items()}


def _functions(node: Node, found: Range) -> Iterator[tuple[Node, Range]]:
    """Each operation that is not arithmetic, with its bounds."""
    if not is_arithmetic(node):
        yield node, found
    for each in zip(node.arguments, found.arguments, strict=True):
        yield from _functions(*each)


def _slack(node: Node, found: Range, at_nodes: Array, dim: int) -> Array:
    """By how much the bounds of a function may pass its values without meaning a feature.

    Bounds are a little too wide wherever terms cancel, as in u/(1 + u²), however narrow the gap.
    """
    rounding = ROUNDING * largest(at_nodes)
    if node.operation in STEPS:
        return rounding
    if node.operation in ("min", "max"):
        a, b = found.arguments
        return np.where((a.low < b.high) & (b.low < a.high), rounding, np.inf)
    return rounding + LEAST_FEATURE * _at_corners(np.abs(at_nodes), dim)[1]


def _excess(found: Range, at_nodes: Array, grid: Grid) -> Array:
    low, high = _at_corners(at_nodes, len(grid))
    return np.maximum(low - found.low, found.high - high)


def _at_corners(values: Array, dim: int) -> tuple[Array, Array]:
    """The least and the greatest value at the corners of each gap."""
    low = high = values
    for axis in range(-dim, 0):
        low, high = np.minimum(*_sides(low, axis)), np.maximum(*_sides(high, axis))
    return low, high


def _changes(values: Array, grid: Grid) -> Iterator[tuple[Array, Array]]:
    """Along each axis, the sizes of the first and of the second difference across each gap."""
    axes = range(-len(grid), 0)
    for axis, x in zip(axes, grid, strict=True):
        widths, steps = np.diff(x, axis=axis), np.diff(values, axis=axis)
        slopes = np.divide(steps, widths, out=np.zeros(steps.shape), where=widths > 0)
        curvature = np.nan_to_num(
            2 * np.abs(np.diff(slopes, axis=axis)) / np.add(*_sides(widths, axis))
        )
        curvature = curvature.take(np.arange(-1, steps.shape[axis]), axis, mode="clip")
        pair = np.abs(steps), np.maximum(*_sides(curvature, axis)) * widths**2
        others = [each for each in axes if each != axis]
        step, bend = (reduce(lambda a, i: np.maximum(*_sides(a, i)), others, a) for a in pair)
        yield step, bend


def _sides(values: Array, axis: int) -> tuple[Array, Array]:
    """Without the last and without the first entry along an axis, which counts from the end."""
    before = (slice(None),) * (values.ndim + axis)
    return values[*before, :-1], values[*before, 1:]
