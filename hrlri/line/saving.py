"""A state as the initial data of another problem: no larger than its accuracy calls for."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from hrlri.base.arrays import Array
from hrlri.base.gauss import NODES, TERMS, WEIGHTS, end_values, nodes_between
from hrlri.formulas.trees import evaluate
from hrlri.line.pieces import Outside, Pieces, same_place, trimmed
from hrlri.problem.equation import Problem
from hrlri.problem.samples import SampleValues
from hrlri.problem.saved import SavedGrid, SavedPieces, SavedState

ROUNDING = 32 * np.finfo(float).eps
JOINING = 1 / 30  # the share of the state's error that joining two intervals may add
NEAR_END = 0.02  # of a side: the strip in which waves count as standing at its end
BEYOND_END = 1e-3  # of the domain: the width of an interval that holds the level beyond an end
NOTABLE = 1e-9  # the least relative size of such waves that draws a warning

_AT_NODES = legendre.legvander(NODES, TERMS - 1)


def saved_pieces(
    problem: Problem, pieces: Pieces, outside: Outside | None, error: float
) -> SavedState:
    """`error` is the relative error of the state. Edges and steps that are within it are removed,
    or each would start a front, and the data would grow along a chain of runs."""
    edges, series = pieces.edges, np.array([pieces.u, pieces.v])
    middles, impulses = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges))
    np.add.at(impulses, middles.searchsorted(pieces.impulses[:, 0]), pieces.impulses[:, 1])
    speeds = np.broadcast_to(problem.medium.speed.evaluate({"x": middles}), middles.shape)

    u, v = series @ _AT_NODES.T
    crossing = min(problem.T, (edges[-1] - edges[0]) / speeds.max())
    # What v adds to u. The integral is the less where v is tall and narrow, as at a focus.
    pushed = min(np.ptp(v) * crossing / 8, np.abs(v) @ WEIGHTS @ (np.diff(edges) / speeds) / 2)
    size = max(np.ptp(u), pushed, np.abs(impulses).max() / speeds.max())
    allowed = JOINING * error * size + ROUNDING * np.abs(u).max()
    waves = _waves_at_ends(
        problem, [nodes_between(edges[:-1], edges[1:]).ravel()], u.ravel(), v.ravel()
    )

    noise = max(pieces.noise, 4 * allowed)
    impulses[np.abs(impulses) <= noise * speeds.min()] = 0
    levels, beyond, entering = _beyond_ends(problem, pieces, impulses, outside)
    waves[0] = np.maximum(waves[0], entering / (max(size, 1e-4 * np.abs(u).max()) or 1))
    has_jump = np.abs(levels - _at_ends(pieces.u)) > noise

    edges, series, impulses = _joined(edges, series, impulses, allowed, speeds.min())
    _close_steps(series[0], impulses, noise)
    # A jump on an end needs its other side, which is one more interval beyond that end.
    more, width = tuple(has_jump.astype(int)), BEYOND_END * (edges[-1] - edges[0])
    edges = np.pad(edges, more, constant_values=(edges[0] - width, edges[-1] + width))
    series, impulses = np.pad(series, ((0, 0), more, (0, 0))), np.pad(impulses, more)
    series[:, np.array([0, -1])[has_jump], 0] = levels[has_jump], beyond[has_jump]
    terms = np.flatnonzero(series.any(axis=(0, 1))).max(initial=0) + 1
    u, v = series[..., :terms]
    arrays = {"edges": edges, "u": u, "v": v, "impulses": impulses}
    given = {name: SampleValues.of(a) for name, a in arrays.items()}
    values = SavedPieces(**given, beyond=(float(beyond[0]), float(beyond[1])))
    return SavedState.of(problem, _notable(waves, error), pieces=values)


def saved_grid(
    problem: Problem, u: Array, v: Array, lift: tuple[str, Array | float], error: float
) -> SavedState:
    """From u and v on `Problem.grid`, and the lift as a formula and on that grid."""
    text, lifted = lift
    axes = [problem.grid(*each) for each in enumerate(u.shape)]
    values = SavedGrid(u=SampleValues.of(u - lifted), v=SampleValues.of(v), lift=text)
    return SavedState.of(problem, _notable(_waves_at_ends(problem, axes, u, v), error), grid=values)


def _joined(
    edges: Array, series: Array, impulses: Array, allowed: float, speed: float
) -> tuple[Array, Array, Array]:
    """Replace two neighbours by one polynomial, for as long as that changes u by less than
    `allowed`. A change of v counts as what it adds to u while a wave crosses them."""
    untried = np.flatnonzero(impulses[1:-1] == 0) + 1  # the edges that may go
    while len(untried):
        left, right = edges[untried] - edges[untried - 1], edges[untried + 1] - edges[untried]
        share = (left / (left + right))[:, None]
        places = np.hstack([share * (NODES + 1) - 1, 1 - (1 - share) * (1 - NODES)])
        basis = legendre.legvander(places, TERMS - 1)
        values = np.concatenate(
            [series[:, i] @ _AT_NODES.T for i in (untried - 1, untried)], axis=2
        )
        mean = values.mean(axis=2, keepdims=True)  # a large constant would add its rounding
        weighted = (values - mean) * np.hstack([share * WEIGHTS, (1 - share) * WEIGHTS])
        whole = np.einsum("fep,epn->fen", weighted, basis) * (np.arange(TERMS) + 0.5)
        whole[..., :1] += mean
        misfit = np.abs(np.einsum("fen,epn->fep", whole, basis) - values).max(axis=2)
        fits = np.maximum(misfit[0], misfit[1] * (left + right) / speed) <= allowed
        # Of a row of edges that may go, every second one does, since each changes its neighbours.
        going, whole = untried[fits], whole[:, fits]
        row_starts = np.maximum.accumulate(np.where(np.diff(going, prepend=-1) > 1, going, 0))
        chosen = (going - row_starts) % 2 == 0
        going = going[chosen]
        series[0, going - 1] = trimmed(whole[0, chosen], allowed / 16)
        crossing = (left + right)[fits][chosen, None] / speed
        series[1, going - 1] = trimmed(whole[1, chosen], allowed / 16 / crossing)
        changed = np.zeros(len(edges), bool)
        changed[going - 1] = changed[going + 1] = True
        edges, impulses, changed = (np.delete(each, going) for each in (edges, impulses, changed))
        series = np.delete(series, going, axis=1)
        untried = np.flatnonzero((changed & (impulses == 0))[1:-1]) + 1
    return edges, series, impulses


def _close_steps(u: Array, impulses: Array, noise: float) -> None:
    """Make u continuous where it steps by no more than the noise. No interval's mean changes."""
    starts, stops = end_values(u)
    steps = starts[1:] - stops[:-1]
    halves = np.where((np.abs(steps) <= noise) & (impulses[1:-1] == 0), steps / 2, 0)
    lower, upper = np.append(0, -halves), np.append(halves, 0)
    u[:, 1] += (upper - lower) / 2
    u[:, 2] += (upper + lower) / 2


def _at_ends(series: Array) -> Array:
    starts, stops = end_values(series)
    return np.array([starts[0], stops[-1]])


def _beyond_ends(
    problem: Problem, pieces: Pieces, impulses: Array, outside: Outside | None
) -> tuple[Array, Array, Array]:
    """For the two ends: the level of u beyond it; v ∓ speed·u_x, which on that level sends in the
    same wave; and the size of a jump that is about to enter."""
    edges, outward = pieces.edges, np.array([-1, 1])
    x = edges[[0, -1]] - outward * 4 * same_place(edges)
    u, v = _at_ends(pieces.u), _at_ends(pieces.v)
    u_x = _at_ends(legendre.legder(pieces.u[[0, -1]], axis=1)) * 2 / np.diff(edges)[[0, -1]]
    # Another problem may open this end. A jump that has just arrived on it then leaves.
    arrived = impulses[[0, -1]] / evaluate(problem.medium.speed, (x,))
    levels, entering = u - arrived * (not problem.periodic[0]), np.zeros(2)
    if outside:
        is_open = [end.kind == "open" for end in problem.ends[0]]
        x, levels, v, u_x = np.where(is_open, outside, [x, levels, v, u_x])
        (inner, outer), (inner_density, outer_density) = (
            evaluate(tree, (edges[[0, -1]] + np.outer([-4, 4], outward * same_place(edges)),))
            for tree in (problem.medium.impedance, problem.medium.density)
        )
        momentum = impulses[[0, -1]] * (inner_density + outer_density) / 2
        entering = np.where(is_open, (momentum + inner * (levels - u)) / (inner + outer), 0)
    return levels, v + outward * evaluate(problem.medium.speed, (x,)) * u_x, np.abs(entering)


def _waves_at_ends(problem: Problem, axes: Sequence[Array], u: Array, v: Array) -> Array:
    """Over (axis, end): how much the fields change near that end, relative to their size."""
    waves = np.zeros((problem.dim, 2))
    speed = np.max(problem.medium.speed.evaluate({"x": axes[0]}))
    fields = np.array([u, v * min(problem.T, NEAR_END * min(problem.region.lengths) / speed)])
    size = max(np.ptp(fields[0]), np.abs(fields[1]).max(), 1e-4 * np.abs(u).max())
    for axis, x in enumerate(axes):
        width = NEAR_END * problem.region.lengths[axis]
        lines = np.moveaxis(fields, axis + 1, -1)
        for end, (distance, inward) in enumerate(((x - x[0], 1), (x[-1] - x, -1))):
            strip = lines[..., ::inward][..., : max(2, np.count_nonzero(distance <= width))]
            waves[axis, end] = np.ptp(strip, axis=-1).max() / (size or 1)
    return waves


def _notable(waves: Array, error: float) -> Array:
    return np.where(waves > max(3 * error, NOTABLE), waves, 0)
