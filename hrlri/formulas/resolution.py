"""How many uniform cells it takes to see a formula along one coordinate, and to resolve it.

The formula is sampled where its tree may hide a feature: in each box of `tame_boxes`, between any
two breaks, and on lines through the extremes of its parts. Those values show what a grid misses.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import LimitError
from hrlri.formulas.breaks import breaks, listed_breaks, moving_switches, same_place
from hrlri.formulas.bumps import OFF_CENTRE, known_parts, tame_boxes
from hrlri.formulas.intervals import Extents, bounds, lowest_point
from hrlri.formulas.probes import scattered
from hrlri.formulas.trees import STAIRS, constant, linear_in, negative, substitute
from hrlri.reading.expression import Node

HIDDEN = 0.1  # of a part's range: a bump within one cell that is higher than this is unseen
STEEP = 0.4  # of its range: a part that changes by more across one cell is unresolved
MOST_BOXES = 2**15
LINES = 6  # scattered ones, beside those through the spots
SAMPLES = 16  # in each interval


class Resolution(NamedTuple):
    """Counts of cells across the extent."""

    to_see: int = 1  # with fewer, a bump can lie between two points
    to_resolve: int = 1  # with fewer, a smooth edge looks like a jump
    bumps: int = 0  # how many of the narrowest there are along a line


def resolution(tree: Node, variable: str, extents: Extents, mirrored: bool = False) -> Resolution:
    """If the ends are `mirrored`, a narrow layer at one of them is a bump too."""
    found = [Resolution()]
    for part in dict.fromkeys(known_parts(tree, extents)):
        if variable in part.variables:
            lines = _lines(part, variable, extents)
            edges = _edges(part, variable, extents, lines)
            # The pole of an inner part may cancel, as may that of the 1/x in u·sin(x)/x.
            has_own_poles = part in tree.walk()
            for shape in dict.fromkeys([part, *_shapes(part, variable)]):
                others = {name: x for name, x in lines.items() if name in shape.variables}
                poles_count = has_own_poles and shape is part
                found.append(_of_shape(shape, variable, edges, others, mirrored, poles_count))
    finest = max(found, key=lambda each: (each.to_see, each.bumps))
    return finest._replace(to_resolve=max(each.to_resolve for each in found))


def tame_edges(tree: Node, variable: str, extent: tuple[float, float]) -> Array:
    """Places, in no order, between which a formula in one variable is smooth and hides no bump.

    If that takes too many, they are evenly spaced.
    """
    extents = {variable: extent}
    try:
        corners = tame_boxes(tree, extents, MOST_BOXES)[0].ravel()
        return np.append(corners, [each.at for each in breaks(tree, variable, extents)])
    except LimitError:
        return np.linspace(*extent, MOST_BOXES + 1)


def _shapes(part: Node, variable: str) -> Iterator[Node]:
    """The inner parts. Each is judged by its own range, or a large term would hide a small one."""
    for node in part.walk():
        numbers = any(argument.value is not None for argument in node.arguments)
        rescales = numbers and node.operation in ("+", "-", "*")
        if variable in node.variables and not rescales and not linear_in(node, variable):
            yield node


def _lines(part: Node, variable: str, extents: Extents) -> dict[str, Array]:
    """The other coordinates of the lines along which the part is sampled."""
    own = {name: extents[name] for name in sorted(part.variables)}
    if len(own) == 1:
        return {}
    spots = [
        dict(zip(own, x, strict=True)) for x in zip(*scattered(own, LINES).values(), strict=True)
    ]
    # Between the two closest breaks of each coordinate, as in a small box.
    narrowest = {}
    for name, (start, end) in own.items():
        edges = np.array([start, *(each.at for each in listed_breaks(part, name, own) or ()), end])
        closest = np.diff(edges).argmin()
        narrowest[name] = edges[closest] + OFF_CENTRE * np.diff(edges)[closest]
    spots.append(narrowest)
    # Deepest inside a rim, as in a small disc.
    for switch in moving_switches(part, own):
        spots += [narrowest | lowest_point(side, own) for side in (switch, negative(switch))]
    # On the top of a smooth bump. One that needs too many boxes is long, and meets other lines.
    with suppress(LimitError):
        lower, upper = tame_boxes(part, own, MOST_BOXES)
        points = dict(zip(own, (lower + OFF_CENTRE * (upper - lower)).T, strict=True))
        for shape in _shapes(part, variable) if len(lower) > 1 else ():
            values = np.nan_to_num(shape.evaluate(points))
            spots += [
                {n: x[i] for n, x in points.items()} for i in (values.argmin(), values.argmax())
            ]
    others = [name for name in own if name != variable]
    rows = np.unique([[spot[name] for name in others] for spot in spots], axis=0)
    return dict(zip(others, rows.T, strict=True))


def _edges(part: Node, variable: str, extents: Extents, lines: dict[str, Array]) -> Array:
    """They cut the extent into intervals in which the part is smooth and tame on every line."""
    edges = [np.array(extents[variable], float)]
    for place in zip(*lines.values(), strict=True) if lines else [()]:
        on_line = substitute(part, dict(zip(lines, map(constant, place), strict=True)))
        edges.append(tame_edges(on_line, variable, extents[variable]))
    found = np.sort(np.concatenate(edges))
    return found[np.diff(found, prepend=-np.inf) > same_place(extents[variable])]


def _of_shape(
    shape: Node,
    variable: str,
    edges: Array,
    lines: dict[str, Array],
    mirrored: bool,
    poles_count: bool,
) -> Resolution:
    """Positions here are fractions of the extent. Values have a column for each line."""
    start, length = edges[0], edges[-1] - edges[0]

    def values_at(fractions: Array) -> Array:
        inside = 1 - np.abs(1 - np.abs(fractions)) if mirrored else fractions.clip(1e-14, 1 - 1e-14)
        values = shape.evaluate(lines | {variable: start + length * inside[:, None]})
        return np.where(np.isfinite(values), values, np.nan)

    pole = _may_have_a_pole(shape, variable, edges, lines)
    if pole.any() and not poles_count:
        return Resolution()
    # Values beside a pole are left out: where it cancels, as in sin(x)/x, they are only rounding.
    lefts, widths = (edges[:-1] - start) / length, np.diff(edges) / length
    kept = ~pole | (widths > 1e-5)
    lefts, widths = lefts[kept], widths[kept]
    at = (lefts[:, None] + widths[:, None] * (np.arange(SAMPLES) + OFF_CENTRE) / SAMPLES).ravel()
    values = values_at(at)
    finite = values[~np.isnan(values)]
    if not len(finite) or (spread := np.ptp(finite)) <= 1e-12 * np.abs(finite).max():
        return Resolution()

    result, smooth = Resolution(), not shape.operations & STAIRS
    # Half as many cells as samples see all that matters in an interval. An inner part may vary
    # faster there, as exp(x) does in 1/(1 + exp(x)), but to no effect.
    enough = (SAMPLES / 2 / widths).repeat(SAMPLES)
    for level in range(math.floor(math.log2(enough.max())) + 1):
        # The cells are shifted by a third, so that no peak lies on an edge at every level.
        cells, shift = 2**level, 1 / 3 if level or mirrored else 0
        cell = np.floor(at * cells + shift)
        firsts = np.flatnonzero(np.diff(cell, prepend=-1))
        left, right = (values_at((cell[firsts] + side - shift) / cells) for side in (0, 1))
        low, high = np.fmin.reduceat(values, firsts), np.fmax.reduceat(values, firsts)
        hidden = np.maximum(np.minimum(left, right) - low, high - np.maximum(left, right))
        coarse = cells <= np.maximum.reduceat(enough, firsts)
        if bumps := int((hidden[coarse] > HIDDEN * spread).sum(axis=0).max()):
            result = result._replace(to_see=2 * cells, bumps=bumps)
        if smooth and ((high - low)[coarse] > STEEP * spread).any():
            result = result._replace(to_resolve=2 * cells)
    return result


def _may_have_a_pole(shape: Node, variable: str, edges: Array, lines: dict[str, Array]) -> Array:
    """In each interval, on any line."""
    boxes = {name: (x, x) for name, x in lines.items()}
    found = bounds(shape, boxes | {variable: (edges[:-1, None], edges[1:, None])})
    return ~np.isfinite(found.largest).all(axis=1)
