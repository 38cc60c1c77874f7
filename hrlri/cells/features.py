"""What the formulas of an equation say before any run: where cells must be small, and how large u
will roughly be."""

from collections.abc import Iterator

import numpy as np

from hrlri.base.arrays import Array
from hrlri.cells.equation import Equation
from hrlri.cells.records import GIVEN
from hrlri.exceptions import LimitError
from hrlri.formulas.breaks import boxes_on_moving_breaks
from hrlri.formulas.bumps import SINGULAR_WIDTH, known_parts, tame_boxes
from hrlri.formulas.intervals import Extents
from hrlri.formulas.trees import evaluate, substitute
from hrlri.reading.expression import Node

CURVE_HALVINGS = 9  # of the domain: the cells along a break that moves are at least this fine
BOXES_A_CELL = 4.0  # a cell's nodes lie closely enough to see a bump in so many tame boxes


def limits_at_features(equation: Equation) -> Array:
    """Rows of (left, right, bottom, top, size), in y and t. See `size_limits.py`."""
    limits = [np.zeros((0, 5))]
    for tree in equation.formulas:
        # The cells follow a damping like a/t by themselves, also if its pole lies just before 0.
        has_pole = tree is equation.medium.damping and equation.pole(*equation.switches[:2]) > 0
        limits += _limits_of(equation, tree, has_pole)
    for joint, rule in zip(equation.joints, equation.joint_formulas, strict=True):
        y = equation.place_of(joint)
        held = substitute(rule, {"t_branch": Node("t")})
        limits += (
            np.column_stack([np.full((len(z), 2), y), z[:, 2:]]) for z in _limits_of(equation, held)
        )
    rows = np.concatenate(limits)
    return rows[rows[:, 4] < 2 * equation.map.length]  # no cell is larger than that


def _limits_of(equation: Equation, tree: Node, pole_at_0: bool = False) -> Iterator[Array]:
    for part in dict.fromkeys(known_parts(tree, equation.extents)):
        extents = {name: ends for name, ends in equation.extents.items() if name in part.variables}
        lower, upper = tame_boxes(part, extents)
        limits = _as_limits(equation, extents, lower, upper, pole_at_0)
        if "t" in extents and (np.ptp(limits[:, 2:4], axis=1) == equation.problem.T).all():
            widths = np.ptp(limits[:, :2], axis=1) if "x" in extents else np.inf
            limits[:, 4] = BOXES_A_CELL * np.minimum(
                widths, _tame_span(equation, part, len(limits))
            )
        yield limits
        if len(extents) > 1:
            yield _as_limits(
                equation, extents, *boxes_on_moving_breaks(part, extents, CURVE_HALVINGS)
            )


def _as_limits(
    equation: Equation, extents: Extents, lower: Array, upper: Array, pole_at_0: bool = False
) -> Array:
    limits = np.tile([0, equation.map.length, 0, equation.problem.T, np.inf], (len(lower), 1))
    for i, name in enumerate(extents):
        ends = np.column_stack([lower[:, i], upper[:, i]])
        breaks = equation.edges if name == "x" else equation.switches
        harmless = _lead_to_a_pole(ends, breaks, pole_at_0 and name == "t")
        ends = equation.map.y(ends) if name == "x" else ends
        limits[:, slice(0, 2) if name == "x" else slice(2, 4)] = ends
        sizes = np.where(harmless, np.inf, BOXES_A_CELL * (ends[:, 1] - ends[:, 0]))
        limits[:, 4] = np.minimum(limits[:, 4], sizes)
    return limits


def _lead_to_a_pole(ends: Array, breaks: Array, first_is_pole: bool) -> Array:
    """Which intervals are small only because they lie close to a pole of some part of a formula.

    They shrink in step with their distance from it, and hide nothing: the cells notice a true pole
    by themselves, and one that cancels, as in sin(x)/x, needs no small cells.
    """
    widths, span = ends[:, 1] - ends[:, 0], breaks[-1] - breaks[0]
    tiny = ends[widths <= 2 * SINGULAR_WIDTH * span].mean(axis=1)
    is_pole = _distances(breaks, np.sort(tiny)) <= 2 * SINGULAR_WIDTH * span
    is_pole[0] |= first_is_pole
    distances = _distances(ends.mean(axis=1), breaks[is_pole]) - widths / 2
    return (widths > 0.55 * distances) & (widths < span / 16)


def _distances(places: Array, ascending: Array) -> Array:
    """From each place to the nearest of some others."""
    others = np.concatenate([[-np.inf], ascending, [np.inf]])
    after = np.searchsorted(others, places)
    return np.minimum(others[after] - places, places - others[after - 1])


def _tame_span(equation: Equation, part: Node, boxes: int) -> float:
    """How long a formula stays tame that is so until T. A short T alone should not shrink cells."""
    span = equation.problem.T
    while span < equation.map.length:
        try:
            _, upper = tame_boxes(part, {**equation.extents, "t": (0.0, 8 * span)}, 4 * boxes + 512)
        except LimitError:
            break
        if upper[:, 1].min() < 8 * span:
            break
        span *= 8
    return span


def driven_size(equation: Equation, limits: Array) -> float:
    """Roughly how far sources and walls move u from rest. Too low a guess only costs time."""
    T, length, layers = equation.problem.T, equation.map.length, equation.map.layers
    # Look at scattered points, at some of the features, and into the layers of some of the slabs.
    boxes = [limits[:: len(limits) // 256 + 1], np.tile([0, length, 0, T, np.inf], (64, 1))]
    slabs = np.column_stack([equation.switches[:-1], equation.switches[1:]])
    for since, until in slabs[:: len(slabs) // 15 + 1]:
        each = np.tile([0, 0, since, until, until - since], (len(layers), 1))
        each[:, 0], each[:, 1] = layers["lower"], layers["upper"]
        boxes.append(each)
    left, right, bottom, top, size = np.concatenate(boxes).T
    along, up = np.arange(1, len(size) + 1) * np.sqrt([[2], [3]]) % 1
    y = left.clip(0) * (1 - along) + right.clip(max=length) * along
    t, span = bottom + (top - bottom) * up, size.clip(max=min(T / len(slabs), length)) / 8
    x, at_rest = equation.map.x(y), {"u": 0.0, "u_t": 0.0, "u_y": 0.0, "t": t, "t_branch": t}
    sizes = [span**2 * evaluate(equation.source, (x,), x_branch=x, **at_rest)]
    for joint, rule in zip(equation.joints, equation.joint_formulas, strict=True):
        factor = 1 if joint["kind"] == GIVEN else span / joint["impedance"].sum()
        sizes.append(factor * evaluate(rule, (), **at_rest))
    found = np.abs(sizes)
    return float(found.max(initial=0, where=np.isfinite(found)))
