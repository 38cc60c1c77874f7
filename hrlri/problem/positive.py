"""The check that a formula is positive and finite on a box, however narrow the exception."""

from functools import lru_cache
from typing import NoReturn

import numpy as np

from hrlri.base.arrays import Array
from hrlri.exceptions import InputError
from hrlri.formulas.intervals import bounds
from hrlri.reading.expression import Node

_PARTS = 64  # about so many, into which a box is cut
_MOST_BOXES = 1024  # that are cut at once
_ROUNDING = 1e-14  # relative to the largest value of a coordinate
# For each variable, so that no sample lies on a round number or a diagonal, where formulas switch.
_OFF_CENTRE = np.sqrt([1 / 2, 1 / 3, 1 / 5, 1 / 7])

Sides = dict[str, tuple[float, float]]


@lru_cache(maxsize=256)  # the problems of a scan mostly share their medium
def require_positive(tree: Node, **sides: tuple[float, float]) -> None:
    """Boxes on which interval arithmetic cannot prove it are cut up until they are points.

    Points and corners are arrays with one row for each variable.
    """
    start, end = np.array(list(sides.values())).T[..., None]
    dim, rounding = len(sides), _ROUNDING * np.maximum(abs(start), abs(end))
    cuts, off_centre = round(_PARTS ** (1 / dim)), _OFF_CENTRE[:dim, None]
    offsets = np.indices([cuts] * dim).reshape(dim, 1, -1)
    lower, width, is_crowded = start, end - start, False
    while lower.size and (width > rounding).any():
        width = width / cuts
        lower = (lower[..., None] + width[..., None] * offsets).reshape(dim, -1)
        samples = np.minimum(lower + off_centre * width, end)
        values = _values(tree, sides, samples)
        if (width > 1e6 * rounding).all():  # closer samples could fall exactly on a switch
            _require_values(values, sides, samples)
        boxes = zip(lower, np.minimum(lower + width, end), strict=True)
        low, high, _ = bounds(tree, dict(zip(sides, boxes, strict=True)))
        low, high, _ = np.broadcast_arrays(low, high, values)
        unproven = np.flatnonzero((low <= 0) | (high == np.inf))
        if len(unproven) > _MOST_BOXES:  # go on with those nearest to a zero or to a pole
            least = np.lexsort((values[unproven], low[unproven]))[: _MOST_BOXES // 2]
            greatest = np.argsort(-values[unproven])[: _MOST_BOXES // 2]
            unproven, is_crowded = unproven[np.union1d(least, greatest)], True
        lower = lower[:, unproven]
    gap = 3 * rounding * off_centre / off_centre[-1]
    for step in (-gap, gap):
        leaves = (lower + 1e3 * step <= start) | (lower + 1e3 * step >= end)
        step = np.where(leaves, -step, step)
        _require_values(_values(tree, sides, lower + 1000 * step), sides, lower + 1000 * step)
        if (
            dim > 1 or not is_crowded
        ):  # on a line terms then cancel, and rounding looks like a trend
            _require_limits(tree, sides, lower, step)


def _require_limits(tree: Node, sides: Sides, points: Array, step: Array) -> None:
    """The bounds also fail at a harmless switch, as in (x < 1) + 4*(x > 1).

    There the formula levels off on either side. Towards a zero or a pole it keeps changing.
    """
    near, middle, far = (_values(tree, sides, points + n * step) for n in (1, 30, 1000))
    shown = np.where(abs(points) < abs(step), 0.0, points)
    for i in np.flatnonzero((1.025 * near < middle) & (1.025 * middle < far)):
        _refuse("tends to 0", sides, shown[:, i])
    for i in np.flatnonzero((near > 1.025 * middle) & (middle > 1.025 * far)):
        _refuse("grows without bound", sides, shown[:, i])


def _values(tree: Node, sides: Sides, points: Array) -> Array:
    return tree.evaluate(dict(zip(sides, points, strict=True)))


def _require_values(values: Array, sides: Sides, points: Array) -> None:
    for i in np.flatnonzero(~(np.isfinite(values) & (values > 0))):
        fault = "is not a real number" if np.isnan(values[i]) else f"is {values[i]:.4g}"
        _refuse(fault, sides, points[:, i])


def _refuse(fault: str, sides: Sides, point: Array) -> NoReturn:
    place = ", ".join(f"{name} = {x:.6g}" for name, x in zip(sides, point, strict=True))
    raise InputError(f"must be positive and finite on the domain, but it {fault} at {place}")
