"""Breaks in x that nearly coincide, as those at 1/3 and at 0.333333 do.

Each time that a wave crosses the layer between them takes cells of its own. So one break is moved
onto the other, unless the layer is a feature that the move would lose.
"""

from itertools import product

import numpy as np

from hrlri.problem.breaks import same_place
from hrlri.problem.calculus import folded
from hrlri.problem.equation import Problem
from hrlri.problem.intervals import bounds
from hrlri.problem.quantities import UNKNOWNS
from hrlri.problem.trees import constant, evaluate
from hrlri.spectral.domain import Array

THIN = 1e-6  # of the domain, and of the way that a wave goes in T
CONTRAST = 4.0  # a layer whose formulas exceed those on both sides so many times is a feature


def without_thin_layers(problem: Problem, edges: Array) -> tuple[Array, Array]:
    """The edges that remain, and a row (from, to) for each of the others, the farthest first."""
    speeds = evaluate(problem.medium.speed, ((edges[:-1] + edges[1:]) / 2,))
    is_thin = np.diff(edges) < THIN * np.minimum(problem.region.volume, speeds * problem.T)
    apart, moves = 8 * same_place((edges[0], edges[-1])), []
    for first, last in np.flatnonzero(np.diff(is_thin, prepend=False, append=False)).reshape(-1, 2):
        group = edges[first : last + 1]
        anchors = np.array([edges[0], edges[-1], *(delta.at for delta in problem.deltas)])
        stays = (np.abs(group[:, None] - anchors) <= apart).any(axis=1)
        # Two deltas may be a dipole, and so may a delta and its image in a wall.
        if stays.sum() <= 1 and _is_plain(problem, edges, first, last):
            to = group[stays.argmax()]
            moves += sorted(((x, to) for x in group if x != to), key=lambda m: -abs(m[0] - m[1]))
    rows = np.reshape(moves, (-1, 2))
    return np.setdiff1d(edges, rows[:, 0]), rows


def _is_plain(problem: Problem, edges: Array, first: int, last: int) -> bool:
    """Whether no formula is much larger between two edges than on both sides of them."""
    lower, upper, way = edges[first:last], edges[first + 1 : last + 1], THIN * problem.region.volume
    middles = (edges[:-1] + edges[1:]) / 2
    beside = np.append(middles[:first][-1:], middles[last:][:1])
    beside, inset = beside.clip(lower[0] - 10 * way, upper[-1] + 10 * way), (upper - lower) / 8
    x = np.append(lower + inset, beside), np.append(upper - inset, beside)
    medium = problem.medium
    softness = folded("/", constant(1), medium.stiffness)
    trees = problem.nonlinearity, medium.damping, medium.density, medium.stiffness, softness
    for tree, reach in product(trees, (0.0, 1.0)):  # at rest, only the sources of g show
        unknowns = dict.fromkeys(UNKNOWNS, (-reach, reach))
        size = bounds(tree, {"x": x, "t": (0.0, problem.T), **unknowns}).largest + 0 * x[0]
        inside, outside = (part.max() for part in np.split(size, [len(lower)]))
        if "x" in tree.variables and not inside <= CONTRAST * outside < np.inf:
            return False
    return True
