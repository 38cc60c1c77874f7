"""Boxes in which a formula hides no narrow feature.

Each elementary function has a scale of its own: a period for sin, a few units for tanh, the
distance to the pole for 1/x. A formula can hide a bump between samples only where the argument of
some function sweeps over more than that scale. Interval bounds show every box in which one may, and
those boxes are halved, unless the function is too flat there to matter.
"""

import math
from collections.abc import Callable, Iterator
from functools import reduce
from typing import Any

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import LimitError
from hrlri.formulas.breaks import breaks, same_place
from hrlri.formulas.intervals import Extents, Range, bounds
from hrlri.formulas.trees import STAIRS, constant, is_arithmetic, negative, total
from hrlri.reading.expression import Node

MOST_BOXES = 2**19
FLAT = 1e-15  # of a part's size: a smaller change is no feature
# Halving never tames a box that holds a pole or a jump. It ends at this share of the extent, or
# when so many boxes line a curve.
SINGULAR_WIDTH = 2.0**-20
MOST_SINGULAR = 1024
OFF_CENTRE = 0.382  # of a box: where a part is sampled for its size
TAME = -1  # in place of the axis along which a box must be halved

# How far the argument of each function may sweep in one box.
_SWEEPS: dict[str, Callable[[Range], Any]] = {
    **dict.fromkeys(["sin", "cos"], lambda a: 2.001 * math.pi),
    **dict.fromkeys(["exp", "sinh", "cosh"], lambda a: 8.0),
    **dict.fromkeys(["tanh", "sech", "erf"], lambda a: 4 + a.smallest),
    **dict.fromkeys(["atan", "asinh"], lambda a: 4 + 7 * a.smallest),
    "tan": lambda a: 1.0,
    "log": lambda a: 7 * a.smallest,
    "sqrt": lambda a: np.where(a.low > 0, 63 * a.low, np.inf),  # at 0 it has a break instead
}
_JUMPING = STAIRS | {"atan2"}


def tame_boxes(tree: Node, extents: Extents, most: int = MOST_BOXES) -> tuple[Array, Array]:
    """The lower and the upper corners of boxes that fill the extents, as rows.

    A dozen points across a box in each direction show all that happens in it, in every part of the
    tree that holds no unknown. That leaves out what lies between breaks, which may cross a box.
    More than `most` boxes are a LimitError.
    """
    parts = [part for part in known_parts(tree, extents) if any(map(_curved, part.walk()))]
    ends = np.array(list(extents.values()), float).reshape(-1, 2)
    if not parts:
        return ends[None, :, 0], ends[None, :, 1]
    lower, upper = _between_inner_jumps(parts, extents, most)
    judge = _Judge(parts, extents, jumps_on_edges=np.ptp(lower, axis=0) > 0)
    axis = np.full(len(lower), judge.names.index(min(parts[0].variables)))
    found: list[tuple[Array, Array]] = []
    while len(lower):
        if len(lower) + sum(len(corners) for corners, _ in found) > most:
            raise _too_fine(most)
        lower, upper, axis = _halved(lower, upper, axis, judge)
        tame = axis == TAME
        found.append((lower[tame], upper[tame]))
        lower, upper, axis = lower[~tame], upper[~tame], axis[~tame]
    lower, upper = map(np.concatenate, zip(*found, strict=True))
    order = np.lexsort(lower.T[::-1])
    return lower[order], upper[order]


def known_parts(node: Node, extents: Extents) -> Iterator[Node]:
    """The largest parts that hold coordinates and no unknown.

    A function of both is also taken without the terms that hold unknowns, since it shapes the
    others: u/cosh(x) gives 1/cosh(x), and sin(u − 9·t) gives sin(−9·t).
    """
    names = node.variables
    if names <= extents.keys():
        yield from [node] if names else []
    elif names & extents.keys():
        for argument in node.arguments:
            yield from known_parts(argument, extents)
        if _curved(node):
            arguments = [_known_terms(argument, extents) for argument in node.arguments]
            if node.operation == "/":
                arguments[0] = constant(1)
            yield from known_parts(Node(node.operation, tuple(arguments)), extents)


def _known_terms(node: Node, extents: Extents) -> Node:
    if node.variables <= extents.keys():
        return node
    known = [_known_terms(argument, extents) for argument in node.arguments]
    match node.operation, known:
        case "+", [a, b]:
            return total([a, b])
        case "-", [a, b]:
            return total([a, negative(b)])
        case "*" | "/" | "**", [_, _] if any(a.value is not None for a in node.arguments):
            return Node(node.operation, tuple(known))
    return constant(0)


def _curved(node: Node) -> bool:
    """Whether the operation has a scale of its own. Sums, products and low powers have none."""
    return node.operation in (*_SWEEPS, "atan2", "**", "/") and not is_arithmetic(node)


def _between_inner_jumps(parts: list[Node], extents: Extents, most: int) -> tuple[Array, Array]:
    """The first boxes. They end where the argument of a function jumps, as in exp(mod(t, 1))."""
    inner = [
        argument
        for part in parts
        if part.operations & _JUMPING
        for node in filter(_curved, part.walk())
        for argument in node.arguments
        if argument.operations & _JUMPING
    ]
    edges = []
    for name, (lower, upper) in extents.items():
        jumps = {b.at for tree in inner for b in breaks(tree, name, extents)}
        edges.append(np.array([lower, *sorted(jumps), upper], float))
    if math.prod(len(each) - 1 for each in edges) > most:
        raise _too_fine(most)
    cells = np.indices([len(each) - 1 for each in edges]).reshape(len(edges), -1)
    corners = np.array([[each[i], each[i + 1]] for each, i in zip(edges, cells, strict=True)])
    return corners[:, 0].T, corners[:, 1].T


def _halved(lower: Array, upper: Array, axis: Array, judge: "_Judge") -> tuple[Array, Array, Array]:
    """Halve each box along its axis for as long as the judge asks for that axis.

    While the boxes are few, several generations of halves are judged in one pass. They are numbered
    as in a heap: the halves of piece n are 2n and 2n + 1, and the whole box is 1.
    """
    depth = min(max(int(math.log2(256 / len(lower))), 1), 6)
    piece = np.arange(1, 2 ** (depth + 1))
    count = 2 ** np.log2(piece).astype(int)  # of the pieces in its generation
    along = (axis[:, None] == np.arange(lower.shape[1]))[:, None]
    start, end = ((piece - count + side) / count for side in (0, 1))
    lower, upper = (
        (1 - share) * lower[:, None] + share * upper[:, None]
        for share in (np.where(along, start[:, None], 0), np.where(along, end[:, None], 1))
    )
    wanted = judge.axis_to_halve(lower, upper)
    halved = (wanted == axis[:, None]) & (count < 2**depth)
    reached = np.ones_like(halved)
    for n in 2 ** np.arange(depth):
        generation = np.s_[:, n - 1 : 2 * n - 1]
        reached[:, 2 * n - 1 : 4 * n - 1] = (reached[generation] & halved[generation]).repeat(2, 1)
    kept = reached & ~halved
    return lower[kept], upper[kept], wanted[kept]


class _Judge:
    """Says which boxes are too large for some function in the parts."""

    def __init__(self, parts: list[Node], extents: Extents, jumps_on_edges: Array) -> None:
        self.parts, self.names = parts, list(extents)
        self.sizes = [0.0] * len(parts)  # the most that each part is so far known to reach
        self.spans = np.array([upper - lower for lower, upper in extents.values()])
        self.rounding = np.array([same_place(extent) for extent in extents.values()])
        # Boxes are shrunk by a hair, so that a jump on an edge lies in neither neighbour.
        self.hair = self.rounding * jumps_on_edges

    def axis_to_halve(self, lower: Array, upper: Array) -> Array:
        low, high = lower + self.hair, upper - self.hair
        boxes = {name: (low[..., i], high[..., i]) for i, name in enumerate(self.names)}
        wanted, widths = np.full(lower.shape[:-1], TAME), upper - lower
        samples = dict(zip(self.names, (lower + OFF_CENTRE * widths).T, strict=True))
        with np.errstate(all="ignore"):
            for n, part in enumerate(self.parts):
                values, reached = bounds(part, boxes), np.abs(part.evaluate(samples))
                self.sizes[n] = np.max(reached, initial=self.sizes[n], where=reached < np.inf)
                for node, found, wild in _wild_nodes(part, values, FLAT * self.sizes[n]):
                    axis = self._widest_axis(node, found) + np.zeros_like(wanted)
                    width = np.take_along_axis(widths, axis[..., None], -1)[..., 0]
                    singular = wild & _is_singular(node, found)
                    crowded = singular[:, 0].sum() > MOST_SINGULAR
                    spent = singular & (crowded | (width <= SINGULAR_WIDTH * self.spans[axis]))
                    wild &= ~spent & (width > 16 * self.rounding[axis])
                    # Inner functions come last and prevail, since their bounds are the sharper.
                    wanted = np.where(wild, axis, wanted)
        return wanted

    def _widest_axis(self, node: Node, values: Range) -> Any:
        """The axis that adds most to the width of the node's bounds."""
        if len(names := node.variables) == 1:
            return self.names.index(min(names))
        arguments = zip(node.arguments, values.arguments, _slopes(node, values), strict=True)
        if node.operation == "/" and _curved(node):  # only its divisor can make it wild
            arguments = zip(node.arguments[1:], values.arguments[1:], [1.0], strict=True)
        elif node.operation == "atan2":
            arguments = zip(node.arguments, values.arguments, [1.0, 1.0], strict=True)
        axis, most = np.zeros((), int), -1.0
        for argument, found, slope in arguments:
            if argument.variables:
                share = np.nan_to_num(slope * found.width)
                axis = np.where(share > most, self._widest_axis(argument, found), axis)
                most = np.maximum(share, most)
        return axis


def _wild_nodes(node: Node, values: Range, flat: Any) -> Iterator[tuple[Node, Range, Array]]:
    """Each function that sweeps too far, its bounds, and the boxes in which it does.

    A change of the node by less than `flat` does not show in the whole.
    """
    if not np.ndim(values.low) or not any(map(_curved, node.walk())):
        return
    matters = (values.width > flat) & (values.low < values.high)
    if _curved(node) and (wild := matters & _sweeps_too_far(node, *values.arguments)).any():
        yield node, values, wild
    slopes = _slopes(node, values)
    for argument, found, slope in zip(node.arguments, values.arguments, slopes, strict=True):
        if argument.arguments:
            allowed = np.where(matters & (slope != 0), np.fmax(flat / slope, 0), np.inf)
            yield from _wild_nodes(argument, found, allowed)


def _sweeps_too_far(node: Node, a: Range, b: Range | None = None) -> Any:
    if b is None:
        return a.width > _SWEEPS[node.operation](a)
    if node.operation == "/":
        return b.width > 7 * b.smallest
    if node.operation == "atan2":
        return np.maximum(a.width, b.width) > 4 * np.maximum(a.smallest, b.smallest)
    power = node.arguments[1].value
    if power is None:  # it is exp(b·log a)
        logs = np.log([a.smallest, a.largest])
        return b.width * np.abs(logs).max(axis=0) + b.largest * (logs[1] - logs[0]) > 8
    if power < 0:
        return a.width * max(-power, 1) > 7 * a.smallest
    return a.width * power > 8 * a.largest if power > 6 else a.width > _SWEEPS["sqrt"](a)


def _slopes(node: Node, values: Range) -> list[Any]:
    """About how much the node changes with each argument."""
    match node.operation, values.arguments:
        case "+" | "-" | "mod", [_, _]:
            return [1.0, 1.0]
        case "*", [a, b]:
            return [b.largest, a.largest]
        case "/", [a, b]:
            return [1 / b.smallest, a.largest / b.smallest**2]
        case "where", [condition, _, _]:
            return [values.width, 1.0 * (condition.largest > 0), 1.0 * (condition.smallest == 0)]
    return [values.width / argument.width for argument in values.arguments]


def _is_singular(node: Node, values: Range) -> Any:
    """Whether a box may hold a pole or a jump, of this node or below it."""
    own = ~np.isfinite(values.width) if node.operation in ("/", "**", "log", "tan") else False
    match node.operation, values.arguments:
        case "sign" | "step" | "floor" | "ceil", [_]:
            own = values.width > 0
        case "mod", [_, b]:
            own = values.width >= b.smallest
        case "atan2", [y, x]:
            own = (y.smallest == 0) & (x.low <= 0)
    below = map(_is_singular, node.arguments, values.arguments)
    return reduce(np.logical_or, below, own)


def _too_fine(most: int) -> LimitError:
    return LimitError(
        f"the expression varies too finely: it takes more than {most} boxes to show all of it. "
        "That limit cannot be raised: widen its narrowest feature, or shorten the interval"
    )
