"""Breaks in x that nearly coincide, as those at 1/3 and at 0.333333 do.

Each time that a wave crosses the layer between them takes cells of its own. So one break is moved
onto the other, unless the layer is a feature that the move would lose.
"""

from itertools import product

import numpy as np

from hrlri.base.arrays import Array
from hrlri.formulas.breaks import same_place
from hrlri.formulas.intervals import bounds
from hrlri.formulas.trees import constant, evaluate, folded
from hrlri.problem.deltas import Delta
from hrlri.problem.equation import Problem
from hrlri.problem.quantities import UNKNOWNS

THIN = 1e-6  # of the domain, and of the way that a wave goes in T
CONTRAST = 4.0  # a layer whose formulas exceed those on both sides so many times is a feature


def without_thin_layers(problem: Problem, edges: Array) -> tuple[Array, Array]:
    """The edges that remain, and a row (from, to) for each of the others."""
    speeds = evaluate(problem.medium.speed, ((edges[:-1] + edges[1:]) / 2,))
    is_thin = np.diff(edges) < THIN * np.minimum(problem.region.volume, speeds * problem.T)
    apart, moves = 8 * same_place((edges[0], edges[-1])), []
    for first, last in np.flatnonzero(np.diff(is_thin, prepend=False, append=False)).reshape(-1, 2):
        group = edges[first : last + 1]
        inside = [each for each in problem.deltas if np.abs(group - each.at).min() <= apart]
        is_end = np.isin(group, edges[[0, -1]])
        # A delta cannot be moved onto a wall, where it would make a dipole with its image.
        on_wall = inside and is_end.any() and not problem.periodic[0]
        if not (on_wall or _cancel(inside, problem.T)) and _is_plain(problem, edges, first, last):
            to = group[is_end.argmax()]
            moves += [(x, to) for x in group if x != to]
    rows = np.reshape(moves, (-1, 2))
    return np.setdiff1d(edges, rows[:, 0]), rows


def _cancel(deltas: list[Delta], T: float) -> bool:
    """Whether their strengths nearly add up to 0, as those of a dipole do."""
    spread = np.arange(1, 65) * np.sqrt([[2], [3], [5]]) % 1
    values = {"u": 2 * spread[0] - 1, "u_t": 2 * spread[1] - 1, "t": T * spread[2]}
    strengths = np.array([each.strength.evaluate(values) + 0 * spread[0] for each in deltas])
    return not CONTRAST * np.abs(strengths.sum(axis=0)).sum() >= np.abs(strengths).sum()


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
