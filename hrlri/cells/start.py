"""The line from which a slab starts: the problem's data, or the end of the slab before."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from hrlri import limits
from hrlri.base.arrays import Array
from hrlri.base.gauss import to_legendre
from hrlri.cells import gauss
from hrlri.cells.equation import Equation
from hrlri.cells.mesh import Mesh
from hrlri.cells.solved import VALUE, SolvedCells, slack_of
from hrlri.exceptions import InputError, LimitError
from hrlri.formulas.branches import on_one_branch
from hrlri.problem.line_data import Term, line_terms
from hrlri.reading.expression import Node

MOST_INTERVALS = 2**18
BYTES_A_NODE = 200  # while the data are being fitted
NO_JUMP = 3.0  # times the tolerance: a smaller step between two intervals is only their error


@dataclass(frozen=True)
class Line:
    """u and its derivatives along a line of constant t. They are smooth between the cuts."""

    cuts: Array  # in y
    layer: Array  # of each interval
    values: Callable[[Array, Array], tuple[Array, Array, Array]]
    """Takes rows of y and the interval of each row, and gives u, u_t and u_y."""
    past: Array | None = None
    """u just before this time, at the two ends of each interval. It tells which way a jump there
    moves. Where it is None or NaN, u_t holds no delta function, and a jump splits in two."""

    def size(self) -> float:
        """The largest |u|, or what u_t adds to it while a wave crosses an interval."""
        widths = np.diff(self.cuts)[:, None]
        y = self.cuts[:-1, None] + widths * gauss.nodes_and_weights(8)[0]
        u, u_t, _ = self.values(y, np.arange(len(y)))
        return float(np.nan_to_num([np.abs(u).max(), np.abs(u_t * widths).max() / 8]).max())


class Intervals(NamedTuple):
    """A line as polynomials, with a row for each interval."""

    bounds: Array  # in y
    layer: Array
    ends: Array  # u at the bounds
    past: Array  # u just before this time, at the bounds. NaN where `Line.past` is None
    p: Array  # the rises of P and of Q, at the nodes from left to right
    q: Array


def initial_line(equation: Equation) -> Line:
    travel, edges = equation.map, equation.edges
    terms = list(line_terms(equation.problem, equation.reach))
    x_cuts = equation.cuts_among(np.concatenate([[], *(term.cuts for term in terms)]))
    middles = (x_cuts[:-1] + x_cuts[1:]) / 2
    cuts = travel.y(x_cuts)
    y_edges = np.append(travel.layers["lower"], travel.length)
    cuts[np.isin(x_cuts, edges)] = y_edges[np.isin(edges, x_cuts)]

    def values(y: Array, interval: Array) -> tuple[Array, Array, Array]:
        x, side = travel.x(y), middles[interval, None]
        u, u_x, v = fields = np.zeros((3, *y.shape))
        for term in terms:
            for field, part in zip(fields, term.values(x, side), strict=True):
                field += part
        if equation.spherical:
            u, u_x, v = x * u, u + x * u_x, x * v
        return u, v, u_x * equation.speed.evaluate({"x": x, "x_branch": side})

    past = _past_of_impulses(equation, terms, x_cuts)
    return Line(cuts, np.searchsorted(edges, middles) - 1, values, past)


def _past_of_impulses(equation: Equation, terms: list[Term], cuts: Array) -> Array | None:
    """`Line.past`, from the delta functions in v, and NaN at the cuts that have none.

    The fronts that arrive at a cut bring the momentum Σ impedance·(u on that side − past). That is
    the strength of the delta times the mean density of the sides.
    """
    strengths = np.zeros(len(cuts))
    middles, bounds = (cuts[:-1] + cuts[1:]) / 2, np.column_stack([cuts[:-1], cuts[1:]])
    for term in terms:
        if term.impulses is not None:
            np.add.at(strengths, middles.searchsorted(term.cuts), term.impulses)
    if not strengths.any():
        return None

    u = sum(term.values(bounds, middles[:, None])[0] for term in terms)  # at the intervals' ends
    cut: Array = np.arange(len(middles))[:, None] + [0, 1]  # of each of those ends
    twist = np.zeros(bounds.shape)
    if equation.periodic:
        cut[-1, 1], twist[-1, 1] = 0, equation.ends[0].value
        strengths[0] += strengths[-1]

    def at_ends(coefficient: Node) -> Array:
        values = on_one_branch(coefficient).evaluate({"x": bounds, "x_branch": middles[:, None]})
        return np.broadcast_to(values, bounds.shape)

    def both_sides(values: Array) -> Array:
        return np.bincount(cut.ravel(), values.ravel())[cut]

    density, impedance = at_ends(equation.medium.density), at_ends(equation.medium.impedance)
    momentum = strengths[cut] * both_sides(density) / both_sides(np.ones(bounds.shape))
    past = (both_sides(impedance * (u - twist)) - momentum) / both_sides(impedance) + twist
    return np.where(strengths[cut] != 0, past * bounds if equation.spherical else past, np.nan)


def line_across(solved: SolvedCells, t: float, layers: Array) -> Line:
    """Where a slab ends."""
    index, cuts = solved.crossing(t)
    moment, wide = _moment(np.diff(cuts), slack_of(solved.length, t))
    index, cuts = index[wide], np.concatenate([cuts[:1], cuts[:-1][wide][1:], cuts[-1:]])
    # Rounding must not move the ends of the layers.
    layer = solved.cells["layer"][index]
    changes = np.flatnonzero(np.diff(layer)) + 1
    cuts[changes] = layers["lower"][layer[changes]]
    for end, y in ((0, layers["lower"][layer[0]]), (-1, layers["upper"][layer[-1]])):
        cuts[end] = y if abs(cuts[end] - y) < 2 * moment else cuts[end]
    before = solved.on_grid(np.array([t]), cuts, towards=(np.array([t - moment]), cuts))[VALUE, 0]

    def values(y: Array, interval: Array) -> tuple[Array, Array, Array]:
        u, u_t, u_y = solved.in_cells(index[interval], t, y)
        return u, u_t, u_y

    return Line(cuts, layer, values, np.column_stack([before[:-1], before[1:]]))


def _moment(widths: Array, slack: float) -> tuple[float, Array]:
    """A short time, and which intervals are much wider. All others are much narrower.

    Fronts that should meet at one point miss it by rounding, and leave slivers between them. A
    moment earlier, none of them had reached that point, and no other front had left it.
    """
    for moment in 32 * slack * 4.0 ** np.arange(8):
        wide = widths > 2 * moment
        sums = np.cumsum(np.where(wide, 0, widths))
        in_a_row = sums - np.maximum.accumulate(np.where(wide, sums, 0))
        if in_a_row.max() < moment / 2:
            return moment, wide
    return 32 * slack, widths > 64 * slack  # the cells shrink towards a singular point


def as_polynomials(line: Line, mesh: Mesh, equation: Equation) -> Intervals:
    """Divide the intervals until each holds its data to the tolerance."""
    n, slack = mesh.order, slack_of(equation.map.length, equation.problem.T)
    nodes, weights = gauss.nodes_and_weights(n)
    shares, last_two = np.array([0, *nodes, 1]), to_legendre(n)[-2:].T / (2 * n)
    lower, upper, origin = line.cuts[:-1], line.cuts[1:], np.arange(len(line.layer))
    if mesh.widest < np.inf:
        parts = np.ceil((upper - lower) / (mesh.widest + slack)).clip(1).astype(int)
        lower, upper, origin = _divided(lower, upper, origin, parts)
    done: list[tuple[Array, ...]] = []
    while True:
        limits.MEMORY.check(len(lower) * n * BYTES_A_NODE / 2**30, "the initial data need about")
        width = (upper - lower)[:, None]
        y = lower[:, None] * (1 - shares) + upper[:, None] * shares
        u, u_t, u_y = line.values(y, origin)
        p, q = (width / 2 * (u_t + u_y)[:, 1:-1], width / 2 * (u_t - u_y)[:, 1:-1])
        ends, rise = u[:, [0, -1]], (p - q) @ weights
        if not np.isfinite(ends.sum() + rise.sum()):
            ends = _with_limits(u, p - q, equation.map.x(y))
        # The rounding of x moves the values at the ends, and no smaller interval would mend that.
        size = np.abs(u[:, 1:-1]).max(axis=1)
        noise = equation.position_noise * np.abs(u_y[:, 1:-1]).max(axis=1)
        missing = np.abs(ends[:, 1] - ends[:, 0] - rise) - noise
        error = np.maximum(missing, (np.abs(p @ last_two) + np.abs(q @ last_two)).sum(axis=1))
        allowed = mesh.allowed_error(np.maximum(size, np.abs(p).max(axis=1)))
        fine = (error <= allowed) | (width[:, 0] <= max(mesh.narrowest, 16 * slack) + slack)
        done.append((lower[fine], upper[fine], origin[fine], ends[fine], p[fine], q[fine]))
        if fine.all():
            break
        # The error falls like the nth power of the width.
        with np.errstate(all="ignore"):
            parts = np.ceil(1.5 * (error / allowed)[~fine] ** (1 / n)).clip(2, 8).astype(int)
        if mesh.narrowest:  # a fixed mesh is not to be finer than it must
            parts[:] = 2
        lower, upper, origin = _divided(lower[~fine], upper[~fine], origin[~fine], parts)
        if len(lower) > MOST_INTERVALS:
            x = equation.map.x(lower[:1])[0]
            raise LimitError(f"the initial data are too rough for cells near x = {x:.6g}")

    order = np.argsort(np.concatenate([part[0] for part in done]))
    lower, upper, origin, ends, p, q = (
        np.concatenate(each)[order] for each in zip(*done, strict=True)
    )
    bounds, past = np.column_stack([lower, upper]), np.full(ends.shape, np.nan)
    if line.past is not None:
        at_a_cut = bounds == np.column_stack([line.cuts[origin], line.cuts[origin + 1]])
        past = np.where(at_a_cut, line.past[origin], ends)
    return _without_false_jumps(Intervals(bounds, line.layer[origin], ends, past, p, q), mesh)


def _divided(lower: Array, upper: Array, origin: Array, parts: Array) -> tuple[Array, Array, Array]:
    """Each interval in so many equal parts."""
    number = np.arange(parts.sum()) - (parts.cumsum() - parts).repeat(parts)
    lower, upper, origin, parts = (each.repeat(parts) for each in (lower, upper, origin, parts))
    start, stop = number / parts, (number + 1) / parts
    return lower * (1 - start) + upper * start, lower * (1 - stop) + upper * stop, origin


def _with_limits(u: Array, rise: Array, x: Array) -> Array:
    """u at the ends of intervals. Where a formula has none, as sin(x)/x at 0, it is the limit."""
    if not (finite := np.isfinite(u[:, 1:-1] + rise)).all():
        raise InputError(
            f"initial: the data are NaN or infinite near x = {x[:, 1:-1][~finite][0]:.6g}"
        )
    n = rise.shape[1]
    first = u[:, 1] - rise @ gauss.to_integrals(n)[0]
    inner = np.column_stack([first, first + rise @ gauss.nodes_and_weights(n)[1]])
    return np.where(np.isfinite(u[:, [0, -1]]), u[:, [0, -1]], inner)


def _without_false_jumps(intervals: Intervals, mesh: Mesh) -> Intervals:
    """Close the small steps between intervals, and let each rise match the values at its ends."""
    _, _, ends, past, p, q = intervals
    left, right, before = ends[:-1, 1], ends[1:, 0], past[1:, 0]
    step = np.fmax(np.abs(left - right), np.abs(left - before))
    smooth = np.flatnonzero(step <= NO_JUMP * mesh.allowed_error(np.abs(left)))
    shared = (left + right)[smooth] / 2
    ends[smooth, 1] = ends[smooth + 1, 0] = past[smooth, 1] = past[smooth + 1, 0] = shared
    missing = ends[:, 1] - ends[:, 0] - (p - q) @ gauss.nodes_and_weights(mesh.order)[1]
    p += missing[:, None] / 2
    q -= missing[:, None] / 2
    return intervals
