"""What the closed form costs, and where that pays."""

import math

import numpy as np

from hrlri import limits
from hrlri.fourier.data.sums import data_of
from hrlri.fourier.fronts.outline import is_shape, outline_of
from hrlri.fourier.periodic.form import form_of
from hrlri.fourier.spectral.blocks import mode_count
from hrlri.problem.equation import Problem

# Costs in evaluations of F: of a grid point that the wave of a corner or a disc has reached, and of
# a grid row that meets one. A corner is "pushed" if v⁰ jumps there or there is damping.
CORNER_WORK, PUSHED_CORNER_WORK, DISC_WORK, ROW_WORK = 0.25, 0.7, 0.4, 4.0
WALL_WORK = 0.55  # of each axis that has walls in 2-D, and as much again if they are unlike
MOST_WORK = 40.0  # the most that the closed form may add to a step: about ten steps of hr-lri
MOST_OTHER_MODES = 2**28  # in the smooth and random data, since every value and norm sums them all


def front_count(problem: Problem) -> float:
    """In 1-D, the fronts of cell samples. In 2-D, the corners and discs times their images."""
    count = 0
    for samples in problem.initial.samples:
        for values in (samples.u, samples.v) if samples.read_as == "cells" else ():
            if values is not None:
                steps = np.diff(np.diff(values.array(), axis=0), problem.dim - 1)
                count = max(count, int(np.count_nonzero(steps)))
    if problem.dim == 1:
        return 2 * count
    if count > limits.FRONTS.value:  # drawing their outline would take long
        return count
    return outline_of(data_of(problem), form_of(problem).domain).sources(problem.speed * problem.T)


def wall_work(problem: Problem) -> float:
    """What the longer transforms of a shifted grid add to a step, in evaluations of F."""
    mirrors = form_of(problem).mirrors if problem.dim == 2 else ()
    return WALL_WORK * sum(mirror.copies // 2 for mirror in mirrors)


def closed_form_work(problem: Problem, N: float = math.inf) -> float:
    """What the closed form adds to an average step, in evaluations of F."""
    if problem.dim != 2:
        return 0.0
    domain, reach = form_of(problem).domain, problem.speed * problem.T
    outline = outline_of(data_of(problem), domain)
    pushed = (outline.corners[:, -1] != 0) | (problem.damping > 0)
    radii = outline.discs[:, 2]
    corners = np.where(pushed, PUSHED_CORNER_WORK, CORNER_WORK).sum() * reach**2 / 3
    discs = DISC_WORK * np.sum(radii**2 + radii * reach + reach**2 / 3)
    rows = ROW_WORK * outline.sources(reach / 2) / (2 * N * form_of(problem).mirrors[1].width)
    return float(math.pi * (corners + discs) / domain.volume + rows)


def fronts_pay(problem: Problem) -> bool:
    """Whether hr-front reaches an error sooner than hr-lri on a 2-D problem.

    It does if the data have shapes, u⁰ has no other jumps, and the waves of only a few corners and
    discs overlap at any point.
    """
    if problem.dim != 2 or front_count(problem) > limits.FRONTS.value:
        return False
    data, domain = data_of(problem), form_of(problem).domain
    outline = outline_of(data, domain)
    return (
        bool(outline)
        and all(term.continuous or is_shape(term) for term in data.u.terms)
        and mode_count(data.split[1].bandwidth, domain.scales) <= MOST_OTHER_MODES
        and closed_form_work(problem) <= MOST_WORK
    )
