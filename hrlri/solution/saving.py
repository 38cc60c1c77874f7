"""A state as the initial data of another problem: no larger than its accuracy calls for."""

from collections.abc import Sequence

import numpy as np
from numpy.polynomial import legendre

from hrlri.problem.equation import Problem
from hrlri.problem.pieces import NODES, TERMS, WEIGHTS, Pieces, end_values, nodes_between, trimmed
from hrlri.problem.samples import SampleValues
from hrlri.problem.saved import SavedGrid, SavedPieces, SavedState
from hrlri.spectral.domain import Array

ROUNDING = 32 * np.finfo(float).eps
JOINING = 1 / 30  # the share of the state's error that joining two intervals may add
NEAR_END = 0.02  # of a side: the strip in which waves count as standing at its end
NOTABLE = 1e-9  # the least relative size of such waves that draws a warning

_AT_NODES = legendre.legvander(NODES, TERMS - 1)


def saved_pieces(problem: Problem, pieces: Pieces, error: float) -> SavedState:
    """`error` is the relative error of the state. Edges and steps that are within it are removed,
    or each would start a front, and the data would grow along a chain of runs."""
    edges, series = pieces.edges, np.array([pieces.u, pieces.v])
    middles, impulses = (edges[:-1] + edges[1:]) / 2, np.zeros(len(edges))
    np.add.at(impulses, middles.searchsorted(pieces.impulses[:, 0]), pieces.impulses[:, 1])
    speeds = np.broadcast_to(problem.medium.speed.evaluate({"x": middles}), middles.shape)

    u, v = series @ _AT_NODES.T
    crossing = min(problem.T, (edges[-1] - edges[0]) / speeds.max())
    size = max(np.ptp(u), np.ptp(v) * crossing / 8, np.abs(impulses).max() / speeds.max())
    allowed = JOINING * error * size + ROUNDING * np.abs(u).max()
    unrest = _unrest(problem, [nodes_between(edges[:-1], edges[1:]).ravel()], u.ravel(), v.ravel())
    beyond = _incoming(edges, series, speeds)

    noise = max(pieces.noise, 4 * allowed)
    impulses[np.abs(impulses) <= noise * speeds.min()] = 0
    edges, series, impulses = _joined(edges, series, impulses, allowed, speeds.min())
    _close_steps(series[0], impulses, noise)
    terms = np.flatnonzero(series.any(axis=(0, 1))).max(initial=0) + 1
    u, v = series[..., :terms]
    arrays = {"edges": edges, "u": u, "v": v, "impulses": impulses}
    values = SavedPieces(**{name: SampleValues.of(a) for name, a in arrays.items()}, beyond=beyond)
    return SavedState.of(problem, _notable(unrest, error), pieces=values)


def saved_grid(
    problem: Problem, u: Array, v: Array, lift: tuple[str, Array | float], error: float
) -> SavedState:
    """From u and v on `Problem.grid`, and the lift as a formula and on that grid."""
    text, lifted = lift
    axes = [problem.grid(*each) for each in enumerate(u.shape)]
    values = SavedGrid(u=SampleValues.of(u - lifted), v=SampleValues.of(v), lift=text)
    return SavedState.of(problem, _notable(_unrest(problem, axes, u, v), error), grid=values)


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


def _incoming(edges: Array, series: Array, speeds: Array) -> tuple[float, float]:
    """v ∓ speed·u_x at the two ends. Where u is level, this v sends in the same wave."""
    degrees = np.arange(series.shape[-1])
    found = []
    for end, outward in ((0, -1.0), (-1, 1.0)):
        (u, v), signs = series[:, end], outward**degrees
        outward_slope = (u * signs) @ (degrees * (degrees + 1)) / np.diff(edges)[end]
        found.append(float(v @ signs + speeds[end] * outward_slope))
    return found[0], found[1]


def _unrest(problem: Problem, axes: Sequence[Array], u: Array, v: Array) -> Array:
    """Over (axis, end): how much the fields change near that end, relative to their size."""
    unrest = np.zeros((problem.dim, 2))
    speed = np.max(problem.medium.speed.evaluate({"x": axes[0]}))
    fields = np.array([u, v * min(problem.T, NEAR_END * min(problem.region.lengths) / speed)])
    size = max(np.ptp(fields[0]), np.abs(fields[1]).max(), 1e-4 * np.abs(u).max())
    for axis, x in enumerate(axes):
        width = NEAR_END * problem.region.lengths[axis]
        lines = np.moveaxis(fields, axis + 1, -1)
        for end, (distance, inward) in enumerate(((x - x[0], 1), (x[-1] - x, -1))):
            strip = lines[..., ::inward][..., : max(2, np.count_nonzero(distance <= width))]
            unrest[axis, end] = np.ptp(strip, axis=-1).max() / (size or 1)
    return unrest


def _notable(unrest: Array, error: float) -> Array:
    return np.where(unrest > max(3 * error, NOTABLE), unrest, 0)
