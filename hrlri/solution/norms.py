"""Sobolev norms of states, and of their differences."""

from collections.abc import Sequence

import numpy as np

from hrlri.exceptions import InputError
from hrlri.solution.state import State
from hrlri.spectral.domain import Array
from hrlri.spectral.norms import Norm

PANELS = {1: 1024, 2: 64, 3: 8}  # a direction, before they are cut at the breaks
NODES = 8  # of Gauss's rule on each panel


def squared_distance(ours: State, theirs: State | None, norms: Sequence[Norm], t: float) -> Array:
    """The squared norms of ours − theirs at the time t. Without `theirs`, those of ours.

    There is a column for each norm, and two rows that add up to it: the share of the waves that
    `ours` holds, and that of shorter ones.
    """
    if (known := ours.squared_distance(theirs, norms, t)) is not None:
        return known
    return np.array([_by_quadrature(ours, theirs, norms, t), np.zeros(len(norms))])


def squared_norms_of(state: State, norms: Sequence[Norm], t: float) -> Array:
    return squared_distance(state, None, norms, t).sum(axis=0)


def _by_quadrature(ours: State, theirs: State | None, norms: Sequence[Norm], t: float) -> list:
    """For any two states, from their values between the breaks of both."""
    problem, both = ours.problem, [ours, theirs] if theirs else [ours]
    breaks = [x for state in both if problem.dim == 1 for x in state.breaks(t)]
    nodes, weights = np.polynomial.legendre.leggauss(NODES)
    axes, volumes = [], np.ones(())
    for side in problem.domain:
        edges = np.union1d(np.linspace(*side, PANELS[problem.dim] + 1), np.clip(breaks, *side))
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
