"""Where a formula in one variable is zero, or a whole number. Interval bounds let none slip by."""

import math
from collections.abc import Mapping

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import LimitError
from hrlri.formulas.intervals import Pair, bounds
from hrlri.formulas.trees import linear_in
from hrlri.reading.expression import Node

MOST_CROSSINGS = 2**17
EPSILON = float(np.finfo(float).eps)


def crossings(tree: Node, variable: str, lower: float, upper: float, whole: bool = False) -> Array:
    """The points of [lower, upper] at which the tree reaches or leaves 0, or any `whole` number.

    They are in no order, and one point may come several times, to within rounding.
    """
    if line := linear_in(tree, variable):
        return _of_line(*line, variable, lower, upper, whole)
    resolution = 2 * EPSILON * max(abs(lower), abs(upper))
    left, right = np.array([lower], float), np.array([upper], float)
    while len(left) and (right - left).max() > resolution:
        if len(left) > MOST_CROSSINGS:
            return _by_values(tree, variable, left, right, whole, resolution)
        edges = _divided(left, right, int(np.clip(512 // len(left), 4, 256)))
        left, right = edges[:, :-1].ravel(), edges[:, 1:].ravel()
        undecided = may_cross(tree, {variable: (left, right)}, whole)
        left, right = left[undecided], right[undecided]
    return (left + right) / 2


def may_cross(tree: Node, boxes: Mapping[str, Pair], whole: bool) -> Array:
    """For each box, whether the bounds on the tree reach 0, or any `whole` number."""
    low, high, _ = bounds(tree, boxes)
    return np.floor(low) != np.floor(high) if whole else np.sign(low) != np.sign(high)


def _of_line(
    slope: float, offset: float, variable: str, lower: float, upper: float, whole: bool
) -> Array:
    if not slope:
        return np.empty(0)
    low, high = sorted((slope * lower + offset, slope * upper + offset))
    if whole and not high - low <= MOST_CROSSINGS:
        raise _too_many(variable)
    levels = np.arange(math.floor(low), math.ceil(high) + 1) if whole else np.zeros(1)
    found, rounding = (levels - offset) / slope, 4 * EPSILON * max(abs(lower), abs(upper))
    return found[(lower - rounding <= found) & (found <= upper + rounding)]


def _by_values(
    tree: Node, variable: str, left: Array, right: Array, whole: bool, resolution: float
) -> Array:
    """Bounds cannot decide where terms cancel, as in x − sin(x) near 0. By then the intervals are
    so many and so short that the values at their ends tell."""
    level = np.floor if whole else np.sign

    def values(x: Array) -> Array:
        return np.nan_to_num(tree.evaluate({variable: x}))

    start, end = values(left), values(right)
    crosses = level(start) != level(end)
    if crosses.mean() > 0.25:
        raise _too_many(variable)
    chosen = crosses.copy()
    if not whole:  # it may also touch zero, where it is least in a run of adjoining intervals
        run = np.cumsum(left != np.roll(right, 1))
        order = np.lexsort((np.abs(start), run))
        chosen[order[np.diff(run[order], prepend=-1) > 0]] = True
    left, right = np.where(crosses, left, 2 * left - right)[chosen], right[chosen]
    while len(left) and (right - left).max() > 2 * resolution:
        edges = _divided(left, right, 16)
        found, rows = values(edges), np.arange(len(left))
        changes = np.diff(level(found)) != 0
        nearest = np.abs(found).argmin(axis=1).clip(1, 15)
        first = np.where(changes.any(axis=1), changes.argmax(axis=1), nearest - 1)
        left, right = edges[rows, first], edges[rows, first + 2 - changes.any(axis=1)]
    return (left + right) / 2


def _divided(left: Array, right: Array, parts: int) -> Array:
    """A row of edges for each interval."""
    edges = left[:, None] + (right - left)[:, None] * (np.arange(parts + 1) / parts)
    edges[:, -1] = right
    return edges


def _too_many(variable: str) -> LimitError:
    return LimitError(
        f"the expression has more than {MOST_CROSSINGS} jumps or kinks in {variable}. That limit "
        "cannot be raised: smooth the expression, or shorten the interval"
    )
