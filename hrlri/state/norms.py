"""Sobolev norms of states, and of their differences."""

from collections.abc import Sequence

import numpy as np

from hrlri.base.arrays import Array
from hrlri.base.sobolev import Norm
from hrlri.exceptions import InputError
from hrlri.line.norms import squared_line_distance
from hrlri.state.base import State

PANELS = {2: 64, 3: 8}  # a direction
NODES = 8  # of Gauss's rule on each panel


def squared_distance(ours: State, theirs: State | None, norms: Sequence[Norm], t: float) -> Array:
    """The squared norms of ours − theirs at the time t. Without `theirs`, those of ours.

    There is a column for each norm, and two rows that add up to it: the share of the waves that
    `ours` holds, and that of shorter ones.
    """
    if (known := ours.squared_distance(theirs, norms, t)) is not None:
        return known
    if theirs and (known := theirs.squared_distance(ours, norms, t)) is not None:
        total = known.sum(axis=0)
    elif ours.problem.dim == 1:
        other = theirs.pieces(t) if theirs else None
        total = squared_line_distance(ours.problem, ours.pieces(t), other, norms)
    else:
        total = np.array(_by_quadrature(ours, theirs, norms, t))
    return np.array([total, np.zeros(len(norms))])


def squared_norms_of(state: State, norms: Sequence[Norm], t: float) -> Array:
    return squared_distance(state, None, norms, t).sum(axis=0)


def _by_quadrature(ours: State, theirs: State | None, norms: Sequence[Norm], t: float) -> list:
    """For any two states in 2-D or 3-D, from their values."""
    problem = ours.problem
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    axes, volumes = [], np.ones(())
    for side in problem.domain:
        edges = np.linspace(*side, PANELS[problem.dim] + 1)
        halves = np.diff(edges)[:, None] / 2
        axes.append((edges[:-1, None] + halves * (1 + nodes)).ravel())
        volumes = np.multiply.outer(volumes, (halves * weights).ravel())

    def square(field: str, order: float | None, norm: Norm) -> float:
        if order is None:
            return 0.0
        if order:
            raise InputError(f"the norm {norm} cannot be taken here: choose L2, L1 or max")
        difference = ours.values(field, axes, t) - (theirs.values(field, axes, t) if theirs else 0)
        return float(np.sum(volumes * difference**2))

    return [square("u", norm.s, norm) + square("v", norm.r, norm) for norm in norms]
