"""How close the jumps of the data come to each other. Their fronts keep that distance for ever."""

import math
from functools import lru_cache

import numpy as np

from hrlri.base.arrays import Array
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.outline import Outline, outline_of
from hrlri.fourier.periodic.form import form_of
from hrlri.problem.equation import Problem

PARALLEL = 0.97  # the least cosine between two edges that run side by side
TOUCHING = 1e-7  # of the domain: the strip in a smaller gap is too faint to matter
RESOLVING_CELLS = 1.9  # between two fronts, for a grid to tell them apart and to average each


@lru_cache(maxsize=8)
def edge_gaps(outline: Outline) -> Array:
    """For each edge, the distance to the nearest one that runs beside it, or infinity."""
    periods = np.array(outline.lengths)
    middles, spans = ((outline.edges[:, 2:4] + sign * outline.edges[:, :2]) / 2 for sign in (1, -1))
    halves, gaps = np.hypot(*spans.T), []
    for middle, half, (dx, dy) in zip(middles, halves, outline.directions, strict=True):
        x, y = ((middles - middle + periods / 2) % periods - periods / 2).T
        along, across = x * dx + y * dy, np.abs(y * dx - x * dy)
        beside = np.abs(outline.directions @ (dx, dy)) > PARALLEL
        beside &= np.abs(along) < (halves + half) * (1 - TOUCHING)
        gaps.append(across[beside & (across > TOUCHING * periods.max())].min(initial=math.inf))
    return np.array(gaps)


@lru_cache(maxsize=256)
def narrowest_gap(problem: Problem) -> float:
    """The width of the thinnest strip, ring or slab in 2-D or 3-D data, or infinity."""
    domain = form_of(problem).domain
    if problem.dim == 3:
        sides = [np.array(box.sides) for box in problem.initial.boxes] + [np.array(problem.domain)]
        gaps = np.diff(np.sort(np.hstack(sides))).ravel()
    else:
        outline = outline_of(data_of(problem), domain)
        x, y, radius = (np.abs(np.subtract.outer(c, c)) for c in outline.discs[:, :3].T)
        rings = (np.hypot(x, y) + radius).ravel()
        gaps = np.concatenate([edge_gaps(outline), rings, 2 * outline.discs[:, 2]])
    return float(gaps[gaps > TOUCHING * max(domain.lengths)].min(initial=math.inf))


def resolved_gap(problem: Problem, N: float) -> float:
    """The narrowest gap that the modes up to N resolve."""
    return RESOLVING_CELLS * max(problem.region.lengths) / (2 * N)
